"""The rules: cases worked by hand, and a plain second implementation on random games."""

import networkx as nx
import numpy as np
import pytest

import dpp_env
from oracles import digraph, random_game

A, D = "attacker_0", "defender_0"
# Nodes are numbered as they appear, so at m the ranks are 0: s, 1: a, 2: b.
FORK = {"edges": [["s", "m", 4], ["m", "a", 2], ["m", "b", 3]], "start": "s", "goals": ["a", "b"]}


def costs(scenario, moves, **options):
    env = dpp_env.parallel_env(scenario, **options)
    env.reset(seed=0)
    paid = []
    for action, pick in moves:
        _, rewards, terminated, truncated, _ = env.step({A: action, D: pick})
        assert type(rewards[A]) is float
        assert rewards[A] == -rewards[D]
        assert terminated == dict.fromkeys([A, D], not env.agents)
        assert not any(truncated.values())
        paid.append(rewards[D])
    assert not env.agents
    return paid


def test_a_move_costs_its_weight_only_if_the_goal_is_defended():
    assert costs(FORK | {"allocation": [1, 5]}, [(1, 1), (0, 0), (2, 1)]) == [5, 0, 3]


def test_a_leak_charges_its_share_of_every_move():
    assert costs(FORK | {"leak": 0.25}, [(1, 1), (0, 0), (2, 1)]) == [0, 1, 3]


def test_a_start_that_is_the_goal_ends_at_once_and_pays_its_allocation():
    assert costs(FORK | {"goals": ["s", "a"], "allocation": [7, 0]}, [(0, None)]) == [7]


def test_another_goal_may_be_crossed():
    assert costs(FORK | {"goals": ["m", "a"]}, [(1, 0), (0, 1), (1, 1)]) == [0, 4, 2]


def test_at_the_limit_the_rest_is_charged_in_full():
    assert costs(FORK | {"leak": 0.5}, [(1, 0), (0, 0), (0, 0)], max_cycles=2) == [0, 2, 2 + 7]


def test_arriving_on_the_last_move_costs_nothing_more():
    assert costs(FORK, [(1, 0), (0, 0), (2, 0)], max_cycles=2) == [0, 0, 0]


def test_the_limit_can_be_lowered_mid_episode():
    env = dpp_env.parallel_env(FORK)
    env.reset()
    for _ in range(3):
        env.step({A: 0, D: 1})
    env.max_cycles = 1
    seen, rewards, _, _, infos = env.step({A: 0, D: 1})
    assert (rewards[D], infos[D], env.agents) == (2, {"goal": 0, "out_of_time": True}, [])
    assert seen[A] in env.observation_space(A)


@pytest.mark.parametrize("illegal", [2, -1, 99])
def test_an_illegal_goal_is_the_one_of_least_informed_cost(illegal):
    assert costs(FORK | {"allocation": [3, 1]}, [(illegal, 0), (illegal, 1), (9, 1)]) == [1, 4, 3]


def test_an_illegal_pick_is_the_closest_goal():
    assert costs(FORK, [(0, 0), (0, 2), (1, -1)], same_spaces=True) == [0, 4, 2]


@pytest.mark.parametrize("moves", [[(2, 0)], [(0, 0), (1, 0)], [(0, 9), (0, 2)], [(-1, 0)]])
def test_strict_refuses_illegal_actions(moves):
    with pytest.raises(dpp_env.InputError, match="illegal"):
        costs(FORK, moves, strict=True)


def test_with_a_prior_only_the_drawn_goal_is_legal_and_any_action_takes_it():
    env = dpp_env.parallel_env(FORK | {"prior": [0.2, 0.8], "allocation": [1, 2]})
    drawn = []
    for seed in range(500):
        (goal,) = np.flatnonzero(env.reset(seed=seed)[0][A]["action_mask"])
        assert env.step({A: 1 - goal, D: 0})[1][D] == 1 + goal
        drawn.append(goal)
    assert np.mean(drawn) == pytest.approx(0.8, abs=4 * 0.4 / 500**0.5)


@pytest.mark.parametrize("seed", range(60))
def test_random_play_agrees_with_the_rules_written_plainly(seed):
    game, rng = random_game(seed, leak=seed % 2), np.random.default_rng(seed)
    graph, env = digraph(game), dpp_env.parallel_env(game, max_cycles=6)
    for place, goal in enumerate(game.goals):
        distance = nx.shortest_path_length(graph, target=goal, weight="weight")
        env.reset()
        seen, rewards, *_ = env.step({A: place})
        assert rewards[D] == game.allocation[place]
        node, moves = game.start, 0
        while node != goal and moves < 6:
            heads = sorted(graph[node], key=game.network.index)
            legal = [rank for rank, head in enumerate(heads) if head in distance]
            assert np.flatnonzero(seen[A]["action_mask"]).tolist() == legal
            action, pick = rng.integers(env.action_space(A).n), rng.integers(game.num_goals)
            seen, rewards, *_ = env.step({A: action, D: pick})
            head, moves = env.path[-1], moves + 1
            weight = graph[node][head]["weight"]
            if action in legal:
                assert head == heads[action]
            else:
                assert weight + distance[head] == pytest.approx(distance[node])
            cost = weight * (1 if pick == place else game.leak) + distance[head] * (moves == 6)
            assert rewards[D] == pytest.approx(cost)
            assert all(seen[agent] in env.observation_space(agent) for agent in (A, D))
            node = head
        assert not env.agents
        assert seen[A]["action_mask"].any()


def test_a_map_of_one_node_and_no_edges_plays():
    game = {"edges": [["s", "s"]], "start": "s", "goals": ["s"], "allocation": [2]}
    assert costs(game, [(0, 0)]) == [2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_cycles": 0}, "max_cycles"),
        ({"max_cycles": 2.5}, "max_cycles"),
        ({"history": 0}, "history"),
        ({"histroy": 2}, "history"),
        ({"clock": "no"}, "clock"),
        ({"render_mode": "human"}, "render_mode"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(dpp_env.InputError, match=cause):
        dpp_env.parallel_env(FORK, **options)


def test_misuse_is_named():
    env = dpp_env.parallel_env(FORK | {"goals": ["s", "a"]})
    with pytest.raises(dpp_env.InputError, match="reset"):
        env.step({A: 0, D: 0})
    env.reset()
    with pytest.raises(dpp_env.InputError, match="integer"):
        env.step({A: 0.5, D: 0})
    env.step({A: 0, D: 0})
    with pytest.raises(dpp_env.InputError, match="over"):
        env.step({A: 0, D: 0})
