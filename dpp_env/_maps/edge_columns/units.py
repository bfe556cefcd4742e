"""Weights that are not all in one unit of length: a column of units, and lengths in degrees."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ..._base import Bools, Floats, listed, shown
from ..columns import letters, plain
from ..decimals import parse
from .values import EdgeValues


def _sizes(*units: tuple[float, str]) -> dict[str, float]:
    return {word: size for size, words in units for word in words.split()}


_METRES = _sizes(
    (1, "m meter meters metre metres"),
    (1000, "km kms kilometer kilometers kilometre kilometres"),
    (0.01, "cm centimeter centimeters centimetre centimetres"),
    (0.001, "mm millimeter millimeters millimetre millimetres"),
    (1609.344, "mi mile miles"),
    (0.9144, "yd yds yard yards"),
    (0.3048, "ft foot feet"),
    (1852, "nmi"),
)
_SECONDS = _sizes(
    (1, "s sec secs second seconds"),
    (60, "min mins minute minutes"),
    (3600, "h hr hrs hour hours"),
)
_UNIT_COLUMN = re.compile(r"(.*?)(units?|uom)(?:of(.*))?")
_LENGTHS = ("length", "distance", "len", "dist")
_METRES_PER_DEGREE = (15_000, 112_000)
"""Along a parallel at 82 degrees of latitude, and along a meridian at the pole."""


def may_give_unit(name: str) -> bool:
    """Whether this module may read a column of this name."""
    return bool(_UNIT_COLUMN.fullmatch(letters(name))) or _length_unit(name) is not None


def _length_unit(name: str) -> float | None:
    """The metres in the unit that a name such as `length_m` or `km` gives to a length."""
    word = letters(name)
    stems = (stem for stem in (*_LENGTHS, "") if word.startswith(stem))
    return _METRES.get(word.removeprefix(next(stems)))


def in_place_of_degrees(values: EdgeValues, place: int) -> int | None:
    """Another column that gives the lengths in a unit, if the one at `place` is in degrees."""
    if letters(values.names[place]) not in _LENGTHS:
        return None
    for other, name in enumerate(values.names):
        if (metres := _length_unit(name)) is None:
            continue
        pairs = list(islice(zip(values.column(place), values.column(other), strict=True), 2000))
        for mark in ".,":
            sizes = np.array([[_size(cell, mark) for cell in pair] for pair in pairs])
            degrees, lengths = sizes[(sizes > 0).all(axis=1)].T
            least, most = _METRES_PER_DEGREE
            if len(degrees) and least < metres * np.median(lengths / degrees) < most:
                return other
    return None


def _size(cell: object, mark: str) -> float:
    """The first number in a cell, or NaN. A column that is untidy must still be recognised."""
    found = re.search(r"[0-9.,]+([eE][-+]?[0-9]{1,2})?", str(cell)[:50])
    return parse(found[0], mark) if found else np.nan


def unit_factors(values: EdgeValues, weight: int, used: Bools) -> tuple[Floats | float, list[str]]:
    """What brings the weights to one unit if a column gives each its own, and a notice of it."""
    place = _unit_column(values.names, weight)
    if place is None:
        return 1.0, []
    first_rows, codes = values.words(place)
    words = [word.rstrip(".") for word in first_rows]
    present = [words[code] for code in np.unique(codes[used])]
    name, own = values.names[place], bool(_subject(values.names[place]))
    sizes, base = (_SECONDS, "seconds") if _SECONDS.keys() & present else (_METRES, "metres")
    if not own and not _describes(values.names, weight, sizes is _METRES):
        return 1.0, []
    if len({sizes.get(word, word) for word in present}) < 2:
        unit = [word for word in present[:1] if word in sizes]
        return 1.0, [f"weights are in {word}, as {shown(name)} says" for word in unit]
    if not own and not sizes.keys() & present:
        return 1.0, [f"{shown(name)} holds no known unit, and is not read: {listed(present, 3)}"]
    for word, row in zip(words, first_rows.values(), strict=True):
        if word in present and word not in sizes:
            known = "m, km, ft or mi" if sizes is _METRES else "s, min or h"
            raise values.refusal(place, row, f"which is no unit like the others: {known}")
    factors = np.array([sizes.get(word, np.nan) for word in words])[codes]
    return factors, [f"weights are in {base}, converted from the units in {shown(name)}"]


def _subject(name: str) -> str | None:
    """What a column gives the unit of: "length" for `length_unit`, and "" for `unit`."""
    found = _UNIT_COLUMN.fullmatch(letters(name))
    return None if found is None else found[1] or (found[3] or "").removeprefix("measure")


def _unit_column(names: Sequence[str], weight: int) -> int | None:
    word = letters(names[weight])
    subjects = [_subject(name) for name in names]
    wanted = [word, *(_LENGTHS if word in _LENGTHS else ())]
    if word == plain(names[weight]):  # Else its own name gives its unit.
        wanted.append("")
    return next((subjects.index(subject) for subject in wanted if subject in subjects), None)


def _describes(names: Sequence[str], weight: int, lengths: bool) -> bool:
    """Whether a column that is called just `unit` is about the weight, and not another column."""
    if letters(names[weight]) in _LENGTHS:
        return lengths or not any(re.search("time|duration", letters(name)) for name in names)
    return not (lengths and any(letters(name) in _LENGTHS for name in names))
