"""Opening a proof file, and checking what it claims."""

import os
from dataclasses import dataclass
from pathlib import Path

from dpp_env import InputError

from ._certificate import Malformed, read_proof, sensors_digest
from ._solution import Solution, solution_of

_ROUNDING = 1e-10
"""The share of a bound by which another machine's arithmetic may differ."""


@dataclass(frozen=True)
class Verification:
    """The bounds that a proof file states, beside those that it proves."""

    lower: float | None
    """What the Defender is proved to secure. None, like `upper`, if the file's strategies are not
    strategies of its game."""
    upper: float | None
    """What the Attacker is proved to pay at most."""
    claimed_lower: float
    """The lower bound that the file states."""
    claimed_upper: float
    """The upper bound that the file states."""
    holds: bool
    """Whether the proved bounds are as tight as the claimed."""
    reason: str | None
    """Why the claimed bounds do not hold."""


def verify(path: str | os.PathLike[str]) -> Verification:
    """Recompute both bounds from a proof file alone.

    For a game with sensors, the graph of sightings is built anew from the file's streets.

    Args:
        path: A file from `Solution.save` or `dpp solve --out`.

    Returns:
        The claimed bounds beside the proved ones.

    Raises:
        InputError: If the file cannot be read as a proof.

    Example:
        >>> dpp_solver.solve("fork").save("fork.json")
        >>> dpp_solver.verify("fork.json").holds
        True
    """
    return _opened(Path(path))[0]


def load_solution(path: str | os.PathLike[str]) -> Solution:
    """Open a proof file, after checking it. Its figures are recomputed, not read.

    Args:
        path: A file from `Solution.save` or `dpp solve --out`.

    Returns:
        The solution, with its game.

    Raises:
        InputError: If the file cannot be read, or its proof does not hold.
    """
    verification, solution = _opened(Path(path))
    if solution is None or not verification.holds:
        raise InputError(f"{path}: the proof does not hold: {verification.reason}")
    return solution


def _opened(path: Path) -> tuple[Verification, Solution | None]:
    content, game, certificate = read_proof(path)
    claimed = float(content["lower"]), float(content["upper"])
    notes = {key: content[key] for key in ("method", "least_rod", "stopped_by", "seconds")}
    if content["sensors_digest"] != sensors_digest(game):
        edited = "the sensors or the reaction are not those for which the proof was made"
        return Verification(None, None, *claimed, False, edited), None
    try:
        solution = solution_of(game, certificate, **notes)
        if solution.lower < claimed[0] * (1 - _ROUNDING):
            solution = solution_of(game, certificate, **notes, patient=True)
    except Malformed as fault:
        return Verification(None, None, *claimed, False, str(fault)), None
    reason = _shortfall(solution, float(content["value"]), *claimed)
    return Verification(solution.lower, solution.upper, *claimed, reason is None, reason), solution


def _shortfall(solution: Solution, value: float, lower: float, upper: float) -> str | None:
    if not solution.lower >= lower * (1 - _ROUNDING):
        return f"the Defender is proved to secure {solution.lower:.12g}, not {lower:.12g}"
    if not solution.upper <= upper * (1 + _ROUNDING):
        return f"the Attacker may pay up to {solution.upper:.12g}, not {upper:.12g}"
    if not lower <= value <= upper:
        return f"the value {value:.12g} is not between the bounds"
    return None
