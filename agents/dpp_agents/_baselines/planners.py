"""Deceptive Attackers from the literature. Each takes one fixed route to each goal."""

from collections.abc import Sequence

import numpy as np

from dpp_env import Game
from dpp_env._base import Floats
from dpp_env._game import first_least, shortest_route
from dpp_env._strategies import RouteAttacker

from .observers import BoltzmannObserver, Observer, entropy


class DecoyAttacker(RouteAttacker):
    """π_d1: goes to the decoy, then to its goal. Goals are drawn evenly unless given."""

    def __init__(self, game: Game, goal_probabilities: Sequence[float] | None = None) -> None:
        routes = []
        for goal in range(game.num_goals):
            decoy, _ = _decoy(game, goal)
            onward = shortest_route(game, int(game.goal_indices[decoy]), goal)
            routes.append(shortest_route(game, game.start_index, decoy) + onward[1:])
        super().__init__(game, routes, goal_probabilities)


class TargetAttacker(RouteAttacker):
    """π_d2: goes straight to the last deceptive node of the decoy's path, then to its goal."""

    def __init__(self, game: Game, goal_probabilities: Sequence[float] | None = None) -> None:
        routes = []
        for goal in range(game.num_goals):
            decoy, radius = _decoy(game, goal)
            onward = shortest_route(game, int(game.goal_indices[decoy]), goal)
            outside = game.distances[onward, goal] >= radius * (1 - 1e-12)
            onward = onward[max(int(outside.sum()) - 1, 0) :]
            to_target = Game(game.network, game.start, (game.network.labels[onward[0]],), (0.0,))
            routes.append(shortest_route(to_target, game.start_index, 0) + onward[1:])
        super().__init__(game, routes, goal_probabilities)


class AmbiguousAttacker(RouteAttacker):
    """Of the moves that get closer to its goal, takes the one that leaves an observer least sure.

    The default observer is Boltzmann's. In a tie it takes the smaller detour.
    """

    def __init__(
        self,
        game: Game,
        goal_probabilities: Sequence[float] | None = None,
        observer: Observer | None = None,
    ) -> None:
        doubt = entropy((observer or BoltzmannObserver(game)).beliefs)
        routes = [_ambiguous_route(game, goal, doubt) for goal in range(game.num_goals)]
        super().__init__(game, routes, goal_probabilities)


def _decoy(game: Game, goal: int) -> tuple[int, float]:
    """The goal that keeps an observer wrong until nearest to `goal`, and that distance.

    If no other goal leads to `goal`, it is its own decoy.
    """
    from_start = game.distances[game.start_index]
    radii = (game.distances[game.goal_indices, goal] + from_start[goal] - from_start) / 2
    radii[goal] = np.inf
    if np.isinf(radii).all():
        return goal, 0.0
    decoy = int(first_least(np.maximum(radii, 0)))
    return decoy, float(radii[decoy])


def _ambiguous_route(game: Game, goal: int, doubt: Floats) -> list[int]:
    network, distances = game.network, game.distances[:, goal]
    route = [game.start_index]
    while (node := route[-1]) != game.goal_indices[goal]:
        edges = np.arange(network.indptr[node], network.indptr[node + 1])
        edges = edges[distances[network.heads[edges]] < distances[node] * (1 - 1e-12)]
        edge = game.shortest_edges[node, goal]
        if len(edges):
            doubts = doubt[network.heads[edges]]
            edges = edges[doubts >= doubts.max() * (1 - 1e-9)]
            edge = edges[first_least(network.weights[edges] + distances[network.heads[edges]])]
        route.append(int(network.heads[edge]))
    return route
