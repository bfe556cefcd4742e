"""The weight of each edge in each direction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base import MAX_NUMBER, Floats, InputError, Ints, listed, shown
from ..columns import WEIGHT_NAMES, matching, weight_column
from ..options import UNIT, UNIT_NOTICE
from .direction import may_give_direction, reverse_column
from .marks import BACKWARD, BOTH, CLOSED, FORWARD
from .units import in_place_of_degrees, may_give_unit, unit_factors
from .values import EdgeValues


class Weight(NamedTuple):
    """The column of weights, or None if there is none to read."""

    place: int | None
    notices: list[str]


class Weights(NamedTuple):
    forward: Floats
    backward: Floats | None
    """None unless the edges have directions of their own. Both are NaN where a way is closed."""
    name: str | None
    notices: list[str]


def columns_to_read(names: Sequence[str], wanted: str | None) -> list[int]:
    """The places of all columns that may bear on a weight or a direction."""
    weights = {
        at for name in ([wanted] if wanted else WEIGHT_NAMES) for at in matching(names, name)
    }
    return [
        place
        for place, name in enumerate(names)
        if place in weights or may_give_direction(name) or may_give_unit(name)
    ]


def choose_weight(values: EdgeValues, wanted: str | None, edge: str) -> Weight:
    """The column that `wanted` names, or the default. `edge` is the first, for a message."""
    if wanted == UNIT:
        return Weight(None, [UNIT_NOTICE])
    place = weight_column(values.names, wanted, edge)
    other = in_place_of_degrees(values, place)
    if other is None:
        return Weight(place, [])
    name, better = shown(values.names[place]), shown(values.names[other])
    if wanted is not None:
        return Weight(place, [f"{name} is in degrees, which shrink away from the equator"])
    return Weight(other, [f"{name} is in degrees, so {better} is read in its place"])


def read_weights(
    values: EdgeValues,
    weight: Weight,
    ways: Ints | None,
    what: str | None = None,
    otherwise: Floats | None = None,
) -> Weights:
    """The weights in the directions that are open.

    Args:
        values: The edges' columns.
        weight: Which of them to read.
        ways: The open ways of each edge, or None if all edges are alike.
        what: What messages call the weight; by default its column's name.
        otherwise: The weights if no column gives them; by default 1.
    """
    place, notices = weight.place, list(weight.notices)
    open_ways = np.full(values.size, BOTH) if ways is None else ways
    name, back = None, reverse_column(values.names, place)
    if place is None:
        forward = backward = np.ones(values.size) if otherwise is None else otherwise
    else:
        name, used = values.names[place], open_ways != CLOSED
        if back is None or ways is None:
            hint = "" if back is None else "; leave out `directed` to let that close a direction"
            forward = backward = values.amounts(place, used, what, hint)
        else:
            forward = values.amounts(place, ways & FORWARD > 0, what)
            backward = values.amounts(back, ways & BACKWARD > 0)
            notices.append(f"weights for the way back are from {shown(values.names[back])}")
        factors, told = unit_factors(values, place, used)
        forward, backward, notices = forward * factors, backward * factors, notices + told
        if (np.fmax(forward, backward) > MAX_NUMBER).any():
            raise InputError(f"in one unit, a weight is above the limit of {MAX_NUMBER:g}")
    if ways is None:
        return Weights(forward, None, name, notices)
    forward = np.where(ways & FORWARD, forward, np.nan)
    return Weights(forward, np.where(ways & BACKWARD, backward, np.nan), name, notices)


def overruled(values: EdgeValues, directed: bool) -> list[str]:
    """A notice that the key `directed` takes the place of columns, if there are such."""
    names = [name for name in values.names if _surely_gives_direction(name)]
    each = "one direction" if directed else "two-way"
    return [f"`directed` makes each edge {each}, so {listed(names)} is not read"] if names else []


def _surely_gives_direction(name: str) -> bool:
    spellings = ("oneway", "directed", "direction", "dir", "dir_flag", "reverse_cost")
    return any(matching([name], other) for other in (*spellings, "car_backward"))
