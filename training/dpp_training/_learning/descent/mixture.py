"""The choice of goal that makes the Attacker's own worst case least, given its moves."""

import numpy as np
from scipy.optimize import linprog

from dpp_env._base import Floats

_CUTS = 120
_TOLERANCE = 5e-5


def best_mixture(rows: Floats, rest: Floats, guess: Floats) -> Floats:
    """Minimise `Σ max(rows * γ) + rest · γ` over probabilities γ, by cutting planes.

    The function is convex, and is the greatest of linear ones: one for each way to pick an entry
    of every row, which is to say one for each Defender.
    """
    count, cuts = len(rest), []
    mixture, best, least = guess, guess, np.inf
    for _ in range(_CUTS):
        picks = (rows * mixture).argmax(axis=1)
        cut = rest + np.bincount(picks, rows[np.arange(len(rows)), picks], count)
        if cut @ mixture < least:
            best, least = mixture, float(cut @ mixture)
        cuts.append(np.append(cut, -1.0))
        bound = linprog(
            np.append(np.zeros(count), 1.0),
            A_ub=cuts,
            b_ub=np.zeros(len(cuts)),
            A_eq=[np.append(np.ones(count), 0.0)],
            b_eq=[1.0],
        )
        if not bound.success or least - bound.fun <= _TOLERANCE * least:
            break
        mixture = np.maximum(bound.x[:-1], 0.0)
    return best / best.sum()
