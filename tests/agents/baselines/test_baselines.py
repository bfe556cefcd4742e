"""Baselines, observers and metrics, against cases worked by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

import dpp_agents
import dpp_env
import dpp_solver
from oracles import random_game

FORK = dpp_env.load_game("fork")
# From s, the goal r is 8 away and the decoy g is 6. A street g - t - u - v - r of 8 joins them.
KITE = dpp_env.load_game(
    {
        "edges": [
            *(["s", "g", 6], ["s", "t", 7], ["s", "u", 7], ["s", "r", 8]),
            *(["g", "t", 2], ["t", "u", 2], ["u", "v", 2], ["v", "r", 2]),
        ],
        "start": "s",
        "goals": ["r", "g"],
    }
)


def test_observers_follow_their_formulas():
    # At v, Δ_r = 2 − 8 and Δ_g = 6 − 6.
    for observer, likelihood in (
        (dpp_agents.BoltzmannObserver, lambda x: math.exp(-x)),
        (dpp_agents.SigmoidObserver, lambda x: 1 / (1 + math.exp(x))),
    ):
        weights = np.array([0.2 * likelihood(0.5 * -6), 0.8 * likelihood(0)])
        found = observer(KITE, beta=0.5, prior=[0.2, 0.8])
        assert found.posterior("v") == pytest.approx(weights / weights.sum())
        assert dpp_agents.ObserverDefender(found).allocation(["s", "r", "v"]) == found.posterior(
            "v"
        )
        assert observer(replace(KITE, prior=(0.2, 0.8))).posterior("s") == pytest.approx([0.2, 0.8])


@pytest.mark.parametrize("observer", [dpp_agents.BoltzmannObserver, dpp_agents.SigmoidObserver])
def test_observers_ignore_units_and_survive_a_large_beta(observer):
    game = dpp_env.load_game("roads")
    scaled = replace(game, network=replace(game.network, weights=game.network.weights * 1000))
    np.testing.assert_allclose(observer(game).beliefs, observer(scaled).beliefs, atol=1e-9)
    np.testing.assert_allclose(observer(game, beta=1e6).beliefs.sum(axis=1), 1)


def test_with_an_even_prior_the_likeliest_goal_has_the_least_cost_difference():
    # Far along a path the sigmoid rounds to 1 for several goals, yet they do not tie.
    game = dpp_env.load_game("grid-10")
    least = (game.distances - game.distances[game.start_index]).argmin(axis=1)
    for observer in (dpp_agents.BoltzmannObserver, dpp_agents.SigmoidObserver):
        np.testing.assert_array_equal(observer(game, beta=10).likeliest, least)


def test_a_goal_out_of_reach_is_ruled_out():
    edges = [["s", "a"], ["s", "b"], ["s", "x"]]
    game = dpp_env.load_game({"edges": edges, "directed": True, "start": "s", "goals": ["a", "b"]})
    observer = dpp_agents.SigmoidObserver(game)
    assert (observer.posterior("b"), observer.posterior("x")) == ([0, 1], [0.5, 0.5])
    assert dpp_agents.DecoyAttacker(game).routes == {"a": ("s", "a"), "b": ("s", "b")}


def test_decoy_and_target_routes():
    # The radius around r is (8 + 8 − 6) / 2 = 5, and t is the last node outside it.
    assert dpp_agents.DecoyAttacker(KITE).routes["r"] == tuple("sgtuvr")
    assert dpp_agents.TargetAttacker(KITE).routes["r"] == tuple("stuvr")


def test_the_decoy_is_the_goal_that_deceives_longest():
    assert (5, 0) in dpp_agents.DecoyAttacker(dpp_env.load_game("grid-10")).routes[0, 0]


def test_the_ambiguous_attacker_keeps_to_the_middle():
    game = dpp_env.load_game({"grid": ["....."] * 4, "start": [2, 3], "goals": [[0, 0], [4, 0]]})
    route = dpp_agents.AmbiguousAttacker(game).routes[4, 0]
    assert route == ((2, 3), (2, 2), (2, 1), (2, 0), (3, 0), (4, 0))


def test_metrics_of_one_path():
    measured = dpp_agents.deception(KITE, "r", "stuvr", dpp_agents.BoltzmannObserver(KITE, 1))
    assert measured.truthful == (False, False, True, True, True)
    assert (measured.last_deceptive_point, measured.last_deceptive_step) == ("t", 1)
    assert measured.truthful_share == 0.6
    # Δ_g − Δ_r at each node.
    posterior = 1 / (1 + np.exp(-np.array([0, -2, 2, 6, 10])))
    assert measured.posterior == pytest.approx(posterior)
    bits = -posterior * np.log2(posterior) - (1 - posterior) * np.log2(1 - posterior)
    assert measured.entropy == pytest.approx(bits)


def test_mean_metrics():
    mean = dpp_agents.mean_deception(KITE, dpp_agents.TargetAttacker(KITE, [1, 0]))
    assert (mean.truthful_share, mean.last_deceptive_share) == pytest.approx((0.6, 7 / 13))
    assert mean.standard_errors["truthful_share"] == pytest.approx(0)


@pytest.mark.parametrize(("goal", "path"), [("t", "st"), ("r", "tu"), ("r", "sv"), ("r", "")])
def test_metrics_refuse_what_is_no_goal_or_no_path(goal, path):
    with pytest.raises(dpp_env.InputError):
        dpp_agents.deception(KITE, goal, path)


@pytest.mark.parametrize(
    ("name", "side", "strategy", "exploitability"),
    [
        ("fork", "defender", "closest", 3),
        ("grid-10", "defender", "uniform", 8 / 3),
        ("fork", "attacker", "shortest-path", 3),
        ("fork", "attacker", "steiner", 0),
    ],
)
def test_known_exploitability(name, side, strategy, exploitability):
    game = dpp_env.load_game(name)
    named = dpp_agents.ATTACKERS if side == "attacker" else dpp_agents.DEFENDERS
    report = dpp_solver.evaluate(game, **{side: named[strategy](game)})
    assert getattr(report, f"{side}_exploitability") == pytest.approx(exploitability, abs=1e-9)


@pytest.mark.parametrize("seed", range(18))
def test_every_built_in_strategy_finishes_any_game(seed):
    game = random_game(seed, prior=seed % 3 == 1, leak=seed % 3 == 2)
    defenders = [make(game) for make in dpp_agents.DEFENDERS.values()]
    for make in dpp_agents.ATTACKERS.values():
        attacker = make(game)
        for number, defender in enumerate(defenders):
            playout = dpp_agents.play(game, attacker, defender, number)
            assert playout.path.index(playout.goal) == len(playout.path) - 1
