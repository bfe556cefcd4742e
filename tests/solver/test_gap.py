"""Stopping at a gap, the bounds that `progress` sees, and cancelling from it."""

import threading
from dataclasses import replace

import pytest

from dpp_env import InputError, load_game
from dpp_solver import solve, verify


@pytest.mark.parametrize("variant", [{}, {"prior": (0.1, 0.2, 0.3, 0.4), "leak": 0.1}])
@pytest.mark.parametrize("gap", [1e-7, 0.01, 0.6])
def test_a_gap_is_met(variant, gap, tmp_path):
    game = replace(load_game("roads"), **variant)
    solution = solve(game, gap=gap)
    assert (solution.stopped_by, solution.least_rod) == ("gap", False)
    assert solution.upper - solution.lower <= gap * solution.upper
    assert solution.lower <= solve(game).value * (1 + 1e-9) <= solution.upper * (1 + 2e-9)
    solution.save(tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json").holds


def test_the_tree_method_stops_at_a_gap():
    solution = solve("grid-5", "tree", gap=0.4)
    assert solution.stopped_by == "gap"
    assert 0.6 * solution.upper <= solution.lower <= solve("grid-5").value


def test_a_gap_of_nothing_is_a_whole_solve():
    solution = solve("roads", gap=0)
    assert (solution.stopped_by, solution.certified, solution.least_rod) == (None, True, True)


@pytest.mark.parametrize("gap", [-0.1, 1, 5, float("nan"), "1%", True])
def test_a_bad_gap(gap):
    with pytest.raises(InputError, match="the gap is a share"):
        solve("fork", gap=gap)


def test_reported_bounds_only_close():
    reports = []
    value = solve("roads", progress=reports.append).value
    lowers = [report.lower for report in reports if report.lower is not None]
    uppers = [report.upper for report in reports if report.upper is not None]
    assert lowers == sorted(lowers)
    assert uppers == sorted(uppers, reverse=True)
    assert 0 < lowers[0] < value
    assert (lowers[-1], uppers[-1]) == pytest.approx((value, value))


def test_an_error_from_progress_cancels_the_solve():
    def cancel(progress):
        if progress.stage.startswith("searching"):
            raise TimeoutError

    before = threading.active_count()
    with pytest.raises(TimeoutError):
        solve("roads", progress=cancel)
    assert threading.active_count() == before
    assert solve("roads").certified
