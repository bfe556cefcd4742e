"""A strategy made from a policy plays as the policy does in the environment."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

import dpp_agents
import dpp_env
import dpp_solver
from dpp_env._strategies.checked import CheckedAttacker, CheckedDefender
from dpp_env._strategies.markov import path_edges
from oracles import random_game

A, D = "attacker_0", "defender_0"
FORK, GRID = dpp_env.load_game("fork"), dpp_env.load_game("grid-5")
FROM_POLICY = {A: dpp_agents.attacker_from_policy, D: dpp_agents.defender_from_policy}


def scrambler(seen, memory=None):
    """A recurrent policy that reads everything, disobeys the mask and mutates its memory."""
    memory = np.zeros(1) if memory is None else memory
    inputs = np.concatenate([seen["observation"], seen["action_mask"]])
    memory += inputs @ np.sin(np.arange(len(inputs)))
    weights = np.exp(np.sin(3 * memory * np.arange(1, len(seen["action_mask"]) + 1)))
    return weights / weights.sum(), memory


def assert_plays_alike(env, agent, policy, strategy, episodes=3):
    """Along random episodes, try each action in the environment to see what it really does."""
    game, rng = env.game, np.random.default_rng(0)
    for seed in range(episodes):
        seen, memory, actions = env.reset(seed=seed)[0], None, []
        while env.agents:
            probabilities, memory = policy(seen[agent], memory)
            path, played = env.path, {}
            for action, probability in enumerate(probabilities):
                episode = replay(env, seed, [*actions, {A: 0, D: 0, agent: action}])
                outcome = episode.state.goals if not actions else episode.path[-1]
                outcome = episode.picks[-1] if actions and agent == D else outcome
                played[outcome] = played.get(outcome, 0) + probability
            if agent == A and actions:
                goal = env.episode.state.goals
                claimed = strategy.moves(game.goals[goal], path)
                assert_batched_agrees(game, strategy, path, goal, list(claimed.values()))
            elif agent == A and game.prior is None:
                claimed = dict(enumerate(strategy.goal_probabilities()))
            elif actions:
                claimed = dict(enumerate(strategy.allocation(path)))
                assert_batched_agrees(game, strategy, path, None, list(claimed.values()))
            else:
                claimed = played
            for outcome in claimed | played:
                assert claimed.get(outcome, 0) == pytest.approx(played.get(outcome, 0), abs=1e-5)
            actions.append({name: rng.integers(env.action_space(name).n) for name in (A, D)})
            replay(env, seed, actions[:-1])
            seen = env.step(actions[-1])[0]


def replay(env, seed, actions):
    env.reset(seed=seed)
    for action in actions:
        env.step(action)
    return env.episode


def assert_batched_agrees(game, strategy, path, goal, claimed):
    if strategy.memory == "path":
        return
    # A strategy that declares "edge" is told a false time.
    steps = len(path) - 1 if strategy.memory == "clock" else 3
    last = np.array(path_edges(game, path)[-1:] or [-1]), np.array([steps])
    if goal is None:
        assert CheckedDefender(game, strategy).after(*last)[0] == pytest.approx(claimed, abs=1e-6)
    else:
        moves = CheckedAttacker(game, strategy).after(np.array([goal]), *last)[0]
        assert moves[moves > 0] == pytest.approx(claimed, abs=1e-6)


@pytest.mark.parametrize("agent", [A, D])
@pytest.mark.parametrize(
    ("options", "recurrent", "memory"),
    [
        ({"clock": False}, False, "edge"),
        ({"same_spaces": True}, False, "clock"),
        ({"history": 2, "clock": False}, False, "path"),
        ({"history": 4}, False, "path"),
        ({}, True, "path"),
        ({"history": 2}, True, "path"),
    ],
    ids=str,
)
def test_functions(agent, options, recurrent, memory):
    def policy(seen, state):
        return scrambler(seen, state if recurrent else None)

    for seed in range(4):
        game = random_game(seed, prior=seed % 2)
        function = scrambler if recurrent else lambda seen: scrambler(seen)[0]
        strategy = FROM_POLICY[agent](game, function, recurrent=recurrent, max_cycles=6, **options)
        assert strategy.memory == memory
        assert strategy.max_cycles == (6 if agent == A or options.get("clock", True) else None)
        env = dpp_env.parallel_env(game, max_cycles=6, **options)
        assert_plays_alike(env, agent, policy, strategy)


def opinionated(algorithm, env):
    """A model with large random weights, so that a wrong observation gives a different answer."""
    if algorithm is RecurrentPPO:
        network = {"lstm_hidden_size": 8}
        model = algorithm("MultiInputLstmPolicy", env, n_steps=8, seed=0, policy_kwargs=network)
    elif algorithm is DQN:
        model = algorithm("MultiInputPolicy", env, buffer_size=100, seed=0)
    else:
        model = algorithm("MultiInputPolicy", env, n_steps=8, batch_size=8, n_epochs=1, seed=0)
    model.learn(64)
    for weights in model.policy.parameters():
        torch.nn.init.normal_(weights, std=0.4)
    return model


@pytest.mark.parametrize("agent", [A, D])
@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO, RecurrentPPO, DQN])
def test_models_take_the_actions_that_their_own_predict_takes(agent, algorithm):
    options = {"max_cycles": 7, "history": 2 if algorithm is PPO else 1}
    venv = VecNormalize(
        dpp_env.sb3_vec_env(GRID, agent[:-2], 8, **options), norm_obs_keys=["observation"]
    )
    model = opinionated(algorithm, venv)

    def policy(seen, state):
        masks = {"action_masks": seen["action_mask"]} if algorithm is MaskablePPO else {}
        action, state = model.predict(venv.normalize_obs(seen), state, deterministic=True, **masks)
        return np.arange(len(seen["action_mask"])) == action, state

    strategy = FROM_POLICY[agent](GRID, model, deterministic=True)
    assert strategy.max_cycles == 7
    assert strategy.memory == ("path" if algorithm in (PPO, RecurrentPPO) else "clock")
    assert_plays_alike(dpp_env.parallel_env(GRID, **options), agent, policy, strategy)


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO])
def test_a_model_plays_with_its_own_probabilities(algorithm):
    model = opinionated(algorithm, dpp_env.sb3_vec_env(GRID, "attacker", 8, max_cycles=5))

    def policy(seen, state):
        masks = [np.tile(seen["action_mask"], (4, 1))] if algorithm is MaskablePPO else []
        batch = model.policy.obs_to_tensor({name: np.tile(x, (4, 1)) for name, x in seen.items()})[
            0
        ]
        return model.policy.evaluate_actions(batch, torch.arange(4), *masks)[1].exp().tolist(), None

    strategy = dpp_agents.attacker_from_policy(GRID, model)
    assert_plays_alike(dpp_env.parallel_env(GRID, max_cycles=5), A, policy, strategy)


def test_a_strategy_keeps_the_weights_that_the_model_had():
    model = opinionated(PPO, gymnasium.make("DPP-Defender-v0", game=GRID, max_cycles=9))
    before = dpp_agents.defender_from_policy(GRID, model)
    allocation = before.allocation([GRID.start])
    model.learn(64)
    assert (before.allocation([GRID.start]), before.max_cycles) == (allocation, 9)
    assert dpp_agents.defender_from_policy(GRID, model).allocation([GRID.start]) != allocation


def test_a_model_for_other_spaces_is_refused():
    model = PPO("MultiInputPolicy", dpp_env.sb3_vec_env(GRID, "defender", 8))
    with pytest.raises(dpp_env.InputError, match="check the side"):
        dpp_agents.attacker_from_policy(GRID, model)


@pytest.mark.parametrize("options", [{"clock": False}, {}, {"history": 2}], ids=str)
def test_an_attacker_that_stalls_is_judged_with_the_charge_at_the_limit(options):
    # Goal a, then s, m, s, m: three moves of 4 and the 2 that remain.
    attacker = dpp_agents.attacker_from_policy(FORK, lambda seen: 0, max_cycles=3, **options)
    assert dpp_solver.worst_case_cost(FORK, attacker).value == pytest.approx(14)
    playout = dpp_agents.play(FORK, attacker, dpp_agents.ClosestGoalDefender(FORK))
    assert (playout.cost, playout.out_of_time) == (14, True)


def test_batched_functions_and_a_given_goal_choice():
    def policy(seen):
        return seen["action_mask"] / seen["action_mask"].sum(axis=1, keepdims=True)

    attacker = dpp_agents.attacker_from_policy(
        FORK, policy, batched=True, goal_probabilities=[0, 1]
    )
    assert attacker.goal_probabilities() == [0, 1]
    assert attacker.moves("a", ["s", "m"]) == pytest.approx(dict.fromkeys("sab", 1 / 3))
    drawn = dpp_agents.attacker_from_policy(replace(FORK, prior=(0.25, 0.75)), policy, batched=True)
    assert drawn.goal_probabilities() == [0.25, 0.75]


def test_a_function_that_draws_its_action_is_refused():
    rng = np.random.default_rng(0)
    defender = dpp_agents.defender_from_policy(GRID, lambda seen: rng.integers(3))
    with pytest.raises(dpp_env.InputError, match="must return its probabilities"):
        dpp_solver.guaranteed_cost(GRID, defender)


@pytest.mark.parametrize(
    ("policy", "keywords", "cause"),
    [
        ("model.zip", {}, "not a str"),
        (lambda seen: 0.5, {}, "not an action or probabilities"),
        (lambda seen: [2.0, -1.0, 0], {}, "negative"),
        (lambda seen: (0, None), {}, "the policy"),
        (lambda seen, memory: 0, {"recurrent": True}, "must return"),
        (lambda seen: 0, {"deterministic": True}, "for models"),
    ],
)
def test_bad_policies_are_named(policy, keywords, cause):
    with pytest.raises(dpp_env.InputError, match=cause):
        dpp_agents.attacker_from_policy(FORK, policy, **keywords)
