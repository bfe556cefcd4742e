"""The compiled kernels against plain twins."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog

from dpp_solver._graph.heap import SLOT, pop, push
from dpp_solver._graph.search_graph import search_graph_of
from dpp_solver._graph.simplex import cheapest_cover, maximin, new_program
from dpp_solver._graph.start_plans.filling import build_table, members_of
from dpp_solver._kernels import compiled
from oracles import random_game


def nucleolus(vectors, constants):
    """Raise the least slack, hold the slacks that can rise no further, and repeat."""
    size, floors = vectors.shape[1], {}
    while len(floors) < len(constants):
        loose = np.array([row not in floors for row in range(len(constants))], float)
        held = constants - [floors.get(row, 0.0) for row in range(len(constants))]
        result = linprog(
            [*np.zeros(size), -1],
            np.column_stack([-vectors, loose]),
            held + 1e-12,
            [[*np.ones(size), 0]],
            [1],
            [(0, None)] * size + [(None, None)],
        )
        for row in np.flatnonzero(loose * -result.ineqlin.marginals > 1e-9):
            floors[row] = result.x[-1]
    return result.x[:-1]


@pytest.mark.parametrize("seed", range(30))
def test_maximin_is_the_nucleolus_and_its_dual_proves_it(seed):
    rng = np.random.default_rng(seed)
    size, extra = rng.integers(1, 6), rng.integers(1, 8)
    vectors = np.vstack([np.eye(size), rng.integers(0, 2, (extra, size)) / rng.integers(1, 3)])
    constants = rng.integers(0, 4, len(vectors)) / 4 if seed % 2 else rng.random(len(vectors))
    program = new_program(len(vectors), size)
    program.vectors[: len(vectors)], program.constants[: len(vectors)] = vectors, constants
    least = maximin(program, len(vectors), size)
    assert program.point == pytest.approx(nucleolus(vectors, constants), abs=1e-7)
    mix = program.mix[: len(vectors)]
    assert mix.sum() == pytest.approx(1)
    assert mix @ constants + (mix @ vectors).max() == pytest.approx(least)


@pytest.mark.parametrize("seed", range(30))
def test_cheapest_cover_is_the_lp(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 6)
    vectors = np.vstack([np.eye(size), rng.integers(0, 3, (12, size)) / 2])
    target, count = rng.random(size), len(vectors)
    program = new_program(count, size)
    program.vectors[:count], program.constants[:count] = vectors, rng.integers(0, 5, count)
    best = linprog(program.constants[:count], -vectors.T, -target).fun
    assert cheapest_cover(program, count, size, target, -1.0) == pytest.approx(best)
    assert (program.mix[:count] @ vectors >= target - 1e-12).all()
    assert program.point @ target == pytest.approx(best)
    program.constants[:count] = 1
    best = linprog(np.ones(count), -vectors.T, -target).fun
    for factor in (0.99, 1.01):
        found = cheapest_cover(program, count, size, target * factor / best, 1.0)
        assert (found <= 1) == (factor < 1)


def test_the_heap_sorts():
    keys = np.random.default_rng(0).random(200)
    heap = np.zeros(201, SLOT)
    for item, key in enumerate(keys):
        push(heap, key, item)
    assert [pop(heap) for _ in keys] == np.argsort(keys).tolist()


@pytest.mark.parametrize("seed", range(12))
def test_the_steiner_table_is_the_best_joint_walk(seed):
    """Brute force: at every step, try every way to send the types along the edges."""
    game = random_game(seed, leak=seed % 2 == 1)
    graph = search_graph_of(game, np.array([game.start_index]))
    goals = list(range(min(game.num_goals, 3)))
    steiner = build_table(game, graph, [goals], compiled, lambda: False)

    @cache
    def best(node, types, steps):
        types = tuple(goal for goal in types if game.goal_indices[goal] != node)
        if not types or steps == 0:
            return np.inf if types else 0.0
        options = [np.inf]
        for edges in itertools.product(range(*graph.indptr[node : node + 2]), repeat=len(types)):
            cost = max(graph.weights[list(edges)]) + graph.toll[edges, types].sum()
            for edge in set(edges):
                group = tuple(g for g, taken in zip(types, edges, strict=True) if taken == edge)
                cost += best(graph.heads[edge], group, steps - 1)
            options.append(cost)
        return min(options)

    for subset in range(len(steiner.subsets)):
        types = tuple(goal for goal, _ in members_of(steiner, subset))
        expected = best(game.start_index, types, game.network.num_nodes)
        assert steiner.cost[game.start_index, subset] == pytest.approx(expected)
