"""The batched environments and their opponents."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from stable_baselines3.common.env_util import make_vec_env

import dpp_agents
import dpp_env

FORK = dpp_env.load_game("fork")


class Always:
    def __init__(self, goal):
        self.goal = goal

    def allocation(self, path):
        return [1 - self.goal, self.goal]


def opponent_for(side, game):
    """One that draws nothing, so that environments with different generators must agree."""
    if side == "Attacker":
        return dpp_agents.ClosestGoalDefender(game)
    return dpp_agents.DecoyAttacker(game, [0, 1, 0])


@pytest.mark.parametrize("side", ["Attacker", "Defender"])
@pytest.mark.parametrize("options", [{}, {"history": 3, "max_cycles": 5, "same_spaces": True}])
def test_batches_equal_the_libraries_own_loops_over_single_environments(side, options):
    game = replace(dpp_env.load_game("grid-5"), leak=0.25, allocation=(1, 2, 3))
    keywords = {"game": game, "opponent": opponent_for(side, game), **options}
    name = f"DPP-{side}-v0"
    ours, theirs = (gymnasium.make_vec(name, 4, mode, **keywords) for mode in (None, "sync"))
    native = dpp_env.sb3_vec_env(side=side.lower(), num_envs=4, **keywords)
    dummy = make_vec_env(lambda: gymnasium.make(name, **keywords), 4)
    assert ours.observation_space == theirs.observation_space
    assert data_equivalence(ours.reset(seed=0), theirs.reset(seed=0), exact=True)
    assert data_equivalence(native.reset(), dict(dummy.reset()), exact=True)
    ended = 0
    for actions in np.random.default_rng(0).integers(-1, 5, (100, 4)):
        assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)
        (seen, rewards, done, infos), expected = native.step(actions), dummy.step(actions)
        assert data_equivalence(seen, dict(expected[0]), exact=True)
        assert (rewards.tolist(), done.tolist()) == (expected[1].tolist(), expected[2].tolist())
        for info, wanted in zip(infos, expected[3], strict=True):
            assert data_equivalence(info, {key: wanted[key] for key in info}, exact=True)
        np.testing.assert_array_equal(native.env_method("action_masks"), seen["action_mask"])
        ended += sum("terminal_observation" in info for info in infos)
    assert ended > 10


def test_gymnasiums_statistics_wrapper_sees_whole_episodes():
    envs = gymnasium.make_vec("DPP-Attacker-v0", 2, game=FORK, opponent=Always(0), strict=True)
    envs = RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    for actions in [[0, 1], [0, 0], [1, 2], [9, 9]] * 2:
        envs.step(np.array(actions))
    assert list(envs.return_queue) == [-6, 0, -6, 0]
    with pytest.raises(dpp_env.InputError, match="action 2 is illegal"):
        envs.step(np.array([0, 2]))


def test_an_opponent_is_swapped_only_when_each_copy_resets():
    env = dpp_env.sb3_vec_env(FORK, "attacker", 2, Always(0))
    env.reset()
    env.step(np.array([0, 0]))
    env.env_method("set_opponent", Always(1))
    # The first copy goes straight to its goal and starts again; the second walks to and fro.
    rewards = [
        env.step(np.array(actions))[1].tolist() for actions in ([0, 0], [1, 0], [0, 0], [0, 0])
    ]
    assert rewards == [[-4, -4], [-2, -4], [0, -4], [0, -4]]


def test_each_episode_draws_one_opponent_from_a_list():
    env = dpp_env.sb3_vec_env(FORK, "attacker", 400, [Always(0), Always(1)])
    env.seed(0)
    env.reset()
    returns = sum(env.step(np.full(400, action))[1] for action in (0, 0, 1))
    assert set(returns) == {0, -6}
    assert returns.mean() == pytest.approx(-3, abs=4 * 3 / 20)


def test_the_seed_decides_the_opponents_draws():
    def rewards(seed):
        env = dpp_env.sb3_vec_env(FORK, "attacker", 50, dpp_agents.UniformDefender(FORK))
        env.seed(seed)
        env.reset()
        return [env.step(np.zeros(50, int))[1].tolist() for _ in range(4)]

    assert rewards(1) == rewards(1) != rewards(2)


def test_an_opponent_with_only_path_methods_sees_each_copys_own_path():
    class Spy:
        def allocation(self, path):
            paths.append("".join(path))
            return [1, 0]

    paths, envs = [], gymnasium.make_vec("DPP-Attacker-v0", 2, game=FORK, opponent=Spy())
    envs.reset()
    for actions in ([0, 0], [0, 0], [1, 0], [0, 0], [0, 2], [0, 0]):
        envs.step(np.array(actions))
    assert paths == ["s", "s", "sm", "sm", "sms", "smsm", "s", "smsmb"]


def test_the_limit_is_writable_through_stable_baselines():
    env = dpp_env.sb3_vec_env(FORK, "attacker", 2, Always(1))
    env.set_attr("max_cycles", 1)
    env.reset()
    env.step(np.array([0, 0]))
    _, rewards, done, infos = env.step(np.array([0, 0]))
    assert (rewards.tolist(), done.all(), infos[0]["out_of_time"]) == ([-2, -2], True, True)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: dpp_env.sb3_vec_env(FORK, "referee"), "side"),
        (lambda: dpp_env.sb3_vec_env(FORK, "attacker", 0), "num_envs"),
        (lambda: dpp_env.sb3_vec_env(FORK, "attacker", 1, []), "empty"),
        (lambda: dpp_env.sb3_vec_env(FORK, "attacker", 1, Always), "instance"),
        (lambda: dpp_env.sb3_vec_env(FORK, "defender", 1, Always(0)), "goal_probabilities"),
        (lambda: dpp_env.sb3_vec_env(FORK, "attacker", 2).step(np.zeros(2)), "2 integers"),
        (lambda: dpp_env.sb3_vec_env(FORK, "attacker", 2).step(np.zeros(3, int)), "2 integers"),
    ],
)
def test_misuse_is_named(make, cause):
    with pytest.raises(dpp_env.InputError, match=cause):
        make()
