"""`dpp solve --gap`, and the bounds in the progress bar."""

import json

import pytest

from dpp_cli import main
from dpp_cli._commands.common.solving import solver_progress
from dpp_solver import Progress, solve


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as end:
        main(["solve", "many-goals", "--json", *arguments])
    return end.value.code, capsys.readouterr()


def test_meeting_the_gap_is_success(capsys):
    code, output = run(capsys, "--gap", "0.3")
    result = json.loads(output.out)
    assert (code, result["stopped_by"]) == (0, "gap")
    assert 0.7 * result["upper"] <= result["lower"] <= solve("many-goals").upper
    assert result["upper"] >= solve("many-goals").lower


def test_missing_it_is_a_limit(capsys):
    code, output = run(capsys, "--gap", "0.0001", "--time-limit", "1e-9")
    assert (code, json.loads(output.out)["stopped_by"]) == (3, "time limit")


@pytest.mark.parametrize("gap", ["1", "5", "-0.1", "nan"])
def test_a_gap_is_a_share(gap, capsys):
    code, output = run(capsys, "--gap", gap)
    assert (code, output.out) == (2, "")
    assert "share" in output.err


def test_the_bar_fills_as_the_bounds_close():
    shown = []
    show = solver_progress(lambda *update: shown.append(update))
    show(Progress("proving", 0.0))
    show(Progress("proving", 1.0, 3.0, 4.0))
    assert shown == [("Proving", None), ("Proving: 3 to 4, 25.0% apart", 0.75)]
