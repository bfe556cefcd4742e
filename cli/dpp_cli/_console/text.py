"""Numbers and names as text for people."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

DIGITS = 7
ABSENT = "-"


def number(value: float | None, digits: int = DIGITS, rounding: str = ROUND_HALF_EVEN) -> str:
    """`value` to so many significant digits, with no trailing zeros."""
    if value is None or math.isnan(value):
        return ABSENT
    if math.isinf(value):
        return str(value)
    rounded = Context(digits, rounding).normalize(Decimal(repr(float(value) + 0.0)))
    return format(rounded, "f" if -5 < rounded.adjusted() < 12 else "e")


def at_least(value: float | None, digits: int = DIGITS) -> str:
    """A lower bound, rounded so that it stays one."""
    return number(value, digits, ROUND_FLOOR)


def at_most(value: float | None, digits: int = DIGITS) -> str:
    """An upper bound, rounded so that it stays one."""
    return number(value, digits, ROUND_CEILING)


def interval(lower: float, upper: float, digits: int = DIGITS) -> str:
    return f"{at_least(lower, digits)} to {at_most(upper, digits)}"


def denoised(value: float | None, scale: float) -> float:
    """0 in place of what rounding leaves when two costs of size `scale` are subtracted."""
    if value is None:
        return math.nan
    return 0.0 if abs(value) <= 1e-9 * scale < math.inf else value


def percent(share: float | None) -> str:
    """A share to three digits. One that is small but real is never shown as 0."""
    return ABSENT if share is None else f"{number(100 * denoised(share, 1), 3)}%"


def percent_interval(lower: float, upper: float) -> str:
    return f"{interval(round(100 * lower, 7), round(100 * upper, 7), 3)}%"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def printable(name: object) -> str:
    """A user's text on one line, with control characters spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(name))
