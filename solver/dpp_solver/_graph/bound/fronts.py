"""Dual ascent: a first Defender, for about the price of one shortest-path search a goal.

A front spreads back from each goal, all at one level of cost. The fronts that are crossing a
position share its allocation, and pass when they have used it up; later ones cross for nothing.
"""

from typing import NamedTuple

from dpp_env._base import Floats, Ints

from ..._kernels import LANES, greatest, kernel, larger, least, load, spread, store, total, where
from ..heap import Records, pop, push
from .sweeps import FAR, Positions

FULL = -1.0
"""In `Fronts.due`: the position's allocation is settled."""


class Fronts(NamedTuple):
    level: Floats
    """(positions, padded goals): the level at which each front passed."""
    due: Floats
    """The level at which each position's allocation will be used up."""
    speed: Floats
    """What one unit of level costs each type."""
    heap: Records
    """Item p is position p falling due, and `-1 - p` a front setting out from there."""
    stack: Ints
    stacked: Ints


@kernel
def _shares(
    positions: Positions, fronts: Fronts, place: int, level: float, allocation: Floats
) -> tuple[float, float]:
    """Write what the fronts need to cross a position by a level. Returns the sum and its slope."""
    sums, slopes = spread(0.0), spread(0.0)
    for at in range(0, len(allocation), LANES):
        share, slope = spread(0.0), spread(0.0)
        for move in positions.out[positions.first_out[place] : positions.first_out[place + 1]]:
            rate = load(fronts.speed, at) * (1.0 / max(move["weight"], 1e-9 * level, 1e-100))
            needed = larger(level - load(fronts.level[move["end"]], at), 0.0) * rate
            share, slope = larger(needed, share), where(needed > share, rate, slope)
        store(allocation, at, share)
        sums, slopes = sums + share, slopes + slope
    return total(sums), total(slopes)


@kernel
def spread_fronts(
    positions: Positions, fronts: Fronts, allocation: Floats, wanted: int, allowance: int
) -> bool:
    """Raise the level until `wanted` fronts have reached the start, which is position 0.

    Returns whether that is done. If not, the caller makes room in the heap and calls again.
    """
    level, due, stack, heap = fronts.level, fronts.due, fronts.stack, fronts.heap
    while heap[0]["item"] > 0:
        if allowance < 0 or heap[0]["item"] + len(positions.into) >= len(heap):
            return False
        now = heap[1]["key"]
        place = pop(heap)
        if place < 0:
            place = -1 - place
            level[place, positions.goal[place]] = now
        elif due[place] == now:
            due[place] = FULL
            _shares(positions, fronts, place, now * (1 + 1e-14), allocation[place])
            for at in range(0, level.shape[1], LANES):
                passed = (load(allocation[place], at) > 0.0) & (load(level[place], at) > now)
                store(level[place], at, where(passed, now, load(level[place], at)))
        else:
            continue
        stack[0], height = place, 1
        while height:
            height -= 1
            place, allowance = stack[height], allowance - 1
            fronts.stacked[place] = 0
            for move in positions.into[positions.first_in[place] : positions.first_in[place + 1]]:
                behind = move["end"]
                if due[behind] == FULL:
                    news = spread(0.0)
                    for at in range(0, level.shape[1], LANES):
                        known = load(level[behind], at)
                        new = (load(level[place], at) < FAR) & (known == FAR)
                        store(level[behind], at, where(new, now, known))
                        news = where(new, 1.0, news)
                    if greatest(news) > fronts.stacked[behind]:
                        stack[height], fronts.stacked[behind] = behind, 1
                        height += 1
                    continue
                latest = spread(due[behind])
                for at in range(0, level.shape[1], LANES):
                    alone = load(level[place], at) + move["weight"] / load(fronts.speed, at)
                    latest = where(alone < latest, alone, latest)
                when = least(latest)
                for _ in range(level.shape[1]):  # Newton's method, from above a convex function.
                    needed, slope = _shares(positions, fronts, behind, when, allocation[behind])
                    if needed <= 1 + 1e-9:
                        break
                    when -= (needed - 1) / slope
                if max(when, now) < due[behind]:
                    due[behind] = max(when, now)
                    push(heap, due[behind], behind)
        arrived = spread(0.0)
        for at in range(0, level.shape[1], LANES):
            arrived = arrived + where(load(level[0], at) < FAR, 1.0, 0.0)
        if total(arrived) >= wanted:
            break
    return True
