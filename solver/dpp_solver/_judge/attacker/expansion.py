"""Certain bounds on an Attacker's gains, from walking its likeliest histories."""

from typing import NamedTuple

import numpy as np

from dpp_env._base import Floats

from ..work_limit import Deadline, OutOfTimeError
from .remainder_bounds import RemainderBounds

# Shares of the doubt at the start below which a history is left to its bounds. With no upper
# bound on a route's length, leaving any history costs the figure its exactness.
_NEGLIGIBLE, _NEGLIGIBLE_UNBOUNDED = 1e-15, 1e-100
# Nor is a history worth walking if it is this small beside those already left.
_DWARFED = 1e-4


class Expansion(NamedTuple):
    walked: Floats
    """The gain of the histories that were walked."""
    rest: Floats
    """(2, columns): bounds on the gain of the others."""
    crowded: bool
    """Whether a wider expansion would have walked more."""
    unwalked: float
    """The probability of the others."""
    overdue: float
    """The part of that probability that is still under way at the horizon."""


def expand(remainder: RemainderBounds, width: int, horizon: int, deadline: Deadline) -> Expansion:
    """Walk up to `horizon` moves, keeping at each the `width` histories of most doubt."""
    walk = remainder.walk
    now = walk.begin()
    walked = np.zeros(2 * walk.game.num_goals + 1)
    rest, left, unwalked, crowded = np.zeros((2, len(walked))), 0.0, 0.0, False
    bounded = remainder.knows_lengths or remainder.limit is not None
    floor = remainder.doubt(now).sum() * (_NEGLIGIBLE if bounded else _NEGLIGIBLE_UNBOUNDED)
    while len(now.edge) and walk.step < horizon and walk.step != remainder.limit:
        doubt = remainder.doubt(now)
        keep = doubt > max(floor, _DWARFED * left)
        if keep.sum() > width:
            keep[np.argpartition(-doubt, width)[width:]] = False
            crowded = True
        if not keep.all():
            rest += remainder.bounds(now.take(~keep))
            left += doubt[~keep].sum()
            unwalked += now.mass[~keep].sum()
            now = now.take(keep)
        if not len(now.edge):
            break
        try:
            gain, now = walk.advance(now, deadline)
        except OutOfTimeError:
            return Expansion(
                walked, rest + remainder.bounds(now), False, unwalked + now.mass.sum(), 0
            )
        walked += gain.sum(axis=0)
    if walk.step == remainder.limit:
        return Expansion(walked + remainder.at_limit(now).sum(axis=0), rest, crowded, unwalked, 0)
    overdue = float(now.mass.sum())
    return Expansion(walked, rest + remainder.bounds(now), crowded, unwalked + overdue, overdue)
