"""Environments on games with sensors, against an LP over street walks."""

import gymnasium
import numpy as np
import pytest

from dpp_solver import solve
from street_walks import random_sensor_game, street_walk_lp


@pytest.mark.parametrize("seed", range(8))
def test_the_equilibrium_earns_the_value_of_the_game_on_the_streets(seed):
    game, count = random_sensor_game(seed), 600
    solution, labels = solve(game), game.network.labels
    env = gymnasium.make("DPP-Defender-v0", game=game, opponent=solution.attacker).unwrapped
    rng, returns = np.random.default_rng(seed), np.zeros(count)
    for episode in range(count):
        env.reset(seed=episode)
        done = False
        while not done:
            pick = rng.choice(game.num_goals, p=solution.defender.allocation(env.path))
            _, reward, done, _, info = env.step(pick)
            returns[episode] += reward
        assert not info["out_of_time"]
        assert set(env.path) <= set(labels)
        assert game.street_route(env.path)[-1] == game.goals[info["goal"]]
    error = 4 * returns.std() / np.sqrt(count)
    assert returns.mean() == pytest.approx(street_walk_lp(game), abs=error + 1e-9)
