"""No trainer reads the equilibrium or its value."""

import ast
from pathlib import Path

import numpy as np
import pytest

import dpp_training
from dpp_env import LimitError
from dpp_training import train
from dpp_training._loop import referee


def test_without_a_solution_the_same_agents_are_learned(town, finished, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise LimitError("too large")

    monkeypatch.setattr(referee, "solve", refuse)
    run = train(town, tmp_path, finished.settings, cores=1)
    np.testing.assert_array_equal(run.attacker.table, finished.attacker.table)
    np.testing.assert_array_equal(run.attacker.choice, finished.attacker.choice)
    np.testing.assert_array_equal(run.defender.table, finished.defender.table)
    assert (run.finished, run.value, run.report) == (True, None, None)
    assert run.history[-1].attacker_exploitability is None
    assert run.history[-1].nash_conv == pytest.approx(finished.history[-1].nash_conv)


def test_only_the_referee_imports_anything_that_solves():
    harmless = {"attacker_metrics", "guaranteed_cost", "compiled", "kernel", "same_game"}
    types = {"Figure", "Report", "Solution"}
    package, solving = Path(dpp_training.__file__).parent, set()
    for source in package.rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Import | ast.ImportFrom)
                and "dpp_solver" in ast.unparse(node)
                and {alias.name for alias in node.names} - harmless - types
            ):
                solving.add(source.relative_to(package).as_posix())
    assert {name for name in solving if "_experiment/" not in name} == {"_loop/referee.py"}
