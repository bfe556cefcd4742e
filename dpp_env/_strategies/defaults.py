"""The two strategies that an environment plays when it is given no opponent."""

from functools import cached_property

import numpy as np

from .._base import Floats, Ints
from .._game import edge_ends, edge_ranks, first_least, nodes_after
from .markov import MarkovAttacker, MarkovDefender


class ClosestGoalDefender(MarkovDefender):
    """The paper's default Defender: everything on the nearest goal, the first of them in a tie."""

    cacheable = True

    @cached_property
    def _table(self) -> Floats:
        """[edge], and the start last."""
        return np.eye(self.game.num_goals)[first_least(self.game.distances)[edge_ends(self.game)]]

    def allocations(self, edges: Ints, steps: Ints) -> Floats:
        return self._table.take(edges, axis=0)


class ShortestPathAttacker(MarkovAttacker):
    """Takes a shortest path to the first goal of least informed cost."""

    cacheable = True

    def goal_probabilities(self) -> list[float]:
        if self.game.prior is not None:
            return list(self.game.prior)
        return np.eye(self.game.num_goals)[first_least(self.game.informed_costs)].tolist()

    def move_probabilities(self, goals: Ints, edges: Ints, steps: Ints) -> Floats:
        taken = self.game.shortest_edges[nodes_after(self.game, edges), goals]
        moves = np.zeros((len(edges), self.game.network.max_degree))
        rows = np.flatnonzero(taken >= 0)
        moves[rows, edge_ranks(self.game, taken[rows])] = 1
        return moves
