"""Mixtures against their members' routes, pooled by hand."""

import pickle
from collections import Counter, defaultdict
from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import dpp_agents
import dpp_env
from brute import (
    Hidden,
    NoisyAttacker,
    NoisyDefender,
    attacker_figures,
    defender_figures,
    noise,
    routes_of,
)
from dpp_agents._mixing import mix_attackers, mix_defenders
from dpp_solver import attacker_metrics, best_response, evaluate, guaranteed_cost, solve
from oracles import random_game

FORK = dpp_env.load_game("fork")
WEIGHTS = (0.5, 0.2, 0.3)


class Salted(NoisyAttacker):
    """Each salt gives other probabilities for the same moves and goals."""

    def __init__(self, game, salt, *arguments):
        super().__init__(game, *arguments)
        self.salt = salt

    def goal_probabilities(self):
        return noise(len(self.hops), self.salt)

    def moves(self, goal, path):
        plain = super().moves(goal, path)
        return dict(zip(plain, noise(len(plain), self.salt, *plain.values()), strict=True))


class Pooled:
    """The Attacker who draws a whole route from its members' weighted lists."""

    def __init__(self, game, members, weights, limit=None):
        self.goals, self.routes = game.goals, Counter()
        self.onward = defaultdict(Counter)
        for member, weight in zip(members, weights, strict=True):
            for place, path, p in routes_of(game, member, limit):
                self.routes[place, path] += weight * p
                for step in range(1, len(path)):
                    self.onward[game.goals[place], path[:step]][path[step]] += weight * p

    def goal_probabilities(self):
        places = range(len(self.goals))
        return [sum(p for (at, _), p in self.routes.items() if at == place) for place in places]

    def moves(self, goal, path):
        onward = self.onward[goal, tuple(path)]
        return {head: p / onward.total() for head, p in onward.items()}


MEMBERS = {
    "edge": [("edge", None, 0)] * 3,
    "limited": [("edge", 4, 9), ("clock", 4, 9), ("edge", 6, 9)],
    "path": [("path", None, 2), ("edge", None, 0), ("path", None, 1)],
}


def population(game, kinds):
    return [Salted(game, salt, *kind) for salt, kind in enumerate(MEMBERS[kinds])]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kinds", MEMBERS)
def test_a_mixed_attacker_costs_what_its_pooled_routes_cost(seed, kinds):
    game = random_game(seed, prior=seed % 3 == 1, leak=seed % 2 == 0)
    members, limit = population(game, kinds), 4 if kinds == "limited" else None
    mixture, pooled = mix_attackers(game, members, WEIGHTS), Pooled(game, members, WEIGHTS, limit)
    assert mixture.max_cycles == limit
    cost, _, rod = attacker_figures(game, pooled, limit=limit)
    defender = NoisyDefender(game, "edge")
    report = evaluate(game, mixture, defender)
    assert report.figures["worst_case_cost"].kind == "exact"
    assert (report.worst_case_cost, report.rod) == pytest.approx((cost, rod.sum()))
    assert report.cost == pytest.approx(attacker_figures(game, pooled, defender, limit)[0])
    # The judge walks the members. Everything else asks the mixture itself.
    played = {(place, path): p for place, path, p in routes_of(game, mixture, limit)}
    assert played == pytest.approx(dict(pooled.routes))
    response = best_response(game, attacker=mixture).strategy
    assert attacker_figures(game, pooled, response, limit)[0] == pytest.approx(cost)


def test_members_do_not_swap_where_their_routes_cross():
    edges = [[a, b, 1] for a, b in ("sl", "sr", "lm", "rm", "mx", "my", "xg", "yg")]
    game = dpp_env.load_game({"edges": edges, "start": "s", "goals": ["g"]})

    class Along:
        memory = "edge"

        def __init__(self, route):
            self.route = route

        def goal_probabilities(self):
            return [1]

        def moves(self, goal, path):
            return {self.route[self.route.index(path[-1]) + 1]: 1}

    mixture = mix_attackers(game, [Along("slmxg"), Along("srmyg")], [1, 3])
    assert mixture.moves("g", "s") == {"l": 0.25, "r": 0.75}
    assert (mixture.moves("g", "slm"), mixture.moves("g", "srm")) == ({"x": 1}, {"y": 1})
    assert mixture.moves("g", "slmy") == {"g": 1}


