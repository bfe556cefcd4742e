"""Two dense simplex methods for programs with about as many columns, or rows, as goals.

The tableau is stored by column, so that pivots and ratio tests run on eight rows at a time. Row i
reads `basic[i] = t[0, i] + Σ t[j, i]·free[j]`, and `gain` is the objective's row.
"""

from typing import NamedTuple

import numpy as np

from dpp_env._base import Floats, Ints

from ..._kernels import (
    LANES,
    aligned,
    greatest,
    kernel,
    lane_numbers,
    larger,
    least,
    load,
    padded,
    spread,
    store,
    where,
)

_PIVOT = 1e-11
"""Tableau entries below this are rounding."""
_GAIN = 1e-13
"""Reduced costs below this are rounding."""
_BLAND = 60
"""Pivots after which Bland's rule takes over, so that ties cannot cycle."""
_GIVE_UP = 2000
"""Pivots after which rounding must be to blame. Callers check the result they get."""


class Tableau(NamedTuple):
    entries: Floats
    """(columns, rows)"""
    gain: Floats
    factors: Floats
    basic: Floats
    free: Ints


class Program(NamedTuple):
    """The input, output and working space of either method."""

    rows: Floats
    """(goals, room): the constraints of `maximin`, a goal at a time."""
    columns: Floats
    """(goals, room): the vectors of `cheapest_cover`, likewise."""
    constants: Floats
    mix: Floats
    """The weight of each constraint of `maximin` in its dual."""
    point: Floats
    """π from `maximin`; the prices from `cheapest_cover`."""
    tableau: Tableau


def new_program(rows: int, columns: int, goals: int) -> Program:
    """Room for this many constraints of `maximin`, and vectors of `cheapest_cover`."""
    rows, width = padded(max(rows, goals) + 1) | LANES, padded(goals)
    return Program(
        aligned(goals, rows),
        aligned(goals, padded(columns) | LANES),
        aligned(max(rows, padded(columns) + goals)),
        np.empty(rows),
        np.zeros(width),
        Tableau(
            aligned(goals + 2, rows),
            np.empty(goals + 2),
            np.empty(goals + 2),
            aligned(rows),
            np.empty(goals + 2, np.int64),
        ),
    )


@kernel
def _pivot(tableau: Tableau, rows: int, columns: int, row: int, column: int, kept: float) -> None:
    """Exchange two variables. The new basic one gets `kept` times its row: 0 drops it."""
    entries, gain, factors = tableau.entries, tableau.gain, tableau.factors
    scale, worth = -1.0 / entries[column, row], gain[column]
    for j in range(columns):
        factors[j] = (
            max(entries[0, row], 0.0) * scale if j == 0 and kept else entries[j, row] * scale
        )
        gain[j] += worth * factors[j]
    gain[column] = -worth * scale
    for at in range(0, rows, LANES):
        rates, own = load(entries[column], at), lane_numbers(at) == float(row)
        for j in range(columns):
            moved = load(entries[j], at) + factors[j] * rates
            store(entries[j], at, where(own, factors[j] * kept, moved))
        store(entries[column], at, where(own, kept, rates) * -scale)


@kernel
def _leaving(tableau: Tableau, rows: int, column: int, bland: bool) -> int:
    """The row that first reaches 0 as a column grows; of near ties, the steadiest. Or -1."""
    values, rates, steepest = tableau.entries[0], tableau.entries[column], spread(0.0)
    for at in range(0, rows, LANES):
        rate = 0.0 - load(rates, at)
        speed = rate / (larger(load(values, at), 0.0) + 1e-14)
        steepest = larger(where(rate > _PIVOT, speed, 0.0), steepest)
    limit, merit, best = greatest(steepest) * (1 - 1e-15), spread(-np.inf), spread(-1.0)
    for at in range(0, rows, LANES):
        rate = 0.0 - load(rates, at)
        score = 0.0 - load(tableau.basic, at) if bland else rate
        better = (rate > _PIVOT) & (load(values, at) * limit <= rate) & (score > merit)
        merit, best = where(better, score, merit), where(better, lane_numbers(at), best)
    return int(greatest(where(merit == greatest(merit), best, -1.0)))


