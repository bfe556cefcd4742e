"""The two small programs in exact arithmetic, for when a check finds the quick answer wrong.

That happens where edges differ a millionfold. Floats are fractions, so nothing is rounded here
until the answer is written. That would take minutes on a large program, which goes to HiGHS first.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from dpp_env._base import Floats

_LARGE = 1000
"""Entries of a program's matrix."""
_exact: Any = np.frompyfunc(Fraction, 1, 1)


def exact_maximin(rows: Floats, constants: Floats) -> tuple[Floats, Floats]:
    """The π that maximises the least of `constants + π @ rows`, and the dual mixture."""
    if rows.size > _LARGE:
        shifted = rows + constants + 1 - (rows + constants).min()
        if answer := _pack_by_highs(shifted, np.ones(len(rows)), np.ones(len(constants))):
            return answer[1] / answer[1].sum(), answer[0] / answer[0].sum()
    payoff = _exact(rows) + _exact(constants)
    payoff += 1 - payoff.min()
    mix, point = _pack(
        payoff, np.full(len(rows), Fraction(1)), np.full(len(constants), Fraction(1))
    )
    return (point / point.sum()).astype(float), (mix / mix.sum()).astype(float)


def exact_cover(vectors: Floats, costs: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The cheapest mixture of vectors that is at least `target`, and the dual prices."""
    if vectors.size > _LARGE and (answer := _pack_by_highs(vectors, costs, target)):
        prices, mix = answer
        if (mix @ vectors >= target * (1 - 1e-9)).all():
            excess = np.divide(vectors @ prices, costs, out=np.ones(len(costs)), where=costs > 0)
            return mix, prices / max(excess.max(), 1.0)
    prices, mix = _pack(_exact(vectors), _exact(costs), _exact(target))
    return mix.astype(float), prices.astype(float)


def _pack_by_highs(matrix: Floats, limits: Floats, worth: Floats) -> tuple[Floats, Floats] | None:
    """The program of `_pack` in floating-point numbers; None if HiGHS fails."""
    from scipy.optimize import linprog

    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    result = linprog(-worth, matrix, limits, method="highs-ds", options=tight)
    if result.status != 0:
        return None
    return np.maximum(result.x, 0.0), np.maximum(-result.ineqlin.marginals, 0.0)


def _pack(matrix: Floats, limits: Floats, worth: Floats) -> tuple[Floats, Floats]:
    """Maximise `worth·x` with `matrix @ x ≤ limits` and `x ≥ 0`. Returns x and the dual.

    The limits are not negative, and the optimum is finite. Bland's rule takes over after a pivot
    that gains nothing, so the method ends.
    """
    rows, columns = matrix.shape
    tableau = np.block([[matrix, limits[:, None]], [-worth[None], np.array([[Fraction(0)]])]])
    free, basic, stalled = np.arange(columns), columns + np.arange(rows), False
    while len(rising := np.flatnonzero(tableau[-1, :-1] < 0)):
        column = rising[(free[rising] if stalled else tableau[-1, rising]).argmin()]
        rates = tableau[:, column].copy()
        step, _, row = min(
            (tableau[i, -1] / rates[i], basic[i], i) for i in np.flatnonzero(rates[:-1] > 0)
        )
        tableau[:, column], tableau[row, column] = Fraction(0), Fraction(1)
        pivot = tableau[row] / rates[row]
        moved = np.flatnonzero(rates)
        tableau[moved] -= np.outer(rates[moved], pivot)
        tableau[row] = pivot
        basic[row], free[column], stalled = free[column], basic[row], step == 0
    values = np.full((2, columns + rows), Fraction(0))
    values[0, basic], values[1, free] = tableau[:-1, -1], tableau[-1, :-1]
    return values[0, :columns], values[1, columns:]
