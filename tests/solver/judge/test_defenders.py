"""A Defender's figures against brute force and against cases worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from brute import Hidden, NoisyDefender, attacker_figures, defender_figures
from dpp_env import InputError, load_game
from dpp_solver import best_response, guaranteed_cost
from oracles import random_game

FORK = load_game("fork")


def game_with_costly_loops(seed):
    """Weights of 2 to 4, so that brute force can list every walk that matters."""
    game = random_game(seed, prior=seed % 3 == 1, leak=seed % 4 == 2)
    return replace(game, network=replace(game.network, weights=2 + game.network.weights % 3))


class Rule:
    def __init__(self, rule, memory="path"):
        self.rule, self.memory = rule, memory

    def allocation(self, path):
        return self.rule(path)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("memory", "limit"), [("path", None), ("path", 3), ("clock", 2), ("clock", 5), ("edge", None)]
)
def test_equals_brute_force(seed, memory, limit):
    if limit is None:
        game, floor = game_with_costly_loops(seed), 0.8
    else:
        game, floor = random_game(seed, prior=seed % 3 == 1, leak=seed % 4 == 2), 0.0
    defender = NoisyDefender(game, memory, limit, floor)
    truth, _ = defender_figures(game, defender, limit)
    response = best_response(game, defender=defender)
    assert response.cost.kind == "exact"
    assert response.cost.value == pytest.approx(truth, rel=1e-9)
    assert response.cost == guaranteed_cost(game, defender)
    assert attacker_figures(game, response.strategy, defender, limit)[0] == pytest.approx(truth)
    for seconds in (0, 0.0005, 0.002):
        early = guaranteed_cost(game, defender, time_limit=seconds)
        assert early.lower - 1e-9 <= truth <= early.upper + 1e-9
        assert early.kind != "exact" or early.value == pytest.approx(truth)


def test_a_loop_can_fool_a_defender():
    # It is sure of b once it has seen b twice. Type a pays half of s m b m b, and no more.
    edges = [["s", "m", 1], ["m", "b", 1], ["m", "a", 20]]
    game = load_game({"edges": edges, "start": "s", "goals": ["a", "b"], "allocation": [0, 9]})
    defender = Rule(lambda path: [0, 1] if path.count("b") >= 2 else [0.5, 0.5])
    response = best_response(game, defender=defender)
    assert (response.cost.value, response.cost.kind) == (pytest.approx(2), "exact")
    assert response.strategy.moves("a", ["s", "m", "b", "m"]) == {"b": 1}


def test_a_free_cycle_leaves_bounds_unless_the_memory_is_declared():
    edges = [["s", "x", 0], ["s", "m", 4], ["m", "a", 2], ["m", "b", 2]]
    game = load_game({"edges": edges, "start": "s", "goals": ["a", "b"]})
    declared = Rule(lambda path: [0.5, 0.5], "edge")
    assert str(guaranteed_cost(game, declared)) == "3"
    figure = guaranteed_cost(game, Hidden(declared), time_limit=None)
    assert (figure.kind, figure.lower, figure.value, figure.upper) == ("bounds", 0, 3, 3)


def test_the_best_route_is_found_long_before_it_is_proved(monkeypatch):
    game = load_game("grid-10")
    monkeypatch.setattr("dpp_solver._judge.defender.search._MOST_WORK", 100_000)
    defender = NoisyDefender(game, "edge")
    figure = guaranteed_cost(game, Hidden(defender), time_limit=None)
    assert figure.kind == "bounds"
    assert figure.value == pytest.approx(guaranteed_cost(game, defender).value)


@pytest.mark.parametrize("memory", ["edge", "clock", "path"])
@pytest.mark.parametrize("answer", [[1], [1, 1], [np.nan, 1], [2, -1], None, "ab"], ids=str)
def test_nonsense_is_refused(memory, answer):
    with pytest.raises(InputError, match=r"Rule\.allocation at node 's'"):
        guaranteed_cost(FORK, Rule(lambda path: answer, memory))


def test_a_defender_cannot_damage_the_search_through_its_argument():
    assert guaranteed_cost(
        FORK, Rule(lambda path: path.clear() or [0.5, 0.5])
    ).value == pytest.approx(3)


class Promises(Rule):
    def guarantee(self, game):
        return 3.0


def test_a_false_guarantee_is_refused():
    with pytest.raises(InputError, match="guarantee gave 3"):
        guaranteed_cost(FORK, Promises(lambda path: [0.9, 0.1]))


def test_a_guarantee_does_not_pass_to_a_changed_strategy():
    class Subclass(Promises):
        def allocation(self, path):
            return [0.9, 0.1]

    class Wrapper:
        allocation = Subclass.allocation

        def __getattr__(self, name):
            return getattr(Promises(None), name)

    assert guaranteed_cost(FORK, Subclass(None)).value == pytest.approx(0.6)
    assert guaranteed_cost(FORK, Wrapper()).value == pytest.approx(0.6)


def test_best_response_takes_one_side():
    with pytest.raises(InputError, match="exactly one"):
        best_response(FORK)