@kernel
def _climb(tableau: Tableau, rows: int, columns: int) -> None:
    """Pivot until the objective is as large as it can be."""
    for count in range(_GIVE_UP):
        bland = count >= _BLAND
        column, merit = 0, -np.inf
        for j in range(1, columns):
            score = -float(tableau.free[j]) if bland else tableau.gain[j]
            if tableau.gain[j] > _GAIN and score > merit:
                column, merit = j, score
        row = _leaving(tableau, rows, column, bland) if column else -1
        if row < 0:
            return
        _pivot(tableau, rows, columns, row, column, 1.0)
        tableau.basic[row], tableau.free[column] = tableau.free[column], int(tableau.basic[row])


@kernel
def _add_margin(tableau: Tableau, rows: int, columns: int, size: int) -> None:
    """A new last column: a margin that is taken out of every slack that can still change."""
    entries = tableau.entries
    for at in range(0, rows, LANES):
        rate, change = spread(0.0), spread(0.0)
        for j in range(1, columns):
            entry = load(entries[j], at)
            change = larger(entry * entry, change)
            if tableau.free[j] >= size:
                rate = rate + entry
        varies = (change > _PIVOT * _PIVOT) & (load(tableau.basic, at) >= float(size))
        store(entries[columns], at, where(varies, rate - 1.0, rate))


@kernel
def maximin(program: Program, count: int, size: int) -> None:
    """Maximise the least of `constants[i] + π·rows[:, i]` over the simplex of `size` entries.

    Ties go to the nucleolus: the next least slack is maximised, and so on. `mix` is the dual of
    the first stage. Variables below `size` are entries of π; `size + i` is the slack of row i.
    """
    tableau = program.tableau
    entries, gain, basic, free = tableau.entries, tableau.gain, tableau.basic, tableau.free
    rows, columns, row, lowest = count + 1, size, 0, np.inf
    for at in range(0, rows, LANES):  # Row `count` gives π[0].
        number, lead = lane_numbers(at), load(program.rows[0], at)
        real, last = number < float(count), where(number == float(count), 1.0, 0.0)
        store(entries[0], at, where(real, load(program.constants, at) + lead, last))
        for j in range(1, size):
            store(entries[j], at, where(real, load(program.rows[j], at) - lead, 0.0 - last))
        store(entries[size], at, where(real, -1.0, 0.0))
        store(basic, at, where(real, number + float(size), last - 1.0))
        store(program.mix, at, spread(0.0))
    for i in range(count):
        if entries[0, i] < lowest:
            row, lowest = i, entries[0, i]
    for j in range(size):
        free[j], program.point[j] = j, 0.0
    for stage in range(size):
        for j in range(columns):
            gain[j] = 0.0
        gain[columns] = 1.0
        _pivot(tableau, rows, columns + 1, row, columns, 0.0)
        free[columns], basic[row] = int(basic[row]), -1.0
        columns += 1
        _climb(tableau, rows, columns)
        for j in range(columns - 1, 0, -1):
            if stage == 0 and free[j] >= size:
                program.mix[free[j] - size] = max(-gain[j], 0.0)
            if gain[j] < -_GAIN:  # A variable with a price is 0 in every optimum.
                columns -= 1
                free[j] = free[columns]
                for at in range(0, rows, LANES):
                    store(entries[j], at, load(entries[columns], at))
        if columns == 1 or columns > size:
            break
        _add_margin(tableau, rows, columns, size)
        row = _leaving(tableau, rows, columns, False)
        if row < 0:
            break
    whole = 0.0
    for i in range(rows):
        if 0 <= basic[i] < size and entries[0, i] > 0.0:
            program.point[int(basic[i])] = entries[0, i]
            whole += entries[0, i]
    for j in range(size):
        program.point[j] = program.point[j] / whole if whole > 0.0 else 1.0 / size


