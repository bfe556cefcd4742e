"""`--time-limit` and `--gap` reach the solve of `dpp evaluate` and `dpp compare`."""

import pytest

import dpp_solver
from dpp_solver import _solve


@pytest.fixture
def solves(monkeypatch):
    """Each solve's limits. One that has any is stopped at once."""
    calls, solve = [], _solve.solve

    def recorded(game, time_limit=None, gap=None, progress=None):
        calls.append((time_limit, gap))
        return solve(game, "tree", 0) if time_limit or gap else solve(game)

    monkeypatch.setattr(_solve, "solve", recorded)
    return calls


@pytest.mark.parametrize(
    "command", [("evaluate", "--attacker", "steiner"), ("compare", "--no-baselines")]
)
@pytest.mark.parametrize(
    ("words", "limits"),
    [((), (None, None)), (("--time-limit", "3"), (3, None)), (("--gap", "0.2"), (None, 0.2))],
)
def test_the_limits_reach_the_one_solve(dpp, request, command, words, limits):
    value = dpp_solver.solve("grid-10").value
    solves = request.getfixturevalue("solves")
    outcome = dpp(command[0], "grid-10", *command[1:], *words, "--json")
    assert (outcome.code, solves) == (0, [limits])
    report = outcome.json.get("attackers", {}).get("equilibrium", outcome.json)
    figure = report["figures"]["value"]
    assert figure["kind"] == ("bounds" if words else "exact")
    assert figure["lower"] - 1e-9 <= value <= figure["upper"] + 1e-9


def test_a_bounded_value_adds_each_sides_own_cost_to_the_ranking(dpp, solves):
    outcome = dpp("compare", "grid-10", "--no-baselines", "--defender", "uniform", "--gap", "0.5")
    assert outcome.row("uniform")[0] == "3"
    assert "Guaranteed cost" in outcome.out
    assert "the solve ended early" in outcome.out


def test_a_sensor_game_is_compared_in_streets(dpp):
    outcome = dpp("compare", "grid-5", "--sensor", "2,2")
    assert outcome.code == 0
    assert "unseen" not in outcome.out
