"""A game as look-up tables."""

import numpy as np

from .._base import require_memory
from .game import Game
from .transitions import edge_ranks, first_least, keeps_in_reach

# Tables by edge end in three more rows, which these numbers reach from the back. The last, -1, is
# the start before the first move.
CHOOSING = -2
"""In place of an edge: the goal step is still to come."""
BLANK = -3
"""In place of an edge: the time before the episode, in a stack of observations."""


class TransitionTables:
    """What each action leads to. A *place* is a node's number, or `num_nodes` at the goal step."""

    def __init__(self, game: Game) -> None:
        network, goals = game.network, np.arange(game.num_goals)
        self.num_actions = max(game.num_goals, network.max_degree)
        shape = (network.num_nodes + 1, game.num_goals, self.num_actions + 1)
        require_memory(9 * shape[0] * shape[1] * shape[2])

        self.places = np.append(network.heads, [network.num_nodes] * 2 + [game.start_index])
        self.weights = np.append(network.weights, np.zeros(3))
        self.allocation = np.array(game.allocation, np.float64)

        self.legal = np.zeros(shape, np.int8)
        """[place, goal, action]: whether the mask allows it."""
        self.successors = np.full(shape, -1, np.int64)
        """[place, goal, action]: the edge taken; for an illegal action, that of a shortest path."""
        self.successors[:-1] = game.shortest_edges[:, :, None]
        edge, goal = np.nonzero(keeps_in_reach(game))
        entries = (network.tails[edge], goal, edge_ranks(game, edge))
        self.legal[entries], self.successors[entries] = 1, edge
        # The last observation of an episode has a mask too, and some learners sample from it.
        self.legal[game.goal_indices, goals, 0] = 1

        self.choices = np.empty(shape[1:], np.int64)
        """[goal drawn, action]: the goal after the goal step."""
        if game.prior is None:
            self.legal[-1, :, goals] = 1
            self.choices[:] = first_least(game.informed_costs)
            self.choices[:, goals] = goals
        else:
            self.legal[-1, goals, goals] = 1
            self.choices[:] = goals[:, None]