@kernel
def least_slack(program: Program, count: int, size: int) -> float:
    """What the `point` of `maximin` achieves, worked out from the input alone."""
    lowest = spread(np.inf)
    for at in range(0, count, LANES):
        slack = load(program.constants, at)
        for j in range(size):
            slack = slack + load(program.rows[j], at) * program.point[j]
        lowest = where((lane_numbers(at) < float(count)) & (slack < lowest), slack, lowest)
    return least(lowest)


@kernel
def _most_worth(program: Program, count: int, size: int, bland: bool) -> tuple[int, float]:
    """The column whose worth at the prices is most above its cost, or the first that is above."""
    best, chosen = spread(0.0), spread(np.inf)
    for at in range(0, count, LANES):
        cost = load(program.constants, size + at)
        worth = 0.0 - cost
        for j in range(size):
            worth = worth + load(program.columns[j], at) * program.point[j]
        better = (lane_numbers(at) < float(count)) & (worth > best) & (worth > _GAIN * cost)
        best, chosen = where(better, worth, best), where(better, lane_numbers(at), chosen)
        if bland and greatest(best) > 0.0:
            break
    if greatest(best) == 0.0:
        return 0, 0.0
    first = least(chosen if bland else where(best == greatest(best), chosen, np.inf))
    return int(first), greatest(where(chosen == first, best, 0.0))


@kernel
def cheapest_cover(program: Program, count: int, size: int, target: Floats, enough: float) -> float:
    """Minimise `constants·mix` over mixtures of vectors that are at least `target`.

    Vectors 0 to `size - 1` are the unit vectors, and the next `count` are `columns`. The mixture
    has `entries[0, i]` of vector `basic[i]`, for i below `size` where that is not negative.
    `point` gets the dual prices. Unless `enough` is negative, every constant must be 1, and the
    search ends once it is clear on which side of `enough` the least cost lies.
    """
    tableau, price, costs = program.tableau, program.point, program.constants
    entries, gain = tableau.entries, tableau.gain
    # The objective is minus the cost. Column j + 1 holds the surplus of constraint j, which keeps
    # the inverse of the basis at hand.
    gain[0] = 0.0
    for at in range(0, size, LANES):
        store(entries[0], at, load(target, at))
        store(tableau.basic, at, lane_numbers(at))
        store(price, at, spread(0.0))
        for j in range(size):
            store(entries[j + 1], at, where(lane_numbers(at) == float(j), 1.0, 0.0))
    for j in range(size):
        gain[j + 1] = -costs[j]
        gain[0] -= costs[j] * target[j]
    for pivots in range(_GIVE_UP):
        if -gain[0] <= enough:
            break
        bland, entering, best, cheapest = pivots >= _BLAND, 0, 0.0, 0
        for j in range(size):
            price[j] = -gain[j + 1]
            if price[j] < price[cheapest]:
                cheapest = j
            if price[j] - costs[j] > max(best, _GAIN * costs[j]) and not (bland and best > 0.0):
                entering, best = j, price[j] - costs[j]
        if not (bland and best > 0.0):
            vector, worth = _most_worth(program, count, size, bland)
            if worth > best:
                entering, best = size + vector, worth
        # Divided by `1 + best`, prices that are not negative bound the least cost from below.
        if not bland and price[cheapest] >= 0.0 and 0.0 < enough * (1.000001 + best) < -gain[0]:
            break
        if -price[cheapest] > max(best, _GAIN) and not (bland and best > 0.0):
            entering, best = -1 - cheapest, -price[cheapest]
        if best == 0.0:
            break
        gain[size + 1] = best
        for at in range(0, size, LANES):
            if entering < 0:
                rate = load(entries[-entering], at)
            elif entering < size:
                rate = 0.0 - load(entries[entering + 1], at)
            else:
                rate = spread(0.0)
                for j in range(size):
                    rate = rate - load(entries[j + 1], at) * program.columns[j, entering - size]
            store(entries[size + 1], at, rate)
        row = _leaving(tableau, size, size + 1, bland)
        if row < 0:
            break
        _pivot(tableau, size, size + 2, row, size + 1, 1.0)
        tableau.basic[row] = entering
    return -gain[0]
