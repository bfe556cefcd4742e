"""Small Stable-Baselines3 models, and the same policies written out by hand."""

import io

import numpy as np
import pytest
import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO

import dpp_agents
import dpp_env

GRID = dpp_env.load_game("grid-5")
FROM_POLICY = {
    "attacker": dpp_agents.attacker_from_policy,
    "defender": dpp_agents.defender_from_policy,
}


def trained(env, algorithm=PPO, steps=24, **learning):
    """A model with large random weights, so that a wrong observation gives a different answer."""
    name = "MultiInput" if isinstance(env.observation_space, spaces.Dict) else "Mlp"
    network, settings = {"net_arch": [8]}, {"n_steps": 24, "batch_size": 24, "n_epochs": 0}
    if algorithm is RecurrentPPO:
        name, network = f"{name}Lstm", network | {"lstm_hidden_size": 4}
    if algorithm is DQN:
        settings = {"buffer_size": 100}
    torch.manual_seed(0)
    np.random.seed(0)  # noqa: NPY002 (DQN explores with it)
    model = algorithm(f"{name}Policy", env, policy_kwargs=network, **settings)
    model.train = lambda *_, **__: None  # Only the steps matter, not what they teach.
    model.learn(steps * model.n_envs, **learning)
    del model.train
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=0.6)
    return model


def reloaded(model, **keywords):
    model.save(file := io.BytesIO())
    return type(model).load(file, **keywords)


def by_hand(model, transform=lambda seen: seen[-1], masks=lambda seen: seen["action_mask"]):
    """A recurrent function of plain observations. `transform` gets the episode's so far."""

    @torch.no_grad()
    def policy(observation, memory):
        seen, state = memory or ([], None)
        seen = [*seen, observation]
        shown, network = transform(seen), model.policy
        if isinstance(model, DQN):
            return int(model.predict(shown, deterministic=True)[0]), (seen, None)
        tensors = network.obs_to_tensor(shown)[0]
        if isinstance(model, RecurrentPPO):
            blank = torch.zeros(network.lstm_hidden_state_shape)
            found, state = network.get_distribution(
                tensors, state or (blank, blank), torch.zeros(1)
            )
        elif isinstance(model, MaskablePPO):
            found = network.get_distribution(tensors, masks(observation).astype(bool))
        else:
            found = network.get_distribution(tensors)
        return found.distribution.probs[0], (seen, state)

    return policy


def assert_same_play(side, found, expected, game=GRID):
    """Both strategies give the same answers along random paths, in the same game."""
    assert found.max_cycles == expected.max_cycles
    network, rng = game.network, np.random.default_rng(0)
    if side == "attacker":
        assert found.goal_probabilities() == pytest.approx(expected.goal_probabilities(), abs=1e-4)
    for goal in game.goals:
        path = [game.start]
        while path[-1] != goal and len(path) <= min(found.max_cycles or 6, 6):
            if side == "attacker":
                assert found.moves(goal, path) == pytest.approx(
                    expected.moves(goal, path), abs=1e-4
                )
            else:
                assert found.allocation(path) == pytest.approx(expected.allocation(path), abs=1e-4)
            node = network.index(path[-1])
            path.append(
                network.labels[network.heads[rng.integers(*network.indptr[node : node + 2])]]
            )
