"""The values that edges carry, whether a table, a layer or a graph holds them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._base import MAX_NUMBER, Bools, Floats, InputError, as_number, shown
from ..decimals import NumberColumn

_BLANK = {"", "-", "nan", "na", "n/a", "#n/a", "<na>", "null", "(null)", "<null>", "none", "\\n"}


@dataclass(frozen=True)
class EdgeValues:
    """Named columns with a value for each edge. The columns of the two ends are not among them."""

    names: list[str]
    size: int
    column: Callable[[int], Sequence[object]]
    """The values under the name at this place."""
    where: Callable[[int], str]
    """An edge's name and place, for a message."""
    decimals: Callable[[], NumberColumn] | None = None
    """What reads numbers that are typed as text. None if the format allows only a decimal point."""
    lines: Sequence[int] | None = None
    """The line number of each edge, if it is not its place counted from 1."""

    def numbers(self, place: int, used: Bools, what: str | None = None) -> Floats:
        """The column as numbers in the `used` rows, and NaN in the others."""
        cells, rows = self.column(place), np.flatnonzero(used)
        lines = range(1, self.size + 1) if self.lines is None else self.lines
        what = what or f"its {shown(self.names[place])}"
        typed = None
        if self.decimals and any(isinstance(cell, str) for cell in cells):
            typed = self.decimals()
        result, row = np.full(self.size, np.nan), 0
        try:
            for row in rows.tolist():
                cell = cells[row]
                if typed is None:
                    result[row] = as_number(cell, what)
                else:
                    typed.add("" if cell is None else str(cell), lines[row])
        except InputError as error:
            cause = error if typed is None else f"{what} {error}"
            raise InputError(f"{self.where(row)}: {cause}") from None
        if typed is not None:
            result[rows] = typed.finish()
        return result

    def amounts(self, place: int, used: Bools, what: str | None = None, hint: str = "") -> Floats:
        """As `numbers`, for a column of weights. `hint` ends the message about a negative one."""
        result = self.numbers(place, used, what)
        for row in np.flatnonzero((result < 0) | (result > MAX_NUMBER))[:1]:
            cell = shown(self.column(place)[row])
            cause = f"is {cell}, and the limit is {MAX_NUMBER:g}"
            if result[row] < 0:
                cause = f"must not be negative, but is {cell}{hint}"
            raise InputError(
                f"{self.where(row)}: {what or f'its {shown(self.names[place])}'} {cause}"
            )
        return np.abs(result)

    def filled(self, place: int) -> Bools:
        """Which rows have a value in this column."""
        return np.array([not is_blank(cell) for cell in self.column(place)], bool)

    def words(self, place: int) -> tuple[dict[str, int], np.ndarray]:
        """The column's different values, each with its first row, and each row's place among them.

        The values are in lower case, with "" for a blank.
        """
        seen: dict[object, int] = {}
        numbers: dict[str, int] = {}
        first_rows: dict[str, int] = {}
        codes = []
        for row, cell in enumerate(self.column(place)):
            key = cell if type(cell) is str else repr(cell)
            if key not in seen:
                word = "" if is_blank(cell) else str(cell).strip().lower()
                first_rows.setdefault(word, row)
                seen[key] = numbers.setdefault(word, len(numbers))
            codes.append(seen[key])
        return first_rows, np.array(codes, np.int64)

    def refusal(self, place: int, row: int, cause: str) -> InputError:
        """An error that quotes one value."""
        cell = self.column(place)[row]
        value = "blank" if is_blank(cell) else shown(cell)
        return InputError(f"{self.where(row)}: {shown(self.names[place])} is {value}, {cause}")


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in _BLANK
    return cell is None or (isinstance(cell, float) and math.isnan(cell))
