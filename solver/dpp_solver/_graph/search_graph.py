"""The game as the search sees it.

The search leaves out what no Defender can change. With a leak ρ, type θ pays `ρ·d(s0, θ)`
whatever happens; the rest, divided by `1 − ρ`, is `w·π[θ]` a step plus a *toll* of `ρ/(1 − ρ)`
times the step's detour `w + d(t, θ) − d(s, θ)`. A slightly higher toll favours short routes,
which is how the equilibrium of least RoD is found.
"""

from typing import NamedTuple

import numpy as np

from dpp_env import Game
from dpp_env._base import Bools, Floats, Ints


class SearchGraph(NamedTuple):
    indptr: Ints
    heads: Ints
    weights: Floats
    toll: Floats
    """(edges, goals); infinite where the goal is out of reach after the edge, or it is closed."""
    distance: Floats
    """(nodes, goals): d(s, θ), and 0 where the goal is out of reach."""
    arriving_indptr: Ints
    arriving: Ints
    """(edges, 2): each edge and its tail, ordered by head."""


_CLOSED = 1e10
"""An edge this many times as long as the whole trip is closed: using it could change the value by
about the inverse share at most, and the step LP cannot resolve that."""


def closed_edges(game: Game, starts: Ints) -> Bools:
    distance = game.distances[starts]
    trips = (
        (distance + game.allocation).min(axis=1)
        if game.prior is None
        else distance[:, np.array(game.prior) > 0]
    )
    return game.network.weights > _CLOSED * (trips.max() or np.inf)


def search_graph_of(game: Game, starts: Ints, surcharge: float = 0.0) -> SearchGraph:
    """The graph whose toll is `surcharge` above the leak's."""
    network = game.network
    reachable = np.isfinite(game.distances)
    distance = np.where(reachable, game.distances, 0.0)
    detour = network.weights[:, None] + distance[network.heads] - distance[network.tails]
    toll = np.maximum(detour, 0.0) * (game.leak / (1 - game.leak) + surcharge)
    toll[~reachable[network.heads]] = np.inf
    toll[closed_edges(game, starts)] = np.inf
    order = np.argsort(network.heads, kind="stable")
    return SearchGraph(
        np.array(network.indptr),
        np.array(network.heads),
        np.array(network.weights),
        toll,
        distance,
        np.searchsorted(network.heads[order], np.arange(network.num_nodes + 1)),
        np.column_stack([order, network.tails[order]]),
    )
