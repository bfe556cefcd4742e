"""A run folder of format version 1, whose figures can be worked by hand."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from dpp_solver import evaluate
from dpp_training import load_run, train

VERSION_1 = Path(__file__).with_name("run-by-hand")


def test_format_version_1_opens():
    """A trunk of 4 and branches of 2 and 1. An even choice pays 4/2 + 2/2, which is optimal."""
    run = load_run(VERSION_1)
    assert (run.finished, run.settings.seed, run.value) == (True, 1, pytest.approx(3))
    assert [record.steps for record in run.history] == [16_384, 32_768]
    assert run.attacker.goal_probabilities() == pytest.approx([0.5, 0.5])
    assert run.defender.allocation(["s"]) == pytest.approx([0.274098, 0.725902], abs=1e-6)
    again = evaluate(run.game, run.attacker, run.defender)
    assert again.nash_conv == pytest.approx(run.report.nash_conv, abs=1e-7)


def test_format_version_1_resumes(tmp_path):
    folder = shutil.copytree(VERSION_1, tmp_path / "run")
    old = load_run(folder)
    new = train(old.game, folder, replace(old.settings, steps=49_152), resume=True, cores=1)
    assert new.history[:2] == old.history
    assert new.history[-1].steps == 49_152
    assert new.report.defender_exploitability <= old.report.defender_exploitability
