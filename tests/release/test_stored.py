"""Files and pickles that a release saved open whole, and its runs resume."""

import json
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from dpp_env import Game
from dpp_solver import Report, evaluate, load_solution, verify
from dpp_training import load_run, train
from release.behaviour import behaviour, differences

HERE = Path(__file__).parent
EXPECTED = {
    file.parent / name: expected
    for file in sorted(HERE.glob("*/expected.json"))
    for name, expected in json.loads(file.read_bytes()).items()
}


def each(pattern):
    paths = [path for path in EXPECTED if path.match(pattern)]
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


def opened(path):
    if path.is_dir():
        return load_run(path)
    if path.suffix == ".pickle":
        return pickle.loads(path.read_bytes())
    if path.name.startswith("proof"):
        return load_solution(path)
    read = Game.from_mapping if path.stem == "game" else Report.from_dict
    return read(json.loads(path.read_bytes()))


@each("*")
def test_it_opens_whole(path):
    assert differences(EXPECTED[path], behaviour(opened(path))) == []


@each("proof-*")
def test_a_proof_still_holds(path):
    assert verify(path).holds


@each("environments.pickle")
def test_a_pickle_opens_before_anything_is_imported(path):
    code = f"import pickle; print(len(pickle.load(open({str(path)!r}, 'rb'))))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout.split() == ["4"], result.stderr


@each("runs/*")
def test_a_run_is_judged_as_it_was(path):
    run = load_run(path)
    again = evaluate(run.game, run.attacker, run.defender).figures
    for name, then in run.report.figures.items():
        slack = 5 * ((then.standard_error or 0) + (again[name].standard_error or 0)) + 1e-6
        assert again[name].value == pytest.approx(then.value, abs=slack), name


@each("runs/*")
def test_a_run_resumes(path, tmp_path):
    folder = shutil.copytree(path, tmp_path / "run")
    old = load_run(folder)
    steps = 2 * old.history[-1].steps
    new = train(old.game, folder, replace(old.settings, steps=steps), resume=True, cores=1)
    assert new.history[:-1] == old.history
    assert new.history[-1].steps >= steps
    assert new.finished
    assert new.report.attacker_exploitability is not None
