"""Mishaps around a second process."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from dpp_env import LimitError
from dpp_training import Settings, load_run, register_algorithm, train

PARTS = """
from pathlib import Path
import dpp_agents

class Trouble(Exception):
    pass

class Defends:
    sides = ("defender",)
    def __init__(self, game, settings):
        self.game, self.seed = game, settings.seed
    def update(self, fraction):
        return 16384
    def agent(self, side):
        return dpp_agents.UniformDefender(self.game)
    def state(self):
        return {}
    def restore(self, arrays):
        pass

class Attacks(Defends):
    sides = ("attacker",)
    def update(self, fraction):
        print("a line from the learner")
        if self.seed == 13:
            raise Trouble("unlucky")
        return 16384
    def agent(self, side):
        return dpp_agents.ShortestPathAttacker(self.game)
    def close(self):
        Path(__file__).with_suffix(".closed").touch()

BOTH = [Defends, Attacks]
"""


@pytest.fixture
def parts(tmp_path, registry):
    (tmp_path / "parts.py").write_text(PARTS)
    register_algorithm("parts", f"{tmp_path / 'parts.py'}:BOTH")


@pytest.mark.usefixtures("parts")
def test_a_worker_survives_noise_and_an_odd_path(tmp_path, monkeypatch, capfd):
    noise = "import os; os.write(1, b'Welcome\\n' + 200_000 * b'\\xff'); print('unflushed', end='')"
    (tmp_path / "sitecustomize.py").write_text(noise)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path, b"bytes", None, f"a{os.pathsep}b"])
    run = train("fork", tmp_path / "run", Settings("parts", steps=1), cores=2)
    assert run.history[0].attacker_cost == 6
    out, err = capfd.readouterr()
    assert not out
    assert all(words in err for words in ("Welcome", "unflushed", "a line from the learner"))
    assert (tmp_path / "parts.closed").exists()


@pytest.mark.usefixtures("parts")
def test_a_killed_worker_is_named_and_the_run_resumes(tmp_path):
    def kill_the_worker(progress):
        if progress.latest:
            for child in set(psutil.Process().children()) - others:
                child.kill()

    others, out = set(psutil.Process().children()), tmp_path / "run"
    with pytest.raises(LimitError, match=r"was killed.*can be resumed"):
        train("fork", out, Settings("parts", steps=4 * 16_384), cores=2, progress=kill_the_worker)
    assert 0 < len(load_run(out).history) < 4
    assert len(train("fork", out, resume=True, cores=1).history) == 4


@pytest.mark.usefixtures("parts")
def test_a_workers_error_reaches_the_caller_with_its_place(tmp_path):
    with pytest.raises(RuntimeError, match="Trouble: unlucky") as caught:
        train("fork", tmp_path / "run", Settings("parts", seed=13, steps=1), cores=2)
    assert "parts.py" in caught.value.__notes__[0]


def test_a_script_with_no_guard_is_told_of_it(tmp_path):
    call = "run_experiment({'scenarios': ['fork'], 'seeds': 1, 'steps': 1}, 'out', workers=1)"
    Path(tmp_path, "study.py").write_text(f"from dpp_training import run_experiment\n{call}")
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert "InputError" in done.stderr.splitlines()[-1]
    assert '__name__ == "__main__"' in done.stderr.splitlines()[-1]
    assert "another process" not in done.stderr
