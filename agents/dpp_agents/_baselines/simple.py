"""The simplest baselines. Two of them are the environments' default opponents."""

import numpy as np

from dpp_env._base import Floats, Ints
from dpp_env._strategies import ClosestGoalDefender, MarkovDefender, ShortestPathAttacker

__all__ = ["ClosestGoalDefender", "ShortestPathAttacker", "UniformDefender"]


class UniformDefender(MarkovDefender):
    """Spreads evenly over all goals."""

    cacheable = True

    def allocations(self, edges: Ints, steps: Ints) -> Floats:
        return np.full((len(edges), self.game.num_goals), 1 / self.game.num_goals)
