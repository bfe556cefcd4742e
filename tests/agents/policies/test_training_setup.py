"""Users' own wrappers and habits: judged on what they showed the policy, or refused by name."""

import pickle
import threading
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
import supersuit
from gymnasium import wrappers
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecExtractDictObs,
    VecNormalize,
)

import dpp_env
import dpp_solver
from dpp_agents import attacker_from_policy, defender_from_policy
from dpp_env import InputError
from trained_models import FROM_POLICY, GRID, assert_same_play, by_hand, reloaded, trained

SIDES = list(FROM_POLICY)


def single(side="defender", game=GRID, **options):
    return gymnasium.make(f"dpp_env:DPP-{side.capitalize()}-v0", game=game, **options)


def scrambled(vector, count):
    """Probabilities that depend on every number in the vector."""
    vector = np.ravel(vector)
    weights = np.exp(np.sin(np.arange(1, count + 1) * (vector @ np.sin(np.arange(len(vector))))))
    return weights / weights.sum()


def assert_shows(side, env, transform, memory, game=GRID, **options):
    """A function behind `env` is given `transform` of the flat observations so far."""
    count = dpp_env.parallel_env(game, **options).action_space(f"{side}_0").n

    def reference(vector, seen):
        seen = [*(seen or []), vector]
        return scrambled(transform(seen), count), seen

    found = FROM_POLICY[side](game, lambda seen: scrambled(seen, count), env=env)
    expected = FROM_POLICY[side](game, reference, recurrent=True, flat=True, **options)
    assert found.memory == memory
    assert_same_play(side, found, expected, game)


def doubled(env):
    return wrappers.TransformObservation(env, lambda seen: 2 * seen, env.observation_space)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("mode", ["sync", "async", "vector_entry_point"])
def test_gymnasium_vector_environments(side, mode):
    inner = {} if mode == "vector_entry_point" else {"wrappers": [doubled]}
    name = f"dpp_env:DPP-{side.capitalize()}-v0"
    envs = gymnasium.make_vec(name, 3, mode, game=GRID, flat=True, max_cycles=9, **inner)
    envs = wrappers.vector.NormalizeObservation(envs)
    envs.reset(seed=0)
    for _ in range(5):
        envs.step(envs.action_space.sample())
    mean, scale = envs.obs_rms.mean.copy(), np.sqrt(envs.obs_rms.var + 1e-8)
    factor = 2 if inner else 1
    assert_shows(side, envs, lambda seen: (factor * seen[-1] - mean) / scale, "clock", max_cycles=9)
    assert (envs.obs_rms.mean == mean).all()
    envs.step(envs.action_space.sample())
    envs.close()


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("make", [dpp_env.parallel_env, dpp_env.aec_env])
def test_pettingzoo_wrappers(side, make):
    env = supersuit.agent_indicator_v0(make(GRID, flat=True, same_spaces=True))
    mark = np.eye(2)[SIDES.index(side)] * env.observation_space("attacker_0").high.max()
    assert_shows(side, env, lambda seen: np.append(seen[-1], mark), "clock", same_spaces=True)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("prior", [None, (0.2, 0.0, 0.8)])
def test_a_stack_of_frames_makes_a_policy_read_the_path(side, prior):
    game = replace(GRID, prior=prior)
    env = wrappers.FrameStackObservation(single(side, game, flat=True), 3)
    assert_shows(side, env, lambda seen: ([seen[0]] * 2 + seen)[-3:], "path", game)


def test_a_wrapper_that_counts_steps_or_reads_the_path():
    env = single(flat=True, clock=False, max_episode_steps=99)
    timed = wrappers.TimeAwareObservation(env)
    assert_shows("defender", timed, lambda seen: [*seen[-1], len(seen) - 1], "path", clock=False)
    core = env.unwrapped
    enclosing = wrappers.TransformObservation(
        env, lambda x: x * len(core.path), env.observation_space
    )
    scaled = lambda seen: seen[-1] * max(len(seen) - 1, 1)  # noqa: E731
    assert_shows("defender", enclosing, scaled, "path", clock=False)


def test_padded_actions_are_played_as_the_wrapper_plays_them():
    env = supersuit.pad_action_space_v0(dpp_env.parallel_env(GRID))
    defender = defender_from_policy(GRID, lambda seen: [0.1, 0.2, 0.3, 0.4], env=env)
    assert defender.allocation([GRID.start]) == pytest.approx([0.5, 0.2, 0.3])


def test_a_model_keeps_its_own_masks():
    def never_first(env):
        masks = env.unwrapped.action_masks()
        return masks & (np.arange(len(masks)) > 0)

    model = trained(ActionMasker(single("attacker"), never_first), MaskablePPO)
    policy = by_hand(model, masks=lambda seen: seen["action_mask"] * (np.arange(4) > 0))
    expected = attacker_from_policy(GRID, policy, recurrent=True)
    assert_same_play("attacker", attacker_from_policy(GRID, model), expected)


