"""Changing one copy of a batch, against the libraries' own loops over single environments."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from stable_baselines3.common.vec_env import DummyVecEnv

import dpp_env

GAME, NAME = dpp_env.load_game("grid-5"), "DPP-Attacker-v0"


class Always:
    def __init__(self, goal):
        self.goal = goal

    def allocation(self, path):
        return np.eye(3)[self.goal]


@pytest.mark.parametrize("options", [{}, {"flat": True, "ids": True, "history": 2}], ids=str)
def test_reset_mask_resets_only_the_marked_copies(options):
    ours, theirs = (
        gymnasium.make_vec(NAME, 4, mode, game=GAME, max_cycles=4, **options)
        for mode in (None, "sync")
    )
    rng = np.random.default_rng(0)
    assert data_equivalence(ours.reset(seed=0), theirs.reset(seed=0), exact=True)
    for actions in rng.integers(4, size=(120, 4)):
        assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)
        if (mask := rng.random(4) < 0.1).any():
            found, expected = (env.reset(options={"reset_mask": mask}) for env in (ours, theirs))
            assert data_equivalence(found[0], expected[0], exact=True)
            for name, column in expected[1].items():  # Ours has the other copies' masks too.
                assert data_equivalence(found[1][name][mask], column[mask], exact=True)


def test_a_wrapper_keeps_the_statistics_of_the_copies_that_play_on():
    envs = gymnasium.make_vec(NAME, 2, game=GAME, max_cycles=2)
    envs = RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    envs.step(np.zeros(2, int))
    envs.reset(options={"reset_mask": np.array([True, False])})
    ended = [envs.step(np.zeros(2, int))[2].tolist() for _ in range(3)]
    assert ended == [[False, False], [False, True], [True, False]]
    assert list(envs.length_queue) == [3, 3]


def test_the_batch_of_both_sides_takes_a_reset_mask():
    env = dpp_env.parallel_vector_env(GAME, 3, ids=True)
    env.step({"attacker_0": [0, 1, 2], "defender_0": [0, 0, 0]})
    seen, _ = env.reset(options={"reset_mask": [False, True, False]})
    assert seen["attacker_0"]["goal"].tolist() == [0, 3, 2]


@pytest.mark.parametrize("mask", [[1, 0], [True], "all"])
def test_a_wrong_reset_mask_is_named(mask):
    with pytest.raises(dpp_env.InputError, match="reset_mask must be 2 booleans"):
        gymnasium.make_vec(NAME, 2, game=GAME).reset(options={"reset_mask": mask})


@pytest.mark.parametrize("history", [1, 3])
def test_indices_change_only_those_copies(history):
    options = {"game": GAME, "max_cycles": 6, "history": history}
    ours = dpp_env.sb3_vec_env(side="attacker", num_envs=4, **options)
    theirs = DummyVecEnv([lambda: gymnasium.make(NAME, **options).unwrapped] * 4)
    ours.reset(), theirs.reset()
    rng = np.random.default_rng(0)
    for step, actions in enumerate(rng.integers(4, size=(300, 4))):
        indices = [None, 2, [-1], [3, 0], range(1, 3), []][rng.integers(6)]
        limit, opponent = int(rng.integers(2, 8)), Always(rng.integers(3))
        answers = []
        for env in (ours, theirs):
            if step % 6 == 0:
                env.set_attr("max_cycles", limit, indices)
            elif step % 6 == 2:
                env.env_method("set_opponent", opponent, indices=indices)
            elif step % 30 == 4:
                answers.append(env.env_method("reset", indices=indices))
        assert not answers or data_equivalence(*answers, exact=True)
        assert ours.get_attr("max_cycles", indices) == theirs.get_attr("max_cycles", indices)
        (seen, rewards, done, infos), expected = ours.step(actions), theirs.step(actions)
        assert data_equivalence(seen, dict(expected[0]), exact=True)
        assert (rewards.tolist(), done.tolist()) == (expected[1].tolist(), expected[2].tolist())
        for info, wanted in zip(infos, expected[3], strict=True):
            assert data_equivalence(info, {key: wanted[key] for key in info}, exact=True)


def test_a_copy_keeps_an_attribute_of_the_callers():
    env = dpp_env.sb3_vec_env(GAME, "attacker", 3)
    env.set_attr("stage", 1)
    env.set_attr("stage", 2, indices=[1])
    assert env.get_attr("stage") == [1, 2, 1]
    env.set_attr("stage", 3)
    assert env.get_attr("stage") == [3, 3, 3]


def test_what_a_copy_cannot_have_alone_is_refused():
    env = dpp_env.sb3_vec_env(GAME, "attacker", 3)
    for call in (
        lambda: env.set_attr("render_mode", "ansi", indices=0),
        lambda: env.env_method("seed", 1, indices=[0, 1]),
        lambda: env.get_attr("game", indices=[3]),
        lambda: env.get_attr("game", indices=[0.5]),
    ):
        with pytest.raises(dpp_env.InputError, match="indices"):
            call()
    env.set_attr("max_cycles", 2, indices=0)
    with pytest.raises(dpp_env.InputError, match="the copies differ"):
        _ = env.max_cycles
    env.set_attr("max_cycles", 2, indices=[1, 2])
    assert env.max_cycles == 2
