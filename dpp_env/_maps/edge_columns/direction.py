"""The ways that each edge is open, by its marks, its access columns and the signs of its costs."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base import Bools, InputError, Ints, listed, shown
from ..columns import letters
from .marks import (
    BACKWARD,
    BOTH,
    CLOSED,
    FORWARD,
    OVERRULE,
    UNMARKED,
    looked_up,
    may_mark,
    read_marks,
)
from .values import EdgeValues

# Each pair names who may go forward and backward. The first that a table has is used.
_ACCESS = [
    (f"{who}{forward}", f"{who}{backward}")
    for who in ("car", "access", "", "bike", "foot")
    for forward, backward in (("forward", "backward"), ("", "reverse"), ("", "rev"))
    if who or forward
]
_ACCESS.insert(0, ("carforwar", "carbackwa"))  # A shapefile cuts names to ten characters.
_OPEN = "allowed yes y true t 1 2 3 4 5 6 residential tertiary secondary primary trunk motorway"
_ACCESS_WORDS = dict.fromkeys([*_OPEN.split(), "lane", "busway", "track", ""], 1)
_ACCESS_WORDS |= dict.fromkeys(["forbidden", "no", "n", "false", "f", "0"], 0)
_EMPTY = f"as is its whole column; fill it, or {OVERRULE}"
_PROHIBITIVE = 1_000_000
"""What osm2po writes as the `reverse_cost` of a one-way street."""


class Ways(NamedTuple):
    open: Ints
    """For each edge: `CLOSED`, `FORWARD`, `BACKWARD` or `BOTH`."""
    columns: list[str]
    """Those that said so."""
    by_marks: bool
    """Whether marks alone decided, which follow a line's points. The others name from and to."""

    @property
    def notice(self) -> str:
        closed, forward, backward, both = np.bincount(self.open, minlength=4)
        counts = f"{forward + backward:,} edges are one-way and {both:,} two-way"
        dropped = f"; {closed:,} are closed both ways" if closed else ""
        return f"directions are from {listed(self.columns)}: {counts}{dropped}"


def may_give_direction(name: str) -> bool:
    """Whether `find_ways` may read a column of this name."""
    word = letters(name)
    return (
        may_mark(name)
        or any(word in pair for pair in _ACCESS)
        or bool(re.match(r"rev|r?cost$|.*(reverse|rev|backward|ba)$", word))
    )


def reverse_column(names: Sequence[str], place: int | None) -> int | None:
    """The column that holds the same quantity as this one, for the way back."""
    if place is None:
        return None
    word = letters(names[place])
    spellings = {f"reverse{word}", f"rev{word}", f"{word}reverse", f"{word}rev"}
    if word == "cost":
        spellings |= {"rcost", "reverseco"}  # A shapefile cuts names to ten characters.
    if end := re.search(r"(?i)[\W_](ab|forward)$", names[place]):
        stem = letters(names[place][: end.start()])
        spellings |= {f"{stem}ba", f"{stem}backward", f"{stem}reverse"}
    found = [other for other, name in enumerate(names) if letters(name) in spellings]
    if len(found) > 1:
        raise InputError(f"the way back is ambiguous: {listed(names[other] for other in found)}")
    return found[0] if found else None


def find_ways(values: EdgeValues, weight: int | None, graph: bool = False) -> Ways | None:
    """The open ways, if any column tells of them.

    `weight` is the place of the weight, and `graph` is as for `read_marks`.
    """
    ways, columns = np.full(values.size, BOTH), []
    if marks := read_marks(values, [] if weight is None else [weight], graph):
        ways, columns = np.where(marks.ways == UNMARKED, BOTH, marks.ways), marks.columns
    marked = len(columns)
    for places, allowed in (_access(values), *_cost_signs(values, weight, ways)):
        if places:
            for row in np.flatnonzero((allowed != CLOSED) & (ways & allowed == CLOSED))[:1]:
                if marked and ways[row] != CLOSED:
                    cause = f"which contradicts {listed(columns)}; correct it, or {OVERRULE}"
                    raise values.refusal(places[-1], row, cause)
            ways = ways & allowed
            columns = [*columns, *(values.names[place] for place in places)]
    if not columns:
        if not graph:
            _refuse_lone_negative_cost(values, weight)
        return None
    from_and_to = len(columns) > marked or any("directed" in letters(name) for name in columns)
    return Ways(ways, columns, not from_and_to)


def _place(values: EdgeValues, *spellings: str) -> int | None:
    places = (place for place, name in enumerate(values.names) if letters(name) in spellings)
    return next(places, None)


def _access(values: EdgeValues) -> tuple[list[int], Ints]:
    """As osm4routing writes them: a word or a number for each direction."""
    for pair in _ACCESS:
        places = [place for name in pair if (place := _place(values, name)) is not None]
        if len(places) == 2 and (pair[0] != "forward" or _are_flags(values, places)):
            what = f"word for access (Allowed or Forbidden); correct it, or {OVERRULE}"
            forward, backward = (looked_up(values, at, _ACCESS_WORDS, what) for at in places)
            if not all(values.filled(place).any() for place in places):
                raise values.refusal(min(places, key=lambda at: values.filled(at).any()), 0, _EMPTY)
            return places, forward * FORWARD + backward * BACKWARD
    return [], np.full(values.size, BOTH)


def _are_flags(values: EdgeValues, places: list[int]) -> bool:
    """Columns called just `forward` and `backward` may also count lanes or cars."""
    words = {word for place in places for word in values.words(place)[0]}
    return {""} != words <= _ACCESS_WORDS.keys() - set("23456")


def _cost_signs(values: EdgeValues, weight: int | None, ways: Ints) -> list[tuple[list[int], Ints]]:
    """As pgRouting reads them: a negative cost closes its direction."""
    cost, back = _place(values, "cost"), _place(values, "reversecost", "rcost", "reverseco")
    pairs = dict.fromkeys([(cost, back), (weight, reverse_column(values.names, weight))])
    result = []
    for forward, backward in pairs:
        if backward is None or backward == weight:
            continue
        allowed = np.full(values.size, BOTH)
        for place, way in ((forward, FORWARD), (backward, BACKWARD)):
            if place is not None:
                costs = _costs(values, place, ways & way > 0)
                allowed[costs < 0] &= ~way
                if way == BACKWARD and forward != weight:
                    allowed[costs == _PROHIBITIVE] &= ~way
        result.append(([place for place in (forward, backward) if place is not None], allowed))
    return result


def _costs(values: EdgeValues, place: int, needed: Bools) -> np.ndarray:
    """A blank is allowed only where a mark has closed that direction."""
    return values.numbers(place, needed | values.filled(place))


def _refuse_lone_negative_cost(values: EdgeValues, weight: int | None) -> None:
    place = _place(values, "cost")
    if place is None or place == weight:
        return
    for row, cell in enumerate(values.column(place)):
        if re.match(r"-0*[.,]?0*[1-9]", str(cell)):
            cause = f"which may close a direction, but there is no {shown('reverse_cost')}"
            raise values.refusal(place, row, f"{cause}; add that column, or {OVERRULE}")