class Shaped(gymnasium.Wrapper):
    """Changes only rewards, but reads the episode and holds what cannot be copied."""

    def __init__(self, env):
        super().__init__(env)
        self.lock = threading.Lock()

    def step(self, action):
        seen, reward, *rest = self.env.step(action)
        with self.lock:
            return seen, reward - len(self.unwrapped.path), *rest


def test_trying_the_wrappers_leaves_training_as_it_was(tmp_path):
    env = Shaped(Monitor(single(max_cycles=7), str(tmp_path), allow_early_resets=False))
    model = trained(env, steps=24)
    before = env.unwrapped.path, (tmp_path / "monitor.csv").read_text()
    defender = defender_from_policy(GRID, model)
    assert (env.unwrapped.path, (tmp_path / "monitor.csv").read_text()) == before
    expected = defender_from_policy(GRID, by_hand(model), recurrent=True, max_cycles=7)
    assert_same_play("defender", defender, expected)
    assert (defender.memory, defender.assumptions) == ("clock", "")
    env.close()


def test_a_wrapped_model_can_be_pickled_and_be_an_opponent():
    env = VecNormalize(VecExtractDictObs(dpp_env.sb3_vec_env(GRID, "defender", 2), "observation"))
    defender = defender_from_policy(GRID, trained(env))
    assert_same_play("defender", pickle.loads(pickle.dumps(defender)), defender)
    envs = dpp_env.sb3_vec_env(GRID, "attacker", 5, opponent=defender)
    envs.reset()
    assert sum(envs.step(np.zeros(5, int))[1].sum() for _ in range(8)) < 0


class Custom(gymnasium.Wrapper):
    def __init__(self, env, change):
        super().__init__(env)
        self.change, self.steps = change, 0

    def reset(self, **keywords):
        self.steps = 0
        return self.env.reset(**keywords)

    def step(self, action):
        self.steps += 1
        return self.change(self, action, *self.env.step(action))


