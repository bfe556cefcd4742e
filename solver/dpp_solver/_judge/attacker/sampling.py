"""Unbiased estimates of an Attacker's gains, from independent copies of a thinned walk.

A history whose doubt is above a threshold is always walked. One below it goes on with
probability p = doubt / threshold and its masses divided by p, so its posterior stays exact.
"""

from typing import NamedTuple

import numpy as np

from dpp_env._base import Floats, Ints

from ..work_limit import Deadline, OutOfTimeError
from .remainder_bounds import RemainderBounds
from .walk import Histories

COPIES = 32


class Draws(NamedTuple):
    gains: Floats
    """(copies, columns): each copy's estimate."""
    slack: float
    """The most by which histories that were cut short can bias the total hidden-goal cost."""
    timed_out: bool


def sample(
    remainder: RemainderBounds,
    size: int,
    horizon: int,
    deadline: Deadline,
    rng: np.random.Generator,
) -> Draws:
    """Walk about `size` histories in each copy."""
    walk = remainder.walk
    now = walk.begin(COPIES)
    gains = np.zeros((COPIES, 2 * walk.game.num_goals + 1))
    initial, timed_out = remainder.doubt(now).sum(), False
    while len(now.edge) and walk.step < horizon and walk.step != remainder.limit:
        doubt = remainder.doubt(now)
        # The root keeps more histories on the long, rare routes than plain sampling would.
        threshold = np.sqrt(initial * doubt.sum()) / (size * COPIES)
        chance = np.minimum(doubt / threshold, 1.0) if threshold else doubt
        keep = _systematic(chance, now.copy, rng)
        factor = np.zeros(len(chance))
        factor[keep] = 1 / chance[keep]
        # The correction has mean 0, and leaves only the guess's error to be sampled.
        gains += _by_copy(now, remainder.guess(now) * (1 - factor)[:, None])
        now = now._replace(joint=now.joint * factor[:, None, None]).take(keep)
        if not len(now.edge):
            break
        try:
            gain, after = walk.advance(now, deadline)
        except OutOfTimeError:
            timed_out = True
            break
        gains += _by_copy(now, gain)
        now = after
    if walk.step == remainder.limit:
        return Draws(gains + _by_copy(now, remainder.at_limit(now)), 0.0, False)
    lower, upper = remainder.bounds(now)[:, -1]
    return Draws(gains + _by_copy(now, remainder.guess(now)), (upper - lower) / COPIES, timed_out)


def _systematic(chance: Floats, copy: Ints, rng: np.random.Generator) -> Ints:
    """Rows, each drawn with its chance, evenly spaced in each copy so that errors cancel."""
    ends = np.append(0.0, np.cumsum(chance))
    shift = rng.random(COPIES)[copy]
    drawn = np.floor(ends[1:] + shift) > np.floor(ends[:-1] + shift)
    return np.flatnonzero(drawn | (chance == 1))


def _by_copy(now: Histories, gain: Floats) -> Floats:
    """Sum the rows of each copy, which are together."""
    result = np.zeros((COPIES, gain.shape[1]))
    first = np.flatnonzero(np.diff(now.copy, prepend=-1))
    result[now.copy[first]] = np.add.reduceat(gain, first)
    return result
