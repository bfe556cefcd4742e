"""What holds for every learner that keeps tables."""

from dataclasses import replace

import numpy as np
import pytest

from dpp_env import load_game, parallel_vector_env
from dpp_solver import evaluate
from dpp_training import Settings, train
from dpp_training._learning.algorithms.anchored_self_play import AnchoredSelfPlay
from dpp_training._learning.tabular import learner as base

LEARNERS = [AnchoredSelfPlay]


def trained(make, game, updates):
    learner = make(game, Settings())
    for update in range(updates):
        learner.update(update / updates)
    return learner


def assert_same_state(first, second):
    first, second = first.state(), second.state()
    assert first.keys() == second.keys()
    for name, item in first.items():
        np.testing.assert_array_equal(item, second[name], err_msg=name)


class NoMap:
    def __getattribute__(self, name):
        raise AssertionError(f"the learner read game.{name}")


class PublicCalls:
    """An environment of which only the documented calls can be reached."""

    __slots__ = (
        "action_space",
        "layout",
        "max_cycles",
        "num_envs",
        "observation_space",
        "observe",
        "reset",
        "step",
    )

    def __init__(self, env):
        for name in self.__slots__:
            member = getattr(env, name)
            setattr(self, name, self._hidden(member) if callable(member) else member)

    @staticmethod
    def _hidden(method):
        return lambda *arguments, **keywords: method(*arguments, **keywords)


@pytest.mark.parametrize("make", LEARNERS)
def test_a_learner_reaches_the_same_weights_with_the_map_out_of_reach(make, town, monkeypatch):
    def stand_in(_, copies, **options):
        return PublicCalls(parallel_vector_env(town, copies, **options))

    plain = trained(make, town, 40)
    monkeypatch.setattr(base, "parallel_vector_env", stand_in)
    blind = trained(make, NoMap(), 40)
    assert_same_state(plain, blind)
    assert plain.attacker.policy.logits.any()
    with pytest.raises(AssertionError, match="read game"):
        blind.agent("attacker")


@pytest.mark.parametrize("make", LEARNERS)
def test_a_restored_learner_plays_and_goes_on_as_the_saved_one(make, town):
    saved, restored = trained(make, town, 40), make(town, Settings())
    restored.restore(saved.state())
    assert_same_state(saved, restored)
    np.testing.assert_array_equal(restored.agent("defender").table, saved.agent("defender").table)
    # Only the episodes under way are lost.
    saved.attacker.abandon_episodes()
    for learner in (saved, restored):
        learner.rng = np.random.default_rng(1)
        for _ in range(12):
            learner.update(0.5)
    assert_same_state(saved, restored)


@pytest.mark.parametrize("make", LEARNERS)
@pytest.mark.parametrize(
    "scenario",
    [
        {"edges": [["s", "a", 2]], "start": "s", "goals": ["a"]},
        {"edges": [["s", "a", 2]], "start": "s", "goals": ["s", "a"], "allocation": [3, 0]},
        {"edges": [["s", "a", 0], ["s", "b", 0]], "start": "s", "goals": ["a", "b"]},
        {"edges": [["s", "a", 1e-9], ["s", "b", 1e12]], "start": "s", "goals": ["a", "b"]},
    ],
)
def test_a_degenerate_game_is_learned_without_a_warning(make, scenario):
    game = load_game(scenario)
    with np.errstate(divide="raise", over="raise", invalid="raise"):
        learner = trained(make, game, 30)
    assert not any(np.isnan(item).any() for item in learner.state().values())
    assert learner.agent("defender").table.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    "variant", [{}, {"prior": (0.7, 0.3, 0.0)}, {"leak": 0.3, "allocation": (0.0, 0.5, 1.0)}]
)
def test_anchored_self_play_nears_the_equilibrium(town, variant):
    game = replace(town, **variant)
    learner = trained(AnchoredSelfPlay, game, 1200)
    report = evaluate(game, learner.agent("attacker"), learner.agent("defender"))
    assert report.nash_conv < 0.03 * report.value


def test_a_run_keeps_the_learners_strategies(tmp_path):
    run = train("grid-5", tmp_path, Settings("anchored-self-play", steps=3_000_000))
    assert run.report.nash_conv < 0.1 * run.value < run.history[0].nash_conv
