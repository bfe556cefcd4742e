"""The value of a small game with sensors, from an LP that knows no graph of sightings."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from dpp_env import Game, Network


def street_walks(game, most_steps):
    """Every (goal's place, ((node, time), ...)) of so few steps, loops and detours included."""
    streets = game.streets
    goals = [streets.index(goal) for goal in game.goals]
    open_walks = [((streets.index(game.start), 0),)]
    while open_walks:
        walk = open_walks.pop()
        node, time = walk[-1]
        nodes = [step[0] for step in walk]
        if node in goals and nodes.count(node) == 1:
            yield goals.index(node), walk
        if len(walk) <= most_steps and not set(goals) <= set(nodes):
            for edge in range(streets.indptr[node], streets.indptr[node + 1]):
                step = int(streets.heads[edge]), time + int(streets.weights[edge])
                open_walks.append((*walk, step))


def knowledge(game, walk):
    """For each unit of time on a walk, all that the Defender's choice may then depend on."""
    sensors = {game.streets.index(sensor) for sensor in game.sensors}
    sightings = [step for step in walk[1:] if step[0] in sensors]
    return [
        (tuple(s for s in sightings if s[1] <= now), now if game.reaction == "anytime" else None)
        for now in range(walk[-1][1])
    ]


def street_walk_lp(game, most_steps=8):
    """The value, if weights are whole. Whatever it knows, the Defender guards the likeliest."""
    walks, goals = list(street_walks(game, most_steps)), game.num_goals
    known, loads = {}, defaultdict(float)
    for column, (goal, walk) in enumerate(walks):
        for what in knowledge(game, walk):
            loads[known.setdefault(what, len(known)) * goals + goal, column] += 1
    for row in range(len(known) * goals):
        loads[row, len(walks) + row // goals] = -1
    places = np.reshape(list(loads), (-1, 2)).T.astype(int)
    size = len(walks) + len(known)
    matrix = coo_array((list(loads.values()), tuple(places)), shape=(len(known) * goals, size))
    cost, by_goal = np.full(size, 1.0 - game.leak), np.zeros((goals, size))
    for column, (goal, walk) in enumerate(walks):
        cost[column] = game.leak * walk[-1][1] + game.allocation[goal]
        by_goal[goal, column] = 1
    totals = (by_goal.sum(0)[None], [1.0]) if game.prior is None else (by_goal, game.prior)
    result = linprog(cost, matrix, np.zeros(matrix.shape[0]), *totals)
    assert result.status == 0, result.message
    return result.fun


def random_sensor_game(seed):
    """5 to 7 nodes and any variant. Now and then an edge has length 0, or the start is a goal."""
    rng = np.random.default_rng(seed)
    while True:
        nodes = int(rng.integers(5, 8))
        tails, heads = rng.integers(nodes, size=(2, nodes + 2))
        weights = rng.integers(rng.random() > 0.2, 5, len(tails))
        back = rng.random(len(tails)) < 0.6
        streets = Network.from_arrays(
            range(nodes), [*tails, *heads[back]], [*heads, *tails[back]], [*weights, *weights[back]]
        )
        reached = np.flatnonzero(streets.reached_from(0))
        if len(reached) >= 5:
            break
    size = int(rng.integers(2, 4))
    # The far nodes make the better goals: the Attacker has choices on the way.
    far = reached[np.argsort(-Game(streets, 0, tuple(reached.tolist())).informed_costs)]
    goals = rng.permutation(far[: size + 1])[:size].tolist()
    shares = rng.integers(1, 10, size)
    game = Game(
        streets,
        0,
        tuple(goals),
        tuple(rng.integers(0, 3, size) * float(rng.random() < 0.3)),
        prior=tuple(shares / shares.sum()) if rng.random() < 0.4 else None,
        leak=0.25 * (rng.random() < 0.25),
        name=f"random-{seed}",
        sensors=tuple(np.flatnonzero(rng.random(nodes) < rng.uniform(0.2, 0.8)).tolist()),
        reaction=("anytime", "sighting")[seed % 2],
    )
    if 0 not in goals and rng.random() < 0.08:
        return replace(
            game, goals=(0, *goals[1:]), goal_names=(), allocation=(4, *[0] * (size - 1))
        )
    return game
