"""Kernels on a Defender whose allocation depends only on a *position*: a node, or the last edge.

Against it each type just takes a cheapest path. The cheapest path *through* a position costs what
is paid `before` it, plus its step, plus what is paid `after`. The ascent moves each position's
allocation toward the types whose path through it is cheapest. Minima are softened, so that a type
with many equal paths counts for less on each; with hard minima the ascent soon jams.
"""

from typing import NamedTuple

import numpy as np

from dpp_env._base import Bools, Floats, Ints

from ..._kernels import (
    LANES,
    Lanes,
    greatest,
    kernel,
    lane_numbers,
    larger,
    least,
    load,
    spread,
    store,
    total,
    where,
)
from ..heap import Records
from ..store import record

FAR = 1e200
"""The cost of a path that does not exist. Unlike infinity, it can be subtracted from itself."""
MOVE = record("weight log fee", "end")
"""A move's length, the logarithms of that and of the number of moves that compete with it, and the
position at its other end."""
_FEE = 1.3
"""Above 1, soft minima cannot fall for ever round a circle that is free."""
_CAUTION = 0.4
"""A type may switch to the longest move as its share falls. Its slope leans this far that way."""


class Positions(NamedTuple):
    """A graph of positions, numbered by distance from the start."""

    first_out: Ints
    out: Records
    first_in: Ints
    into: Records
    goal: Ints
    """The goal that is reached at each position, or -1."""


class Costs(NamedTuple):
    """(positions, padded goals), but for `offset` and `spare`."""

    allocation: Floats
    before: Floats
    after: Floats
    offset: Floats
    """What each type counts as having paid at the start."""
    spare: Floats
    """(2, padded goals)"""


@kernel
def _soft_least(one: Lanes, other: Lanes, width: float, bend: float) -> Lanes:
    """Nearly `−τ·log(exp(−a/τ) + exp(−b/τ))`, if the width is `4τ·log 2` and the bend `¼/width`."""
    low = where(one < other, one, other)
    near = larger(width - (larger(one, other) - low), 0.0)
    return low - near * near * bend


@kernel
def _reallocate(allocation: Floats, through: Floats, slope: Floats) -> None:
    """Raise the least costs to one level, where a type's cost grows by `slope` with its share."""
    lowest = spread(np.inf)
    for at in range(0, len(allocation), LANES):
        alone = load(through, at) + (1.0 - load(allocation, at)) * load(slope, at)
        store(through, at, alone - load(slope, at))
        store(slope, at, 1.0 / load(slope, at))
        lowest = where(alone < lowest, alone, lowest)
    top, level, served = least(lowest), 0.0, 0.0
    if top > FAR / 2:
        return
    for _ in range(len(allocation)):  # Newton's method, from above a convex function.
        shares, rates = spread(0.0), spread(0.0)
        for at in range(0, len(allocation), LANES):
            share = larger(level - (load(through, at) - top), 0.0) * load(slope, at)
            store(allocation, at, share)
            shares, rates = shares + share, rates + where(share > 0.0, load(slope, at), 0.0)
        served = total(shares)
        if served < 1 + 1e-6:
            break
        level -= (served - 1) / total(rates)
    for at in range(0, len(allocation), LANES):
        store(allocation, at, load(allocation, at) * (1.0 / max(served, 1.0)))


@kernel
def sweep(
    positions: Positions, costs: Costs, order: Ints, rate: float, heat: float, least_slope: float
) -> None:
    """Improve the allocation at each position in turn, and bring its two costs up to date.

    A step costs `w·(π + rate)`, and a fee in proportion to the temperature.
    """
    width, through, slope, fee = 2.77 * heat, costs.spare[0], costs.spare[1], _FEE * heat
    bend = 0.25 / width
    for place in order:
        own, goal = costs.allocation[place], float(positions.goal[place])
        moves = positions.out[positions.first_out[place] : positions.first_out[place + 1]]
        arrivals = positions.into[positions.first_in[place] : positions.first_in[place + 1]]
        for at in range(0, len(own), LANES):
            paid = spread(FAR if place else 0.0)
            for move in arrivals:
                step = (load(costs.allocation[move["end"]], at) + rate) * move[
                    "weight"
                ] + fee * move["fee"]
                paid = _soft_least(paid, load(costs.before[move["end"]], at) + step, width, bend)
            paid = where(lane_numbers(at) == goal, FAR, paid)
            store(costs.before[place], at, paid)
            onward, share, length, longest = (
                spread(FAR),
                load(own, at) + rate,
                spread(0.0),
                least_slope,
            )
            for move in moves:  # The Defender cares for the length that a type travels here.
                cost = (
                    load(costs.after[move["end"]], at) + share * move["weight"] - heat * move["log"]
                )
                length = where(
                    cost < onward + width,
                    larger(where(cost < onward - width, 0.0, length), move["weight"]),
                    length,
                )
                onward, longest = (
                    _soft_least(onward, cost, width, bend),
                    max(longest, move["weight"]),
                )
            store(through, at, paid + onward + load(costs.offset, at))
            store(slope, at, length + _CAUTION * (longest - length))
        _reallocate(own, through, slope)
        for at in range(0, len(own), LANES):
            owed, share = spread(FAR), load(own, at) + rate
            for move in moves:
                step = share * move["weight"] + fee * move["fee"]
                owed = _soft_least(owed, load(costs.after[move["end"]], at) + step, width, bend)
            store(costs.after[place], at, where(lane_numbers(at) == goal, 0.0, owed))


@kernel
def relax(positions: Positions, allocation: Floats, owed: Floats, stale: Bools, rate: float) -> int:
    """A pass of Bellman and Ford each way, for all goals at once. Returns how many costs fell."""
    count, fallen = len(stale), 0
    for turn in range(2 * count):
        place = count - 1 - turn if turn < count else turn - count
        if not stale[place]:
            continue
        stale[place], drop = False, spread(0.0)
        for at in range(0, owed.shape[1], LANES):
            known, share = load(owed[place], at), load(allocation[place], at) + rate
            best = where(lane_numbers(at) == float(positions.goal[place]), 0.0, known)
            for move in positions.out[positions.first_out[place] : positions.first_out[place + 1]]:
                cost = load(owed[move["end"]], at) + share * move["weight"]
                best = where(cost < best, cost, best)
            store(owed[place], at, best)
            drop = larger(known - best, drop)
        if greatest(drop) > 0.0:
            fallen += 1
            for move in positions.into[positions.first_in[place] : positions.first_in[place + 1]]:
                stale[move["end"]] = True
    return fallen
