"""The two strategies that an environment plays when it is given no opponent."""

from functools import cached_property

import numpy as np

from .._base import Floats, Ints
from .._game import edge_ends, edge_ranks, first_least, nodes_after
from .markov import MarkovAttacker, MarkovDefender


class ClosestGoalDefender(MarkovDefender):
    """The paper's default Defender: everything on the nearest goal, the first of them in a tie.

    Args:
        game: The game.
    """

    cacheable = True

    @cached_property
    def _table(self) -> Floats:
        """[edge], and the start last."""
        return np.eye(self.game.num_goals)[first_least(self.game.distances)[edge_ends(self.game)]]

    def allocations(self, edges: Ints, steps: Ints) -> Floats:
        """π for a batch of paths.

        Args:
            edges: Each path's last edge; -1 before the first move.
            steps: Each path's number of moves.

        Returns:
            (batch, goals) probabilities.
        """
        return self._table.take(edges, axis=0)


class ShortestPathAttacker(MarkovAttacker):
    """Takes a shortest path to the first goal of least informed cost.

    Args:
        game: The game.
    """

    cacheable = True

    def goal_probabilities(self) -> list[float]:
        """γ_type: the choice of goal. A game's prior overrides it.

        Returns:
            One probability per goal.
        """
        if self.game.prior is not None:
            return list(self.game.prior)
        return np.eye(self.game.num_goals)[first_least(self.game.informed_costs)].tolist()

    def move_probabilities(self, goals: Ints, edges: Ints, steps: Ints) -> Floats:
        """γ^θ for a batch of paths.

        Args:
            goals: Each path's goal, as a place in `game.goals`.
            edges: Each path's last edge; -1 before the first move.
            steps: Each path's number of moves.

        Returns:
            (batch, network.max_degree) probabilities of the out-edges by rank.
        """
        taken = self.game.shortest_edges[nodes_after(self.game, edges), goals]
        moves = np.zeros((len(edges), self.game.network.max_degree))
        rows = np.flatnonzero(taken >= 0)
        moves[rows, edge_ranks(self.game, taken[rows])] = 1
        return moves
