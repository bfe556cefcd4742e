"""A smoothed best response to a Defender that reads the last edge.

Each move costs a little extra. Among the moves that come closer to the goal in these costs, the
Attacker plays the softmin. Such routes have no loops, so one sweep each way is exact.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dpp_env._base import Floats, Ints
from dpp_env._game import rates
from dpp_solver._kernels import compiled, kernel

from .position_tables import PositionTables


class Response(NamedTuple):
    costs: Floats
    """Each type's smoothed cost."""
    moves: Floats
    """(positions, goals, moves) probabilities, wherever the goal is in reach."""
    reach: Floats
    """(positions, goals) the chance that a type comes by."""
    loads: Floats
    """(positions, goals) the mean length of the move from there, times `reach`: the cost's
    gradient in that type's charge."""


class Responder:
    def __init__(self, tables: PositionTables) -> None:
        self._tables = tables
        size, width = tables.successors.shape
        after = tables.successors.ravel()
        moves = np.flatnonzero(after)
        self._moves = moves = moves[np.argsort(after[moves], kind="stable")]
        indptr = np.searchsorted(after[moves], np.arange(size + 1))
        self._backward = csr_array(
            (np.ones(len(moves)), (moves // width).astype(np.int32), indptr.astype(np.int32)),
            shape=(size, size),
        )

    def respond(self, allocations: Floats, temperature: float) -> Response:
        tables = self._tables
        charges = rates(tables.leak, np.ascontiguousarray(allocations.T))
        prices = tables.weights * charges[:, :, None] + temperature
        values, (reach, loads) = np.full(charges.shape, np.inf), np.zeros((2, *charges.shape))
        for goal, moves in enumerate(prices):
            order = self._nearest_first(goal, moves)
            compiled(_soften)(tables, goal, order, temperature, moves, values[goal])
            compiled(_push)(tables, order, moves, reach[goal], loads[goal])
        return Response(
            tables.allocation + values[:, 0], prices.transpose(1, 0, 2), reach.T, loads.T
        )

    def _nearest_first(self, goal: int, prices: Floats) -> Ints:
        """The positions from which the goal can be reached."""
        self._backward.data = prices.ravel()[self._moves]
        targets = np.flatnonzero(self._tables.arrived[:, goal])
        distances = dijkstra(self._backward, indices=targets, min_only=True)
        return np.argsort(distances)[: np.isfinite(distances).sum()]


@kernel
def _soften(
    tables: PositionTables,
    goal: int,
    order: Ints,
    temperature: float,
    moves: Floats,
    values: Floats,
) -> None:
    """Fill in the softmin of the routes' prices, and turn each move's price into its chance."""
    width = moves.shape[1]
    for position in order:
        least, total = np.inf, 0.0
        for move in range(width):
            legal = tables.legal[position, goal, move]
            moves[position, move] += values[tables.successors[position, move]] if legal else np.inf
            least = min(least, moves[position, move])
        for move in range(width):
            gap = moves[position, move] - least
            moves[position, move] = np.exp(-gap / temperature) if gap < np.inf else 0.0
            total += moves[position, move]
        if total > 0:
            values[position] = least - temperature * np.log(total)
            for move in range(width):
                moves[position, move] /= total
        elif tables.arrived[position, goal]:
            values[position] = 0.0


@kernel
def _push(tables: PositionTables, order: Ints, moves: Floats, reach: Floats, loads: Floats) -> None:
    """Send one Attacker from the start along `moves`, and add up its loads."""
    reach[0] = 1.0
    for place in range(len(order) - 1, -1, -1):
        position = order[place]
        for move in range(moves.shape[1]):
            flow = reach[position] * moves[position, move]
            reach[tables.successors[position, move]] += flow
            loads[position] += flow * tables.weights[position, move]
