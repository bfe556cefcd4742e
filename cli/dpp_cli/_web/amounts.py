"""A figure as the page takes it: text that says how well it is known, and the ends of its bar."""

from typing import Any

from .._console import DIGITS, interval, number

BRIEF = 5
"""Significant digits of every figure but the value."""


def exact(amount: float, digits: int = DIGITS) -> dict[str, Any]:
    return {"exact": True, "lower": amount, "upper": amount, "text": number(amount, digits)}


def bounded(lower: float, upper: float, digits: int = DIGITS) -> dict[str, Any]:
    """The text is rounded outward, and is a range even if the two ends agree."""
    return {"exact": False, "lower": lower, "upper": upper, "text": interval(lower, upper, digits)}
