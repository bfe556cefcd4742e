"""The graph of what a Defender remembers, and that Defender as a certificate's states."""

from typing import NamedTuple

import numpy as np

from dpp_env import Game
from dpp_env._base import Floats, Ints

from ..._certificate import States, ranges
from .sweeps import MOVE, Positions


class Memory(NamedTuple):
    """Positions, with their places on the map. Position 0 is the start."""

    positions: Positions
    node: Ints
    number: Ints
    """The position of each node; or of each edge, and then of the start."""


def memory_of(game: Game, away: Floats, edges: bool) -> Memory:
    """A position for each node, or for each edge and the start. `away` is d(s0, s)."""
    network = game.network
    if edges:
        node, after = np.append(network.heads, game.start_index), np.arange(network.num_edges)
        far = np.append(away[network.tails] + network.weights, -1.0)
    else:
        node, after, far = np.arange(network.num_nodes), network.heads, away.copy()
        far[game.start_index] = -1.0
    order = far.argsort(kind="stable")[: np.count_nonzero(far < np.inf)]
    number, node = np.zeros(len(far), np.int64), node[order]
    number[order] = np.arange(len(order))
    degree = np.diff(network.indptr)[node]
    leaving = ranges(network.indptr[node], degree)
    ends, weights = number[after][leaving], network.weights[leaving]
    logs = np.log(np.maximum(network.weights, 1e-100))[leaving]
    by_end = ends.argsort(kind="stable")
    out, into = np.empty((2, len(ends)), MOVE)
    out["end"], out["weight"], out["log"] = ends, weights, logs
    into["end"], into["weight"] = np.repeat(np.arange(len(node)), degree)[by_end], weights[by_end]
    out["fee"] = fees = np.repeat(np.log(np.maximum(degree, 1.2)), degree)
    into["fee"] = fees[by_end]
    goal = np.full(network.num_nodes, -1)
    goal[game.goal_indices] = np.arange(game.num_goals)
    first_in = np.append(0, np.bincount(ends, minlength=len(node)).cumsum())
    return Memory(
        Positions(np.append(0, degree.cumsum()), out, first_in, into, goal[node]), node, number
    )


def states_of(game: Game, memory: Memory, allocation: Floats, owed: Floats) -> States:
    """One state for each position. `owed` is in the units of the ascent."""
    goals, target = game.num_goals, np.append(0, memory.positions.out["end"])
    shares = allocation[:, :goals] / allocation[:, :goals].sum(axis=1, keepdims=True)
    # A type that cannot come here owes nothing. Claims above the start's would only slow the check.
    claim = np.minimum(owed[:, :goals], owed[0, :goals]) * (1 - game.leak)
    return States(
        node=memory.node,
        claim=claim,
        allocation=shares,
        first=np.arange(len(target) + 1),
        target=target,
        weight=np.ones(len(target)),
    )
