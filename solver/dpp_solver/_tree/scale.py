"""Costs in a range that HiGHS can handle: it drops tiny coefficients and fails on huge ones."""

import numpy as np

from dpp_env import Game
from dpp_env._base import Bools, Floats, Ints

_CLOSED = 1e10


class Scale:
    """Costs are counted above the allocation that is paid anyway, in units of the informed trip."""

    def __init__(self, game: Game) -> None:
        allocation, distances = np.array(game.allocation), game.distances[game.start_index]
        if game.prior is None:
            self._base = allocation.min()
            extra = allocation - self._base
            trip = (distances + extra).min()
            self.enough: Floats = np.full(game.num_goals, trip)
            """By goal: no route that the Attacker would choose costs more than this."""
        else:
            self._base, extra = allocation @ game.prior, np.zeros(game.num_goals)
            trip, self.enough = distances @ game.prior, distances * (np.array(game.prior) > 0)
        self.unit = trip or min((cost for cost in distances + extra if cost > 0), default=1.0)
        self.r = self.capped(extra, np.arange(game.num_goals))

    def capped(self, costs: Floats, goals: Ints) -> Floats:
        """Scaled costs, with those too high to be worth paying cut to one that still is."""
        return np.minimum(costs / self.unit, 2 * self.enough[goals] / self.unit + 1)

    def closed(self, weights: Floats, goals: Ints) -> Bools:
        """Edges so long that an allocation at the level of rounding keeps the type off them."""
        return weights > _CLOSED * self.enough[goals]

    def value(self, objective: float) -> float:
        return float(self._base + objective * self.unit)
