"""Each algorithm behind each wrapper plays as the same policy wrapped by hand, or is refused."""

from collections.abc import Callable
from typing import NamedTuple

import gymnasium
import numpy as np
import pytest
import supersuit
from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv, VecFrameStack, VecNormalize

import dpp_env
import dpp_solver
from trained_models import FROM_POLICY, GRID, assert_same_play, by_hand, reloaded, trained


class Case(NamedTuple):
    make: Callable
    """From the side to the training environment."""
    transform: Callable = lambda env, seen: seen[-1]
    """From the plain observations so far to what the model is shown."""
    options: dict = {}  # noqa: RUF012
    loaded: str | None = None
    """What the refusal of a loaded model says; None if it must be judged."""


def single(side, **options):
    return gymnasium.make(f"dpp_env:DPP-{side.capitalize()}-v0", game=GRID, **options)


def batched(side, **options):
    return dpp_env.sb3_vec_env(GRID, side, 2, **options)


def flipped(seen):
    return seen | {"observation": 1 - 2 * seen["observation"]}


def transformed(side):
    env = single(side)
    return wrappers.TransformObservation(env, flipped, env.observation_space)


def stacked(env, seen):
    frames = [{name: 0 * array for name, array in seen[0].items()}] * 2 + seen
    return {name: np.concatenate([frame[name] for frame in frames[-3:]]) for name in seen[0]}


def standardised(env, seen):
    statistics = env.obs_rms
    return np.float32((seen[-1]["observation"] - statistics.mean) / np.sqrt(statistics.var + 1e-8))


def shared(side):
    env = dpp_env.parallel_env(GRID, same_spaces=True, max_cycles=6)
    env = supersuit.pettingzoo_env_to_vec_env_v1(env)
    return supersuit.concat_vec_envs_v1(env, 2, base_class="stable_baselines3")


def in_a_worker(make):
    return lambda side: SubprocVecEnv([lambda: make(side)], start_method="fork")


CASES = {
    "max_cycles": Case(lambda side: batched(side, max_cycles=6), options={"max_cycles": 6}),
    "history and ids": Case(
        lambda side: single(side, history=2, ids=True), options={"history": 2, "ids": True}
    ),
    "flat": Case(lambda side: batched(side, flat=True), lambda env, seen: seen[-1]["observation"]),
    "VecNormalize": Case(
        lambda side: VecNormalize(batched(side), norm_obs_keys=["observation"]),
        lambda env, seen: env.normalize_obs(seen[-1]),
        loaded="normalised",
    ),
    "rewards normalised": Case(lambda side: VecNormalize(batched(side), norm_obs=False)),
    "NormalizeObservation": Case(
        lambda side: wrappers.NormalizeObservation(single(side, flat=True)),
        standardised,
        loaded="normalised",
    ),
    "TransformObservation": Case(transformed, lambda env, seen: flipped(seen[-1]), loaded="env="),
    "FlattenObservation": Case(
        lambda side: make_vec_env(lambda: wrappers.FlattenObservation(single(side)), 2),
        lambda env, seen: np.append(seen[-1]["observation"], seen[-1]["action_mask"]),
        loaded="env=",
    ),
    "VecFrameStack": Case(lambda side: VecFrameStack(batched(side), 3), stacked, loaded="env="),
    "TimeLimit": Case(
        lambda side: single("attacker", clock=False, max_episode_steps=4),
        options={"clock": False, "max_cycles": 3},
        loaded="TimeLimit",
    ),
    "SuperSuit": Case(shared, options={"same_spaces": True, "max_cycles": 6}),
    "worker": Case(in_a_worker(transformed), lambda env, seen: flipped(seen[-1]), loaded="env="),
    "closed": Case(in_a_worker(lambda side: single(side, max_cycles=4)), options={"max_cycles": 4}),
}
ALGORITHMS = [PPO, MaskablePPO, RecurrentPPO, DQN]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_attached_and_loaded(algorithm, name, request):
    case, turn = CASES[name], ALGORITHMS.index(algorithm) + list(CASES).index(name)
    side = "attacker" if turn % 2 or name == "TimeLimit" else "defender"
    env = case.make(side)
    request.addfinalizer(env.close)
    unmasked = {"use_masking": False} if (algorithm, name) == (MaskablePPO, "SuperSuit") else {}
    model = trained(env, algorithm, **unmasked)
    if name == "closed":
        env.close()
    policy = by_hand(model, lambda seen: case.transform(env, seen))
    expected = FROM_POLICY[side](GRID, policy, recurrent=True, **case.options)
    loaded = reloaded(model)

    attached = FROM_POLICY[side](GRID, model)
    assert bool(attached.assumptions) == (name == "closed")
    assert_same_play(side, attached, expected)
    assert_same_play(side, FROM_POLICY[side](GRID, loaded, env=env), expected)
    if case.loaded:
        with pytest.raises(dpp_env.InputError, match=case.loaded):
            FROM_POLICY[side](GRID, loaded)
    else:
        alone = FROM_POLICY[side](GRID, loaded)
        assert "assumed" in alone.assumptions
        assert_same_play(side, alone, expected)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_wrong_side_and_reordered_goals(algorithm):
    env = batched("defender", same_spaces=True)
    model = trained(env, algorithm)
    other = dpp_env.Game(GRID.network, GRID.start, GRID.goals[::-1])
    loaded = reloaded(model)
    for policy, keywords in ((model, {}), (loaded, {}), (loaded, {"env": env}), (model.policy, {})):
        with pytest.raises(dpp_env.InputError, match="check the side"):
            FROM_POLICY["attacker"](GRID, policy, **keywords)
        with pytest.raises(dpp_env.InputError, match="goals in another order"):
            FROM_POLICY["defender"](other, policy, **keywords)
    with pytest.raises(dpp_env.InputError, match="goals in another order"):
        FROM_POLICY["defender"](other, loaded, env=dpp_env.sb3_vec_env(other, "defender"))


@pytest.mark.parametrize("name", ["VecNormalize", "FlattenObservation", "SuperSuit"])
def test_the_figure_in_batches_is_that_of_the_policy_by_hand(name):
    case = CASES[name]
    model = trained(env := case.make("defender"))
    policy = by_hand(model, lambda seen: case.transform(env, seen))
    strategies = (
        FROM_POLICY["defender"](GRID, model),
        FROM_POLICY["defender"](GRID, lambda seen: policy(seen, None)[0], **case.options),
    )
    found, expected = (
        dpp_solver.guaranteed_cost(GRID, each, time_limit=None) for each in strategies
    )
    assert (found.kind, found.value) == ("exact", pytest.approx(expected.value, abs=1e-4))
