"""`dpp verify`."""

from pathlib import Path
from typing import Annotated

import typer

import dpp_solver

from .._console import FAILED, at_least, at_most, print_json, say, show_table, working
from .common.options import AsJson

_FIELDS = ("lower", "upper", "claimed_lower", "claimed_upper", "holds", "reason")


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file from dpp solve --out.")],
    as_json: AsJson = False,
) -> None:
    """Recompute a saved solution's bounds from that file alone."""
    with working("Checking"):
        result = dpp_solver.verify(file)
    if as_json:
        print_json({field: getattr(result, field) for field in _FIELDS})
    else:
        say(
            f"{file}: " + ("the bounds hold" if result.holds else f"FAILED: {result.reason}"),
            "bold",
        )
        rows = [
            ("Lower bound", at_least(result.claimed_lower, 10), at_least(result.lower, 10)),
            ("Upper bound", at_most(result.claimed_upper, 10), at_most(result.upper, 10)),
        ]
        show_table(("Value", "Claimed", "Recomputed"), rows, numeric=(1, 2))
    if not result.holds:
        raise typer.Exit(FAILED)
