"""The simplest baselines. Two of them are the environments' default opponents."""

import numpy as np

from dpp_env._base import Floats, Ints
from dpp_env._strategies import ClosestGoalDefender, MarkovDefender, ShortestPathAttacker

__all__ = ["ClosestGoalDefender", "ShortestPathAttacker", "UniformDefender"]


class UniformDefender(MarkovDefender):
    """Spreads evenly over all goals.

    Args:
        game: The game.
    """

    cacheable = True

    def allocations(self, edges: Ints, steps: Ints) -> Floats:
        """π for a batch of paths.

        Args:
            edges: Each path's last edge; -1 before the first move.
            steps: Each path's number of moves.

        Returns:
            (batch, goals) probabilities.
        """
        return np.full((len(edges), self.game.num_goals), 1 / self.game.num_goals)