RNG = np.random.default_rng(0)
REFUSED = {
    "random": lambda env: Custom(env, lambda _, a, x, *rest: (x + RNG.random(), *rest)),
    "past actions": lambda env: Custom(env, lambda _, a, x, *rest: (x + a, *rest)),
    "its rewards": lambda env: Custom(env, lambda _, a, x, r, *rest: (x + r, r, *rest)),
    "secrets": lambda env: Custom(
        env, lambda self, a, x, *rest: (x + self.unwrapped.episode.state.goals, *rest)
    ),
    "several of the game's steps": lambda env: Custom(env, lambda self, a, *_: self.env.step(a)),
    "not by their length": lambda env: Custom(
        env,
        lambda self, a, x, r, done, cut, info: (x, r, done, self.unwrapped.path[-1][0] < 2, info),
    ),
    "changes actions": lambda env: wrappers.StickyAction(env, 0.3),
    "action space": lambda env: wrappers.TransformAction(env, int, gymnasium.spaces.Box(0, 2, ())),
    "ZeroDivisionError": lambda env: Custom(env, lambda *_: 1 / 0),
    "copies that observe differently": lambda env: DummyVecEnv(
        [lambda: env, lambda: Custom(single(flat=True), lambda _, a, x, *rest: (2 * x, *rest))]
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_wrappers_that_no_strategy_can_stand_for(cause):
    env = REFUSED[cause](single(flat=True))
    with pytest.raises(
        InputError, match=rf"\((Custom|StickyAction|TransformAction)\) .*{cause}.*env="
    ):
        defender_from_policy(GRID, lambda seen: 0, env=env)


def test_any_wrapper_that_ends_episodes_by_length_sets_the_limit():
    def cut(self, action, seen, reward, done, _, info):
        return seen, reward, done, self.steps == 6, info

    for env in (
        Custom(single("attacker", flat=True), cut),
        single("attacker", flat=True, max_episode_steps=6),
    ):
        found = attacker_from_policy(GRID, lambda seen: scrambled(seen, 4), env=env)
        # The clock still runs to the environment's own limit.
        expected = attacker_from_policy(GRID, lambda seen: scrambled(seen, 4), flat=True)
        expected.max_cycles = 5
        assert_same_play("attacker", found, expected)


@pytest.fixture(scope="module")
def normalised():
    env = VecNormalize(dpp_env.sb3_vec_env(GRID, "defender", 4), norm_obs_keys=["observation"])
    return trained(env)


def test_a_normaliser_from_its_file(normalised, tmp_path):
    normalised.get_env().save(tmp_path / "statistics")
    expected = defender_from_policy(GRID, normalised)
    env = VecNormalize.load(tmp_path / "statistics", dpp_env.sb3_vec_env(GRID, "defender"))
    bare = pickle.loads((tmp_path / "statistics").read_bytes())
    for found in (
        defender_from_policy(GRID, reloaded(normalised), env=env),
        defender_from_policy(GRID, reloaded(normalised), env=bare),
        defender_from_policy(GRID, reloaded(normalised, env=env)),
    ):
        assert_same_play("defender", found, expected)


def test_a_normaliser_that_is_missing_new_or_added(normalised):
    plain = dpp_env.sb3_vec_env(GRID, "defender", 4)
    fresh = VecNormalize(plain, norm_obs_keys=["observation"])
    for model, env, cause in (
        (normalised, plain, "env has none"),
        (reloaded(normalised), plain, "normalised observations"),
        (reloaded(normalised, env=plain), None, "trained under a VecNormalize"),
        (reloaded(normalised), fresh, "seen only"),
        (reloaded(normalised, env=fresh), None, "seen only"),
        (reloaded(trained(plain)), normalised.get_env(), "last observations"),
        (
            reloaded(trained(single(flat=True))),
            doubled(single(flat=True)),
            "without these wrappers",
        ),
    ):
        with pytest.raises(InputError, match=cause):
            defender_from_policy(GRID, model, env=env)


def test_a_model_with_no_record_is_checked_and_the_report_says_what_was_assumed():
    def unrecorded(side="defender", **options):
        model = reloaded(trained(dpp_env.sb3_vec_env(GRID, side, 8, **options)))
        model.action_space = gymnasium.spaces.Discrete(model.action_space.n)
        return model

    report = dpp_solver.evaluate(GRID, defender=defender_from_policy(GRID, unrecorded(flat=True)))
    for name in ("guaranteed_cost", "defender_exploitability"):
        assert (
            "assumed that it was trained as the defender with max_cycles=32"
            in report.figures[name].note
        )
    assert defender_from_policy(GRID, unrecorded(max_cycles=7), max_cycles=7).max_cycles == 7
    with pytest.raises(InputError, match="does not fit max_cycles"):
        defender_from_policy(GRID, unrecorded(max_cycles=7))
    with pytest.raises(InputError, match="order of the goals"):
        defender_from_policy(replace(GRID, goals=GRID.goals[1:] + GRID.goals[:1]), unrecorded())
    with pytest.raises(InputError, match="check the side"):
        attacker_from_policy(GRID, unrecorded(same_spaces=True), same_spaces=True)


def test_options_may_not_contradict_the_environment():
    model = trained(single(max_cycles=7))
    with pytest.raises(InputError, match="trained with 7"):
        defender_from_policy(GRID, model, max_cycles=9)
    with pytest.raises(InputError, match="trained with max_cycles=7"):
        defender_from_policy(GRID, reloaded(model, env=single()))
    blind = trained(single("attacker", max_cycles=7, clock=False))
    assert attacker_from_policy(GRID, blind, max_cycles=9).max_cycles == 9
    envs = dpp_env.sb3_vec_env(GRID, "defender", 2)
    envs.set_attr("max_cycles", 5, indices=0)
    for env, cause in (
        (envs, "differ in max_cycles"),
        ("grid-5", "not a str"),
        (gymnasium.make("CartPole-v1"), "no environment of"),
    ):
        with pytest.raises(InputError, match=cause):
            defender_from_policy(GRID, lambda seen: 0, env=env)


def test_another_game_is_noted_and_another_numbering_is_refused():
    model = trained(single("attacker", max_cycles=7))
    moved = GRID.with_start((0, 4))
    expected = attacker_from_policy(moved, by_hand(model), recurrent=True, max_cycles=7)
    for policy in (model, reloaded(model)):
        found = attacker_from_policy(moved, policy)
        assert "another map, start or goals" in found.assumptions
        assert_same_play("attacker", found, expected, moved)
    assert not attacker_from_policy(replace(GRID, leak=0.5), model).assumptions
    edges, ends = [["s", "m", 4], ["m", "a", 2], ["m", "b", 3]], {"start": "s", "goals": ["a", "b"]}
    own, other = (dpp_env.load_game({"edges": listed, **ends}) for listed in (edges, edges[::-1]))
    with pytest.raises(InputError, match="nodes or edges in another order"):
        attacker_from_policy(other, trained(single("attacker", own)))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_closed_environment_with_nothing_to_check_asks_for_its_options():
    env = SubprocVecEnv([lambda: single(max_cycles=4)], start_method="fork")
    model = trained(env, steps=0)
    model._last_obs = None
    env.close()
    with pytest.raises(InputError, match=r"closed.*env=.*max_cycles"):
        defender_from_policy(GRID, model)
    assert defender_from_policy(GRID, model, max_cycles=4).max_cycles == 4
