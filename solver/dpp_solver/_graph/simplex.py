"""Two dense simplex methods for programs with about as many columns, or rows, as goals."""

from typing import NamedTuple

import numpy as np

from dpp_env._base import Floats, Ints

from .._kernels import kernel

_PIVOT = 1e-11
"""Tableau entries below this are rounding."""
_GAIN = 1e-13
"""Reduced costs below this are rounding."""
_BLAND = 60
"""Pivots after which Bland's rule takes over, so that ties cannot cycle."""
_GIVE_UP = 2000
"""Pivots after which rounding must be to blame. Callers check the result they get."""


class Program(NamedTuple):
    """The input, output and working space of either method."""

    vectors: Floats
    """(room, goals): one constraint of `maximin`, or one column of `cheapest_cover`, a row."""
    constants: Floats
    source: Ints
    """(room, 2): the caller's note of where each vector came from."""
    mix: Floats
    """The weight of each vector in the solution."""
    point: Floats
    """π from `maximin`; the prices from `cheapest_cover`."""
    tableau: Floats
    basic: Ints
    free: Ints


def new_program(room: int, goals: int) -> Program:
    room += goals + 2
    return Program(
        np.empty((room, goals)),
        np.empty(room),
        np.empty((room, 2), np.int64),
        np.empty(room),
        np.empty(goals),
        np.empty((room, goals + 2)),
        np.empty(room, np.int64),
        np.empty(goals + 2, np.int64),
    )


@kernel
def _pivot(tableau: Floats, rows: int, columns: int, row: int, column: int) -> None:
    """Exchange two variables. Row i reads `basic[i] = t[i, 0] + Σ t[i, j]·free[j]`."""
    scale = -1.0 / tableau[row, column]
    tableau[row, column] = -1.0
    for j in range(columns):
        tableau[row, j] *= scale
    for i in range(rows):
        factor = tableau[i, column]
        if i != row and factor != 0.0:
            tableau[i, column] = 0.0
            for j in range(columns):
                tableau[i, j] += factor * tableau[row, j]


@kernel
def _leaving(tableau: Floats, basic: Ints, rows: int, column: int, bland: bool) -> int:
    """The row that first reaches 0 as a column grows; of near ties, the steadiest. Row 0 never."""
    limit = np.inf
    for i in range(1, rows):
        rate = -tableau[i, column]
        if rate > _PIVOT:
            room = max(tableau[i, 0], 0.0) + 1e-14
            if room < limit * rate:
                limit = room / rate
    best, merit = 0, -np.inf
    for i in range(1, rows):
        rate = -tableau[i, column]
        if rate > _PIVOT and tableau[i, 0] <= limit * rate:
            score = -float(basic[i]) if bland else rate
            if score > merit:
                best, merit = i, score
    return best


@kernel
def _climb(tableau: Floats, basic: Ints, free: Ints, rows: int, columns: int, goal: float) -> None:
    """Pivot until row 0 is as large as it can be, or reaches `goal`."""
    for count in range(_GIVE_UP):
        bland = count >= _BLAND
        column, merit = 0, -np.inf
        for j in range(1, columns):
            score = -float(free[j]) if bland else tableau[0, j]
            if tableau[0, j] > _GAIN and score > merit:
                column, merit = j, score
        if column == 0 or tableau[0, 0] >= goal:
            return
        row = _leaving(tableau, basic, rows, column, bland)
        if row == 0:
            return
        tableau[row, 0] = max(tableau[row, 0], 0.0)
        _pivot(tableau, rows, columns, row, column)
        basic[row], free[column] = free[column], basic[row]


