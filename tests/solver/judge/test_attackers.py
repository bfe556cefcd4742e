"""An Attacker's figures against brute force and against cases worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from brute import Hidden, NoisyAttacker, attacker_figures
from dpp_env import InputError, load_game
from dpp_env._strategies.markov import MarkovAttacker
from dpp_solver import attacker_metrics, best_response, worst_case_cost
from oracles import random_game

FORK = load_game("fork")


def variant(seed):
    return random_game(seed, prior=seed % 3 == 1, leak=seed % 4 == 2)


class Softmax(MarkovAttacker):
    """Prefers moves of small detour, with a quirk for each goal and last edge."""

    def __init__(self, game, temperature, memory="edge", max_cycles=None):
        super().__init__(game)
        self.memory, self.max_cycles = memory, max_cycles
        network = game.network
        nodes = np.append(network.heads, game.start_index)
        edges = network.indptr[nodes, None] + np.arange(network.max_degree)
        real = edges < network.indptr[nodes + 1, None]
        edges = edges * real
        costs = network.weights[edges, None] + game.distances[network.heads[edges]]
        costs = np.where(real[..., None], costs, np.inf) / network.weights.mean()
        logits = (np.nan_to_num(costs.min(1, keepdims=True)) - costs) / temperature
        shares = np.exp(logits + np.random.default_rng(0).normal(0, 0.5, costs.shape))
        self.table = shares / np.maximum(shares.sum(1, keepdims=True), 1e-300)

    def goal_probabilities(self):
        return [1 / self.game.num_goals] * self.game.num_goals

    def move_probabilities(self, goals, edges, steps):
        return self.table[edges, :, goals]


class Dithers:
    """On `fork`, turns back from m with probability `back`."""

    def __init__(self, back, memory="path", max_cycles=None):
        self.back, self.memory, self.max_cycles = back, memory, max_cycles

    def goal_probabilities(self):
        return [0.5, 0.5]

    def moves(self, goal, path):
        return {"m": 1} if path[-1] == "s" else {"s": self.back, goal: 1 - self.back}


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("memory", "limit", "wander"),
    [("path", None, 3), ("path", 3, 9), ("clock", 4, 9), ("edge", None, 0), ("edge", 4, 9)],
)
def test_equals_brute_force(seed, memory, limit, wander):
    game = variant(seed)
    attacker = NoisyAttacker(game, memory, limit, wander)
    cost, costs, rods = attacker_figures(game, attacker, limit=limit)
    found = attacker_metrics(game, attacker)
    assert (found.worst_case_cost.kind, found.rod.kind) == ("exact", "exact")
    assert found.worst_case_cost.value == pytest.approx(cost, rel=1e-9)
    assert found.rod.value == pytest.approx(rods.sum(), abs=1e-8)
    assert found.voi.value == pytest.approx(
        1 - cost / game.informed_value if game.informed_value else 0
    )
    assert ("moves" in found.worst_case_cost.note) == (limit is not None)
    for goal, chance in enumerate(found.goal_probabilities):
        if chance == 0:
            assert found.goal_costs[goal] is found.goal_voi[goal] is found.goal_rod[goal] is None
        else:
            assert found.goal_costs[goal].value * chance == pytest.approx(costs[goal], abs=1e-8)
            assert found.goal_rod[goal].value * chance == pytest.approx(rods[goal], abs=1e-8)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("memory", "limit", "wander"),
    [("path", None, 4), ("clock", 5, 9), ("edge", None, 0), ("edge", 5, 9)],
)
def test_bounds_hold_when_stopped_early(seed, memory, limit, wander):
    game = variant(seed)
    attacker = NoisyAttacker(game, memory, limit, wander)
    cost, costs, rods = attacker_figures(game, attacker, limit=limit)
    for work_limit in ({"time_limit": 0}, {"time_limit": 0.002}, {"samples": 1}, {"samples": 20}):
        found = attacker_metrics(game, attacker, **work_limit)
        pairs = [(found.worst_case_cost, cost), (found.rod, rods.sum())]
        for goal in np.flatnonzero(found.goal_probabilities):
            chance = found.goal_probabilities[goal]
            pairs += [(found.goal_costs[goal], costs[goal] / chance)]
            pairs += [(found.goal_rod[goal], rods[goal] / chance)]
        for figure, truth in pairs:
            assert figure.lower - 1e-7 <= truth <= figure.upper + 1e-7
            assert figure.lower <= figure.value <= figure.upper
            assert figure.kind != "exact" or figure.value == pytest.approx(truth, abs=1e-7)


GRID = {"grid": ["...."] * 4, "start": [0, 0], "goals": [[3, 3], [3, 1], [1, 3]], "leak": 0.1}
LARGER_GRID = {"grid": ["......"] * 6, "start": [0, 0], "goals": [[5, 5], [5, 3], [4, 5]]}


@pytest.mark.parametrize(
    ("memory", "limit", "wander"),
    [("path", None, 3), ("edge", 6, 9), ("edge", None, 0)],
)
def test_estimates_are_unbiased_and_their_errors_honest(memory, limit, wander):
    game = load_game(GRID if wander else LARGER_GRID)
    attacker = NoisyAttacker(game, memory, limit, wander)
    cost, _, _ = attacker_figures(game, attacker, limit=limit)
    figures = [worst_case_cost(game, attacker, samples=4, seed=seed) for seed in range(40)]
    assert {figure.kind for figure in figures} == {"estimate"}
    scores = np.array([(figure.value - cost) / figure.standard_error for figure in figures])
    values = np.array([figure.value for figure in figures])
    assert abs(values.mean() - cost) < 3.5 * values.std() / np.sqrt(len(values))
    assert 0.7 < scores.std() < 1.5


def test_a_softmax_attacker_is_judged_to_a_small_error():
    game = load_game("grid-10")
    attacker = Softmax(game, 0.6)
    found = attacker_metrics(game, attacker, time_limit=None)
    cost = found.worst_case_cost
    assert (cost.kind, found.rod.kind) == ("estimate", "exact")
    assert cost.standard_error <= 1e-3 * cost.value
    timed = attacker_metrics(game, Softmax(game, 0.6, "clock", 300), time_limit=None, seed=1)
    assert timed.rod.value == pytest.approx(found.rod.value, rel=1e-8)
    error = np.hypot(cost.standard_error, timed.worst_case_cost.standard_error)
    assert timed.worst_case_cost.value == pytest.approx(cost.value, abs=4 * error)


def test_fixed_work_depends_on_the_seed_alone():
    game = load_game("grid-10")
    first, again, other = (
        worst_case_cost(game, Softmax(game, 0.6), samples=256, time_limit=None, seed=seed)
        for seed in (3, 3, 4)
    )
    assert first == again != other


def test_routes_that_are_cut_short_give_no_estimate():
    figure = worst_case_cost(FORK, Dithers(0.999, "clock", 10**6), samples=256, time_limit=None)
    assert (figure.kind, figure.standard_error) == ("bounds", None)
    assert "no estimate" in figure.note


@pytest.mark.parametrize("memory", ["edge", "path"])
def test_a_loop_that_is_left_in_the_end(memory):
    # One return on average: the route is 14 long, and every step is hidden.
    figure = worst_case_cost(FORK, Dithers(0.5, memory))
    assert figure.value == pytest.approx(7)
    assert figure.kind == ("exact" if memory == "edge" else "estimate")
    assert figure.upper == (pytest.approx(7) if memory == "edge" else np.inf)


@pytest.mark.parametrize("weight", [4, 0])
def test_an_attacker_that_never_arrives(weight):
    edges = [["s", "m", weight], ["m", "a", 2], ["m", "b", 2]]
    game = load_game({"edges": edges, "start": "s", "goals": ["a", "b"]})
    found = attacker_metrics(game, Dithers(1, "edge"))
    assert (found.worst_case_cost.value, found.worst_case_cost.kind) == (np.inf, "exact")
    assert (found.voi.value, found.rod.value) == (-np.inf, np.inf)
    assert "never reach" in found.worst_case_cost.note
    unknown = worst_case_cost(game, Dithers(1), samples=1)
    assert (unknown.kind, unknown.upper) == ("bounds", np.inf)
    assert "still under way" in unknown.note


def test_a_loop_that_is_all_but_closed_is_not_called_exact():
    figure = worst_case_cost(FORK, Dithers(1 - 1e-15, "edge"), samples=1)
    assert (figure.kind, figure.upper) == ("bounds", np.inf)


def test_the_step_limit_charges_the_remaining_distance():
    # Four hidden moves of 4 at half price, which end at s, 6 from either goal.
    assert worst_case_cost(FORK, Dithers(1, "clock", 4)).value == pytest.approx(8 + 6)


def test_the_prior_overrides_the_choice_of_goal():
    found = attacker_metrics(replace(FORK, prior=(1.0, 0.0)), Dithers(0))
    assert found.worst_case_cost.value == pytest.approx(6)
    assert found.goal_rod[1] is None


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("memory", "limit"), [("path", None), ("clock", 4)])
def test_the_best_response_earns_the_worst_case(seed, memory, limit):
    game = variant(seed)
    attacker = NoisyAttacker(game, memory, limit)
    response = best_response(game, attacker=attacker)
    earned, _, _ = attacker_figures(game, attacker, response.strategy, limit)
    assert earned == pytest.approx(response.cost.value)


@pytest.mark.parametrize("memory", ["edge", "clock", "path"])
@pytest.mark.parametrize(
    "answer", [{"a": 1}, {"m": 0.5}, {"m": np.nan}, {"m": 2, "a": -1}, {}, None, ["m"]], ids=str
)
def test_nonsense_is_refused(memory, answer):
    attacker = Dithers(0, memory)
    attacker.moves = lambda goal, path: answer
    with pytest.raises(InputError, match=r"Dithers\.moves at node 's'"):
        worst_case_cost(FORK, attacker)


@pytest.mark.parametrize("work_limit", [{"time_limit": -1}, {"samples": 0}, {"seed": -1}], ids=str)
def test_a_senseless_effort_is_refused(work_limit):
    with pytest.raises(InputError, match=next(iter(work_limit))):
        worst_case_cost(FORK, Dithers(0), **work_limit)


def test_a_guarantee_bounds_the_cost_unless_it_is_shown_false():
    class Promises(Dithers):
        def guarantee(self, game):
            return 3 + 4 / 99

    assert worst_case_cost(FORK, Promises(0.01)).kind == "exact"
    assert worst_case_cost(FORK, Hidden(Promises(0.01))).kind == "estimate"
    with pytest.raises(InputError, match=r"guarantee gave 3\.04"):
        worst_case_cost(FORK, Promises(0.02))
