"""What each side sees, and what it must not."""

from dataclasses import replace

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import dpp_env

A, D = "attacker_0", "defender_0"
FORK = {"edges": [["s", "m", 4], ["m", "a", 2], ["m", "b", 3]], "start": "s", "goals": ["a", "b"]}


def record(env, agent, goal, moves, pick=0):
    """The agent's observations and infos along fixed moves."""
    seen, infos = env.reset(seed=0)
    steps = [(seen[agent], infos[agent])]
    for action in [goal, *moves]:
        seen, _, _, _, infos = env.step({A: action, D: pick})
        steps.append((seen[agent], infos[agent]))
    return steps


def common_moves(game, count):
    """A random walk that is legal for every goal and meets none."""
    network, rng, node, moves = game.network, np.random.default_rng(0), game.start_index, []
    for _ in range(count):
        heads = network.heads[network.indptr[node] : network.indptr[node + 1]]
        fine = np.isfinite(game.distances[heads]).all(axis=1) & ~np.isin(heads, game.goal_indices)
        moves.append(rng.choice(np.flatnonzero(fine)))
        node = heads[moves[-1]]
    return moves


@pytest.mark.parametrize("name", ["grid-10", "roads"])
@pytest.mark.parametrize("options", [{}, {"history": 4, "same_spaces": True}], ids=str)
@pytest.mark.parametrize("drawn", [False, True])
def test_the_defenders_view_does_not_depend_on_the_goal(name, options, drawn):
    game = dpp_env.load_game(name)
    game = replace(game, leak=0.5, allocation=tuple(range(game.num_goals)))
    moves, views = common_moves(game, 30), {A: [], D: []}
    for goal, prior in enumerate(np.eye(game.num_goals).tolist()):
        env = dpp_env.parallel_env(replace(game, prior=prior) if drawn else game, **options)
        for agent, seen in views.items():
            seen.append(record(env, agent, goal, moves))
    assert all(data_equivalence(views[D][0], view, exact=True) for view in views[D])
    assert not data_equivalence(views[A][0], views[A][1])


def test_the_attackers_view_does_not_depend_on_the_picks():
    env = dpp_env.parallel_env("roads", history=2)
    moves = common_moves(env.game, 30)
    assert data_equivalence(record(env, A, 0, moves, 0), record(env, A, 0, moves, 1), exact=True)


def test_features_worked_by_hand():
    env = dpp_env.parallel_env(FORK, max_cycles=10)
    seen = record(env, A, 1, [0])[-1][0]["observation"]
    features = {name: seen[part].tolist() for name, part in env.layout("attacker").items()}
    assert features == {
        "clock": pytest.approx([0.1]),
        "choosing": [0],
        "distances": pytest.approx([2 / 7, 3 / 7]),
        "changes": [-1, -1],
        "node": [0, 1, 0, 0],
        "goal": [0, 1],
        "detours": pytest.approx([8 / (8 + 3), 4 / (4 + 3), 0]),
    }


def test_features_do_not_depend_on_the_maps_units():
    game = dpp_env.load_game("roads")
    network = game.network
    scaled = replace(network, weights=network.weights * 1e-5, positions=network.positions * 9 + 4)
    moves = common_moves(game, 20)
    first, second = (
        record(dpp_env.parallel_env(each, max_cycles=50), A, 0, moves)
        for each in (game, replace(game, network=scaled))
    )
    assert data_equivalence(first, second)


def test_without_the_clock_the_last_edge_decides():
    steps = record(dpp_env.parallel_env(FORK, clock=False), D, 0, [0, 0, 0])
    assert data_equivalence(steps[2], steps[4], exact=True)
    assert not data_equivalence(steps[2], steps[3])


@pytest.mark.parametrize("agent", [A, D])
def test_history_stacks_the_last_steps_after_zeros(agent):
    moves = common_moves(dpp_env.load_game("grid-5"), 6)
    single, stacked = (
        [seen["observation"] for seen, _ in record(env, agent, 1, moves)]
        for env in (dpp_env.parallel_env("grid-5", history=n) for n in (1, 3))
    )
    single = [np.zeros_like(single[0])] * 2 + single
    for step, seen in enumerate(stacked):
        np.testing.assert_array_equal(seen, np.concatenate(single[step : step + 3]))


def test_writing_to_an_observation_changes_no_later_one():
    env = dpp_env.parallel_env(FORK)
    for agent in (A, D):
        for seen, _ in record(env, agent, 0, [0, 0]):
            for array in seen.values():
                array[:] = 9
        fresh = record(dpp_env.parallel_env(FORK), agent, 0, [0, 0])
        assert data_equivalence(record(env, agent, 0, [0, 0]), fresh, exact=True)


def test_large_maps_have_no_one_hot_nodes_unless_asked():
    assert "node" not in dpp_env.parallel_env("roads").layout("defender")
    assert "node" in dpp_env.parallel_env("roads", one_hot=True).layout("defender")


def test_the_state_holds_a_drawn_goal_and_the_time_even_without_a_clock():
    states = []
    for prior in ([1, 0], [0, 1]):
        env = dpp_env.parallel_env(FORK | {"prior": prior}, clock=False)
        env.reset()
        for _ in range(5):
            assert env.state() in env.state_space
            states.append(env.state().tobytes())
            env.step({A: 0, D: 0})
    assert len(set(states)) == 10


def test_text_rendering():
    grid = {"grid": ["...", ".#.", "..."], "start": [0, 2], "goals": [[0, 0], [2, 0]]}
    env = dpp_env.parallel_env(grid, render_mode="ansi")
    record(env, A, 1, [1], pick=1)
    assert env.render() == "move 1 | cost 1 | goal (2, 0) | defended (2, 0)\nA.B\n.#.\n*@."
    env = dpp_env.parallel_env(FORK, render_mode="ansi")
    record(env, A, 1, [0])
    assert env.render() == "move 1 | cost 0 | goal b | defended a\ns -> m"


@pytest.mark.parametrize("name", ["fork", "grid-5", "roads"])
def test_a_picture_shows_the_defended_goal(name):
    env, frames = dpp_env.parallel_env(name, render_mode="rgb_array"), []
    for pick in (0, 1, 0):
        record(env, A, 0, [0], pick)
        frames.append(env.render()[30:])
    assert (frames[0].dtype, frames[0].shape) == (np.uint8, (482, 512, 3))
    assert (frames[0] != frames[1]).any()
    assert (frames[0] == frames[2]).all()
