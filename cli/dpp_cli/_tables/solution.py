"""A `Solution`."""

from itertools import islice, pairwise
from typing import TYPE_CHECKING

from .._console import (
    at_least,
    at_most,
    count,
    denoised,
    describe_game,
    interval,
    number,
    percent,
    percent_interval,
    say,
    show_table,
)

if TYPE_CHECKING:
    from dpp_env import Game
    from dpp_solver import Route, Solution

_ROUTES_SHOWN = 10
_ROUTES_IN_JSON = 1000
_FIELDS = (
    *("method", "value", "lower", "upper", "voi", "rod", "certified", "least_rod", "stopped_by"),
    *("seconds", "goal_probabilities", "goal_costs", "goal_voi", "goal_rod"),
)


def solution_json(solution: "Solution") -> dict[str, object]:
    game = solution.game
    routes = [
        {
            "goal": route.goal,
            "probability": route.probability,
            "length": _length(game, route),
            "path": route.path,
            "streets": route.streets,
        }
        for route in islice(solution.routes(), _ROUTES_IN_JSON)
    ]
    return {
        **{field: getattr(solution, field) for field in _FIELDS},
        "informed_value": game.informed_value,
        **describe_game(game),
        "weight": game.streets.weight_name,
        "notices": game.notices,
        "routes": routes,
    }


def show_solution(solution: "Solution") -> None:
    say(f"{summary(solution.game)}; {solution.method} method, {solution.seconds:.2f} s", "bold")
    show_table(("Figure", "Result", "Kind"), _overall(solution), numeric=[1])
    header = ("Goal", "Chosen", "Cost", "Cost if known", "VoI", "RoD", "Kind")
    show_table(header, _by_goal(solution), numeric=range(1, 6))
    _show_routes(solution)
    if not solution.certified:
        say()
        say("Goals and routes are the best Attacker's so far, and may not be an equilibrium's.")


def summary(game: "Game") -> str:
    parts = [count(game.streets.num_nodes, "node"), count(game.num_goals, "goal")]
    if game.sensors is not None:
        when = "at any time" if game.reaction == "anytime" else "at sightings"
        parts.append(f"{count(len(game.sensors), 'sensor')}, reacting {when}")
    if game.prior is not None:
        parts.append("fixed prior")
    if game.leak:
        parts.append(f"leak {number(game.leak)}")
    return f"{game.name}: {', '.join(parts)}"


def goal_titles(game: "Game") -> list[str]:
    """Numbered as in the figures."""
    return [f"{place}: {name}" for place, name in enumerate(game.goal_names, 1)]


def _overall(solution: "Solution") -> list[tuple[str, str, str]]:
    lower, upper, informed = solution.lower, solution.upper, solution.game.informed_value
    if solution.certified:
        value, voi, kind = number(solution.value), percent(solution.voi), "exact"
        whose = "the least of any equilibrium" if solution.least_rod else "perhaps not the least"
    else:
        shares = [1 - bound / informed if informed else 0 for bound in (upper, lower)]
        value, voi, kind = interval(lower, upper), percent_interval(*shares), "bounds"
        whose = "for the best Attacker so far"
    return [
        ("Value", value, kind),
        ("  the Defender guarantees", at_least(lower, 10), "lower bound, checked"),
        ("  the Attacker guarantees", at_most(upper, 10), "upper bound, checked"),
        ("Value if the goal is known", number(informed), "exact"),
        ("Value of information (VoI)", voi, kind),
        ("Risk of deception (RoD)", number(denoised(solution.rod, upper)), f"exact, {whose}"),
    ]


def _by_goal(solution: "Solution") -> list[tuple[str, ...]]:
    game = solution.game
    return [
        (
            title,
            percent(solution.goal_probabilities[goal]),
            number(solution.goal_costs[goal]),
            number(game.informed_costs[goal]),
            percent(solution.goal_voi[goal]),
            number(denoised(solution.goal_rod[goal], solution.upper)),
            "exact",
        )
        for goal, title in enumerate(goal_titles(game))
    ]


def _show_routes(solution: "Solution") -> None:
    game = solution.game
    routes = list(islice(solution.routes(), _ROUTES_SHOWN + 1))
    shown, titles = routes[:_ROUTES_SHOWN], goal_titles(game)
    rows = [
        (
            titles[game.goals.index(route.goal)],
            percent(route.probability),
            str(len(route.streets) - 1),
            number(_length(game, route)),
        )
        for route in shown
    ]
    show_table(("Route to", "Probability", "Steps", "Length"), rows, numeric=(1, 2, 3))
    if len(routes) > len(shown):
        rest = 1 - sum(route.probability for route in shown)
        say(f"Other routes: {percent(rest)} in all. --json lists routes with their nodes.")


def _length(game: "Game", route: "Route") -> float:
    network = game.streets
    steps = pairwise(map(network.index, route.streets))
    return float(sum(network.weights[network.edge(*step)] for step in steps))
