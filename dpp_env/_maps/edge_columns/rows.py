"""Direction and weight together, for sources whose rows are edges: tables and layers."""

import numpy as np

from ..._base import Bools, Floats, Ints, shown
from ..columns import letters
from .direction import find_ways
from .marks import BACKWARD, BOTH, FORWARD, may_mark
from .values import EdgeValues
from .weights import Weight, Weights, overruled, read_weights


def weigh_rows(
    values: EdgeValues,
    weight: Weight,
    ends: tuple[Ints, Ints],
    directed: bool | None,
    *,
    what: str | None = None,
    otherwise: Floats | None = None,
    turned: Bools | None = None,
) -> Weights:
    """Each row's weights, in the directions that its own columns open unless `directed` is given.

    `turned` tells which lines are drawn from their second node to their first. The other
    arguments are those of `read_weights`.
    """
    ways = find_ways(values, weight.place) if directed is None else None
    if ways is None:
        result = read_weights(values, weight, None, what, otherwise)
        result.notices.extend(_unread(values) if directed is None else overruled(values, directed))
        return result
    open_ways, notices = ways.open, [ways.notice]
    if turned is not None and ways.by_marks:
        turned = turned & np.isin(open_ways, (FORWARD, BACKWARD))
        open_ways = np.where(turned, BOTH - open_ways, open_ways)
        if turned.any():
            notices.append(
                "one-way lines that are drawn against their node columns, and whose mark follows "
                f"the points: {turned.sum():,}"
            )
    two_way = open_ways == BOTH
    if is_from_osmnx(values.names) and two_way.any() and listed_back(*ends)[two_way].all():
        open_ways = np.where(two_way, FORWARD, open_ways)
        notices = ["two-way streets are listed twice, as OSMnx does, so each row is one direction"]
    result = read_weights(values, weight, open_ways, what, otherwise)
    result.notices.extend(notices)
    return result


def _unread(values: EdgeValues) -> list[str]:
    """A notice of a column that sounds like a direction, but has no name that is read."""
    names = [name for name in values.names if "oneway" in letters(name) and not may_mark(name)]
    return [
        f"{shown(name)} is not read; call it oneway if it gives the direction" for name in names
    ]


def is_from_osmnx(names: list[str]) -> bool:
    words = {letters(name) for name in names}
    return "oneway" in words and bool(words & {"osmid", "reversed"})


def listed_back(tails: Ints, heads: Ints) -> Bools:
    """Which edges are also listed from their head to their tail."""
    size = max(tails.max(), heads.max()) + 1
    return np.isin(tails * size + heads, heads * size + tails)