@kernel
def maximin(program: Program, count: int, size: int) -> float:
    """Maximise the least of `constants[j] + vectors[j]·π` over the simplex of `size` entries.

    Ties go to the nucleolus: the next least slack is maximised, and so on. `mix` is the dual of
    the first stage. Variables below `size` are entries of π; `size + j` is the slack of row j.
    """
    tableau, basic, free = program.tableau, program.basic, program.free
    rows, columns = count + 2, size
    for j in range(size):
        free[j], tableau[1, j], program.point[j] = j, -1.0, 0.0
    basic[1], tableau[1, 0] = 0, 1.0
    for i in range(count):
        lead = program.vectors[i, 0]
        basic[i + 2], tableau[i + 2, 0], program.mix[i] = size + i, program.constants[i] + lead, 0.0
        for j in range(1, size):
            tableau[i + 2, j] = program.vectors[i, j] - lead
    for stage in range(size):
        # Take a new common margin out of every slack that can still change.
        for i in range(1, rows):
            rate = -1.0 if basic[i] >= size else 0.0
            for j in range(1, columns):
                if free[j] >= size:
                    rate += tableau[i, j]
            tableau[i, columns] = rate
        for j in range(columns):
            tableau[0, j] = 0.0
        tableau[0, columns] = 1.0
        row = 0
        if stage == 0:
            row = 2
            for i in range(3, rows):
                if tableau[i, 0] < tableau[row, 0]:
                    row = i
        else:
            row = _leaving(tableau, basic, rows, columns, False)
            if row == 0:
                break
        columns += 1
        _pivot(tableau, rows, columns, row, columns - 1)
        free[columns - 1] = basic[row]
        rows -= 1
        basic[row] = basic[rows]
        for j in range(columns):
            tableau[row, j] = tableau[rows, j]
        _climb(tableau, basic, free, rows, columns, np.inf)
        if stage == 0:
            for j in range(1, columns):
                if free[j] >= size:
                    program.mix[free[j] - size] = max(-tableau[0, j], 0.0)
        # A variable with a price is 0 in every optimum: drop its column.
        for j in range(columns - 1, 0, -1):
            if tableau[0, j] < -_GAIN:
                columns -= 1
                free[j] = free[columns]
                for i in range(rows):
                    tableau[i, j] = tableau[i, columns]
        if columns == 1:
            break
        kept = 1
        for i in range(1, rows):
            varies = basic[i] < size
            for j in range(1, columns):
                varies |= abs(tableau[i, j]) > _PIVOT
            if varies:
                basic[kept] = basic[i]
                for j in range(columns):
                    tableau[kept, j] = tableau[i, j]
                kept += 1
        rows = kept
    total = 0.0
    for i in range(1, rows):
        if basic[i] < size and tableau[i, 0] > 0.0:
            program.point[basic[i]] = tableau[i, 0]
            total += tableau[i, 0]
    for j in range(size):
        program.point[j] = program.point[j] / total if total > 0.0 else 1.0 / size
    least = np.inf
    for i in range(count):
        slack = program.constants[i]
        for j in range(size):
            slack += program.vectors[i, j] * program.point[j]
        least = min(least, slack)
    return least


@kernel
def cheapest_cover(program: Program, count: int, size: int, target: Floats, enough: float) -> float:
    """Minimise `constants·mix` subject to `mix @ vectors ≥ target` and `mix ≥ 0`.

    The first `size` vectors must be the unit vectors. `point` gets the dual prices. Unless
    `enough` is negative, every constant must be 1, and the search ends once it is clear on which
    side of `enough` the least cost lies.
    """
    tableau, basic, price = program.tableau, program.basic, program.point
    rows, columns = size + 1, size + 1
    # Row 0 is minus the cost; row 1 + i is the basic variable of the ith constraint. Column j
    # holds the surplus of constraint j - 1, which keeps the inverse of the basis at hand.
    tableau[0, 0] = 0.0
    for i in range(size):
        for j in range(size):
            tableau[i + 1, j + 1] = 1.0 if i == j else 0.0
        basic[i + 1], tableau[i + 1, 0] = i, target[i]
        tableau[0, i + 1] = -program.constants[i]
        tableau[0, 0] -= program.constants[i] * target[i]
    for pivots in range(_GIVE_UP):
        bland = pivots >= _BLAND
        entering, gain = count + size, 0.0
        if -tableau[0, 0] <= enough:
            break
        for j in range(size):
            price[j] = -tableau[0, j + 1]
        for i in range(count):
            worth = -program.constants[i]
            for j in range(size):
                worth += price[j] * program.vectors[i, j]
            if worth > max(gain, _GAIN * program.constants[i], 1e-300):
                entering, gain = i, worth
                if bland:
                    break
        # Divided by `1 + gain`, prices that are not negative bound the least cost from below.
        hopeless = not bland and 0.0 < enough * (1.000001 + gain) < -tableau[0, 0]
        for j in range(size):
            hopeless &= price[j] >= 0.0
            if -price[j] > max(gain, _GAIN) and not (bland and gain > 0.0):
                entering, gain = count + j, -price[j]
        if gain == 0.0 or hopeless:
            break
        tableau[0, columns] = gain
        for i in range(1, rows):
            if entering >= count:
                rate = tableau[i, entering - count + 1]
            else:
                rate = 0.0
                for j in range(size):
                    rate -= tableau[i, j + 1] * program.vectors[entering, j]
            tableau[i, columns] = rate
        row = _leaving(tableau, basic, rows, columns, bland)
        if row == 0:
            break
        tableau[row, 0] = max(tableau[row, 0], 0.0)
        _pivot(tableau, rows, columns + 1, row, columns)
        basic[row] = entering
    for i in range(count):
        program.mix[i] = 0.0
    for i in range(1, rows):
        if basic[i] < count:
            program.mix[basic[i]] = max(tableau[i, 0], 0.0)
    return -tableau[0, 0]
