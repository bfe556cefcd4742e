"""How large an input may be. Every limit lies well above real use."""

from .errors import InputError

MAX_BYTES = 512 * 2**20
"""Of a file, both as stored and unpacked."""
MAX_TOML_BYTES = 32 * 2**20
MAX_NODES = 2_500_000
MAX_EDGES = 10_000_000
"""As the file lists them, so a two-way road counts once."""
MAX_PIXELS = 25_000_000
"""Of a robot map, of which most are unknown and no nodes."""
MAX_POINTS = 25_000_000
"""Of all the lines in a layer."""
MAX_GOALS = 256
MAX_DISTANCES = 100_000_000
"""Nodes times goals: a game holds a table of this size."""
MAX_NESTING = 64
MAX_LINE = 1_000_000
"""Characters in one line of a table."""
MAX_NUMBER = 1e100
"""Of a weight or allocation, so that no sum or product of them overflows."""


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"too many {what}: {count:,}, and the limit is {limit:,}")