def test_a_sampled_mixture_is_near_its_pooled_routes():
    game = dpp_env.load_game({"grid": ["...."] * 4, "start": [0, 0], "goals": [[3, 3], [3, 1]]})
    members = population(game, "edge")
    truth = attacker_figures(game, Pooled(game, members, WEIGHTS))[0]
    cost = attacker_metrics(game, mix_attackers(game, members, WEIGHTS), samples=8).worst_case_cost
    assert cost.kind == "estimate"
    assert cost.lower <= truth <= cost.upper
    assert cost.value == pytest.approx(truth, abs=4 * cost.standard_error)


def test_nesting_and_another_variant():
    game = random_game(3)
    first, second, third = members = population(game, "path")
    nested = mix_attackers(game, [first, mix_attackers(game, [second, third], [2, 3])])
    assert (len(nested.strategies), nested.weights) == (2, (0.5, 0.5))
    drawn = replace(game, prior=noise(game.num_goals, "prior"))
    for made, judged in (
        (nested, game),
        (nested, drawn),
        (mix_attackers(drawn, members, WEIGHTS), game),
    ):
        truth = attacker_figures(judged, Pooled(judged, members, WEIGHTS))[0]
        assert attacker_metrics(judged, made).worst_case_cost.value == pytest.approx(truth)


@pytest.mark.parametrize("kinds", MEMBERS)
def test_as_an_opponent_it_draws_the_pooled_routes(kinds):
    game, size = random_game(3), 4000
    members = population(game, kinds)
    opponent = pickle.loads(pickle.dumps(mix_attackers(game, members, WEIGHTS)))
    envs = gymnasium.make_vec(
        "dpp_env:DPP-Defender-v0", size, game=game, opponent=opponent, max_cycles=4, one_hot=True
    )
    nodes, paths, found = envs.layout("defender")["node"], [()] * size, {}
    envs.reset(seed=0)
    while len(found) < size:
        seen, _, done, _, info = envs.step(np.zeros(size, int))
        at = seen["observation"][:, nodes].argmax(axis=1).tolist()
        paths = [(*path, node) for path, node in zip(paths, at, strict=True)]
        for row in np.flatnonzero(done):
            found.setdefault(row, (info["goal"][row], paths[row]))
    counts, routes = Counter(found.values()), Pooled(game, members, WEIGHTS, 4).routes
    assert set(counts) <= set(routes)
    for route, p in routes.items():
        assert abs(counts[route] - size * p) <= 4.5 * np.sqrt(size * p) + 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("memory", "limit"), [("edge", None), ("clock", 4), ("path", 4)])
def test_a_mixed_defender_allocates_the_mean(seed, memory, limit):
    game = random_game(seed, prior=seed == 1, leak=seed == 2)
    members = [NoisyDefender(game, memory, limit), dpp_agents.ClosestGoalDefender(game)]

    class Mean:
        def allocation(self, path):
            return np.dot([0.75, 0.25], [member.allocation(path) for member in members])

    mixture = mix_defenders(game, [*members, Hidden(members[0])], [3, 1, 0])
    assert (mixture.memory, mixture.max_cycles) == (memory, limit)
    if limit or game.network.weights.all():
        truth = defender_figures(game, Mean(), limit)[0]
        assert guaranteed_cost(game, mixture).value == pytest.approx(truth)


def test_mixtures_of_equilibria_keep_their_proofs():
    solution = solve("grid-10")
    game = solution.game
    sides = (
        mix_attackers(game, [solution.attacker] * 2),
        mix_defenders(game, [solution.defender] * 2),
    )
    assert [side.guarantee(game) for side in sides] == pytest.approx([solution.value] * 2)
    report = evaluate(game, *sides, solution=solution)
    assert (report.nash_conv, report.figures["nash_conv"].kind) == (0, "exact")


@pytest.mark.parametrize(
    ("count", "weights", "cause"),
    [
        (0, [], "at least one"),
        (2, [1], "one number per strategy"),
        (2, [1, -0.1], "not negative"),
        (2, [0, 0], "not all 0"),
        (2, [1, np.nan], "finite"),
        (2, ["a", "b"], "list of numbers"),
    ],
)
def test_bad_weights(count, weights, cause):
    with pytest.raises(dpp_env.InputError, match=cause):
        mix_defenders(FORK, [dpp_agents.UniformDefender(FORK)] * count, weights)


def test_a_member_of_the_wrong_side_is_named():
    members = [dpp_agents.ShortestPathAttacker(FORK), dpp_agents.UniformDefender(FORK)]
    with pytest.raises(dpp_env.InputError, match="member 2 of the mixture"):
        mix_attackers(FORK, members)
