"""One of the judge's figures as a cell: a number, an interval, or an estimate with its error."""

import math
from typing import TYPE_CHECKING

from .._console import ABSENT, DIGITS, denoised, interval, number, percent, percent_interval

if TYPE_CHECKING:
    from dpp_solver import Figure, Report

KEY = (
    "A plain number is exact, 'a to b' gives certain bounds, and ± is an estimate's standard error."
)


def cost_cell(figure: "Figure | None", scale: float, digits: int = DIGITS) -> str:
    if figure is None:
        return ABSENT
    if figure.kind == "bounds":
        return interval(denoised(figure.lower, scale), figure.upper, min(digits, 5))
    if figure.kind == "estimate":
        return estimate(figure.value, figure.standard_error or 0.0)
    return number(denoised(figure.value, scale), digits)


def share_cell(figure: "Figure | None", whole: float = 1.0) -> str:
    """The figure as a percentage of `whole`."""
    if figure is None or not whole > 0:
        return ABSENT
    if figure.kind == "bounds":
        return percent_interval(figure.lower / whole, figure.upper / whole)
    if figure.kind == "estimate":
        error = figure.standard_error or 0.0
        return f"{estimate(100 * figure.value / whole, 100 * error / whole)}%"
    return percent(figure.value / whole)


def gap_cell(report: "Report", name: str) -> str:
    """An exploitability or NashConv as a percentage of the value, which may itself be bounded."""
    gap, value = report.figures[name], report.figures["value"]
    if value.kind == "exact":
        return share_cell(gap, value.value)
    if not value.lower > 0:
        return ABSENT
    least, most = gap_shares(report, name)
    cell = percent(most) if least == most else percent_interval(least, most)
    return f"about {cell}" if gap.kind == "estimate" else cell


def gap_shares(report: "Report", name: str) -> tuple[float, float]:
    """The least and the most that a gap can be, as shares of the value if that is not 0."""
    gap, value = report.figures[name], report.figures["value"]
    least, most = (gap.lower, gap.upper) if gap.kind == "bounds" else (gap.value, gap.value)
    if value.kind == "exact" or not value.lower > 0:
        return least / (value.value or 1.0), most / (value.value or 1.0)
    if name == "defender_exploitability" and "too few" not in gap.note:
        return least / value.lower, most / value.upper  # The share is 1 − cost / V.
    return least / value.upper, most / value.lower


def estimate(value: float, error: float, digits: int = 4) -> str:
    """Both to the second digit of the error, or the value to `digits` if there is no error."""
    if not (math.isfinite(value) and 1e-9 * abs(value) < error < math.inf):
        return f"{number(value, digits)} ± {number(denoised(error, abs(value)), 2)}"
    places = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:z.{places}f} ± {error:.{places}f}"


def notes_of(report: "Report") -> list[str]:
    """Each clause of the report's notes, once."""
    clauses = (part for figure in report.figures.values() for part in figure.note.split("; "))
    return list(filter(None, dict.fromkeys(clauses)))


def figure_columns(figure: "Figure") -> dict[str, object]:
    names = ("value", "kind", "lower", "upper", "standard_error", "note")
    return {name: getattr(figure, name) for name in names}
