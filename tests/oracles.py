"""Slow, plain answers for small games, sharing no code with the solvers."""

import networkx as nx
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, vstack

from dpp_env import Game, Network

TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def digraph(game):
    """The game's map, with the user's labels."""
    network = game.network
    graph = nx.DiGraph()
    graph.add_nodes_from(network.labels)
    for tail, head, weight in zip(network.tails, network.heads, network.weights, strict=True):
        graph.add_edge(network.labels[tail], network.labels[head], weight=float(weight))
    return graph


def simple_routes(game):
    """Every (goal's place, path without loops from the start to that goal)."""
    graph = digraph(game)
    return [
        (place, tuple(path))
        for place, goal in enumerate(game.goals)
        for path in nx.all_simple_paths(graph, game.start, goal)
    ]


def simple_path_lp(game):
    """(value, least RoD), from one LP with a probability for each simple route.

    After each history the Defender takes the goal with the most expected length on the next step.
    """
    graph, routes, goals = digraph(game), simple_routes(game), game.num_goals
    unit = max(game.informed_costs.max(), 0.0) or 1.0
    histories, entries = {}, []
    for column, (goal, path) in enumerate(routes):
        for step in range(1, len(path)):
            row = histories.setdefault(path[:step], len(histories)) * goals + goal
            entries.append((row, column, graph[path[step - 1]][path[step]]["weight"] / unit))
    size = len(routes) + len(histories)
    entries += [(row, len(routes) + row // goals, -1.0) for row in range(len(histories) * goals)]
    rows, columns, values = np.reshape(entries, (-1, 3)).T
    places = (rows.astype(int), columns.astype(int))
    loads = coo_array((values, places), shape=(len(histories) * goals, size))

    types = np.array([goal for goal, _ in routes])
    lengths = np.array([nx.path_weight(graph, path, "weight") for _, path in routes]) / unit
    shortest = np.array([lengths[types == goal].min() for goal in range(goals)])
    cost, detour = np.full(size, 1.0 - game.leak), np.zeros(size)
    cost[: len(routes)] = game.leak * lengths + np.array(game.allocation)[types] / unit
    detour[: len(routes)] = lengths - shortest[types]
    by_goal = np.zeros((goals, size))
    by_goal[types, np.arange(len(routes))] = 1
    totals = (by_goal.sum(0)[None], [1.0]) if game.prior is None else (by_goal, game.prior)

    def least(objective, matrix, limits):
        result = linprog(objective, matrix, limits, *totals, options=TIGHT)
        assert result.status == 0, result.message
        return result.fun

    zeros = np.zeros(loads.shape[0])
    value = least(cost, loads, zeros)
    rod = least(detour, vstack([loads, coo_array(cost[None])]), [*zeros, value + 1e-11])
    return value * unit, rod * unit


def random_game(seed, prior=False, leak=False):
    """A game of 5 to 10 nodes and 1 to 5 goals. The start is now and then a goal."""
    rng = np.random.default_rng(seed)
    while True:
        nodes = int(rng.integers(5, 11))
        directed = rng.random() < 0.5
        count = int(nodes * rng.uniform(1.2, 1.9) * (1.6 if directed else 1))
        tails, heads = rng.integers(nodes, size=(2, count))
        weights = rng.integers(1, rng.choice([2, 4, 10, 1000]), count).astype(float)
        if rng.random() < 0.25:
            weights[rng.random(count) < 0.25] = 0
        if not directed:
            tails, heads, weights = np.r_[tails, heads], np.r_[heads, tails], np.tile(weights, 2)
        reached = nx.DiGraph(zip(tails.tolist(), heads.tolist(), strict=True))
        reached.add_node(0)
        candidates = sorted(nx.descendants(reached, 0)) + [0] * (rng.random() < 0.1)
        size = int(rng.choice([1, 2, 3, 4, 5], p=[0.04, 0.21, 0.3, 0.25, 0.2]))
        if len(candidates) >= size:
            break
    goals = tuple(rng.choice(candidates, size, replace=False).tolist())
    allocation = rng.integers(0, weights.max() + 1, size) * float(rng.random() < 0.4)
    shares = rng.integers(1, 10, size) * (np.arange(size) != rng.integers(1, 12))
    share = float(rng.choice([0.05, 0.2, 0.5, 0.9]))
    return Game(
        Network.from_arrays(range(nodes), tails, heads, weights),
        0,
        goals,
        tuple(allocation.tolist()),
        prior=tuple((shares / shares.sum()).tolist()) if prior else None,
        leak=share if leak else 0.0,
        name=f"random-{seed}",
    )


def many_goal_game(seed):
    """A sparse game of 11 to 14 nodes and 7 to 10 goals. By turns it has a prior, and a leak."""
    rng = np.random.default_rng([seed, 2])
    nodes, size = int(rng.integers(11, 15)), int(rng.integers(7, 11))
    tails = np.r_[rng.integers(np.arange(1, nodes)), rng.integers(nodes, size=5)]
    heads = np.r_[np.arange(1, nodes), rng.integers(nodes, size=5)]
    weights = np.tile(rng.integers(1, rng.choice([2, 5, 100]), len(tails)).astype(float), 2)
    shares = rng.integers(0, 6, size) + (np.arange(size) == 0)
    return Game(
        Network.from_arrays(range(nodes), np.r_[tails, heads], np.r_[heads, tails], weights),
        0,
        tuple(rng.choice(np.arange(1, nodes), size, replace=False).tolist()),
        tuple((rng.uniform(0, 1, size) * (rng.random() < 0.3)).tolist()),
        prior=tuple((shares / shares.sum()).tolist()) if seed % 2 else None,
        leak=float(rng.choice([0.02, 0.3])) if seed % 4 >= 2 else 0.0,
        name=f"many-goals-{seed}",
    )


def extreme_game(seed):
    """A game of 4 to 9 nodes whose weights run from 0.1 to a million, often with a variant."""
    rng = np.random.default_rng([seed, 1])
    nodes = int(rng.integers(4, 10))
    extra = int(rng.integers(0, 2 * nodes))
    tails = np.r_[rng.integers(np.arange(1, nodes)), rng.integers(nodes, size=extra)]
    heads = np.r_[np.arange(1, nodes), rng.integers(nodes, size=extra)]
    weights = 10 ** rng.uniform(-1, 6, len(tails))
    if rng.random() < 0.7:  # Ordinary streets, and a few roads of one huge length.
        huge = 10.0 ** rng.choice([3, 4, 6])
        weights = np.where(rng.random(len(tails)) < 0.25, huge, rng.uniform(0.1, 5, len(tails)))
    back = rng.random(len(tails)) < rng.choice([0.0, 0.5, 1.0], p=[0.2, 0.6, 0.2])
    tails, heads = np.r_[tails, heads[back]], np.r_[heads, tails[back]]
    size = min(int(rng.integers(2, 6)), nodes - 1)
    shares = rng.integers(0, 5, size) + (np.arange(size) == 0)
    return Game(
        Network.from_arrays(range(nodes), tails, heads, np.r_[weights, weights[back]].round(3)),
        0,
        tuple(rng.choice(np.arange(1, nodes), size, replace=False).tolist()),
        tuple((rng.uniform(0, 3, size) * (rng.random() < 0.2)).tolist()),
        prior=tuple((shares / shares.sum()).tolist()) if rng.random() < 0.35 else None,
        leak=float(rng.choice([0.001, 0.05, 0.3, 0.9])) if rng.random() < 0.3 else 0.0,
        name=f"extreme-{seed}",
    )
