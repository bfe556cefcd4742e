"""A column of numbers, written with a decimal point or a decimal comma."""

import math
import re
from array import array

import numpy as np

from .._base import NUMBER, Floats, InputError, shown

_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other} '’\xa0\u202f])[0-9]{{3}}"
        rf"(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
# The common cells that say nothing new, for each set of marks that is still possible.
_PLAIN = {mark: re.compile(f"[0-9]++[{mark}]?[0-9]*") for mark in ".,"}
_PLAIN[".,"] = re.compile("[0-9]+")


def parse(text: str, mark: str) -> float:
    """The number that `text` is if `mark` is the decimal mark, or else NaN."""
    text = text.replace("−", "-")
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    elif mark == "," and "." in text:
        return math.nan
    text = text.replace(mark, ".")
    return float(text) if NUMBER.fullmatch(text) else math.nan


def is_number(text: str) -> bool:
    return not (math.isnan(parse(text, ".")) and math.isnan(parse(text, ",")))


class NumberColumn:
    """Reads each cell both ways until one cell, or the file's separator, settles the mark."""

    def __init__(self, decimal: str | None, separator: str) -> None:
        self._values = {mark: array("d") for mark in decimal or ".,"}
        self._plain = _PLAIN[decimal or ".,"]
        self._why = f"`decimal` is {decimal!r}"
        # Programs that separate with commas or spaces write 1.234 for a fraction.
        self._trusts_point = separator in ", "
        self._doubt: str | None = None

    def add(self, text: str, line: int) -> float:
        """Take the next cell, and return one reading of it."""
        if not self._plain.fullmatch(text):
            return self._weigh(text, line)
        value = float(text.replace(",", "."))
        for values in self._values.values():
            values.append(value)
        return value

    def _weigh(self, text: str, line: int) -> float:
        readings = {mark: parse(text, mark) for mark in self._values}
        valid = [value for value in readings.values() if not math.isnan(value)]
        if not valid:
            if is_number(text):
                raise InputError(f"is {shown(text)}, with another decimal mark, but {self._why}")
            raise InputError(f"must be a number, not {shown(text)}" if text else "is missing")
        if valid[0] != valid[-1] and not self._doubt and not (self._trusts_point and "." in text):
            self._doubt = f"line {line}: {shown(text)} could be {min(valid):g} or {max(valid):g}"
        for mark, value in readings.items():
            if math.isnan(value):
                del self._values[mark]
                self._why = f"line {line} has {shown(text)}"
                self._plain = _PLAIN["".join(self._values)]
            else:
                self._values[mark].append(value)
        return valid[0]

    def finish(self) -> Floats:
        if self._doubt and len(self._values) > 1:
            raise InputError(f"""{self._doubt}; set `decimal` to "." or ",", the decimal mark""")
        return np.asarray(next(iter(self._values.values())))
