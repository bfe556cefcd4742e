"""Games whose edges differ up to ten-million-fold."""

import pytest

from cases import own_cases
from dpp_solver import solve
from oracles import extreme_game


@pytest.mark.parametrize("method", ["graph", "tree"])
@pytest.mark.parametrize("case", own_cases("extreme"))
def test_known_values(case, method):
    solution = solve(case["scenario"], method)
    assert (solution.certified, solution.least_rod) == (True, True)
    assert solution.value == pytest.approx(case["value"], rel=1e-7)


@pytest.mark.parametrize("first", range(0, 600, 100))
def test_the_graph_method_certifies_random_games(first):
    for seed in range(first, first + 100):
        solution = solve(extreme_game(seed))
        assert (solution.certified, solution.least_rod) == (True, True), seed
