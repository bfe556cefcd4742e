"""Runs survive Ctrl-C and a kill."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import psutil
import pytest
from safetensors.numpy import load_file

from dpp_env import InputError, load_game
from dpp_training import Settings, load_run, train
from dpp_training._runs.checkpoint import Checkpoint

# It has no `__main__` guard, as users' scripts often have none.
SCRIPT = """
import json, sys, time
from dpp_env import Game
from dpp_training import Settings, train

def wait_in_third_round(progress):
    if progress.fraction > 0.6:
        print("now", flush=True)
        time.sleep(600)

game, settings = Game.from_mapping(json.loads(sys.argv[2])), Settings(seed=3, steps=65536)
train(game, sys.argv[1], settings, progress=wait_in_third_round, cores=2)
"""


def assert_same_run(first, second):
    ours, theirs = (load_file(run.path / "checkpoint.safetensors") for run in (first, second))
    assert ours.keys() == theirs.keys()
    assert all((ours[name] == theirs[name]).all() for name in ours)
    assert [replace(record, seconds=0) for record in first.history] == [
        replace(record, seconds=0) for record in second.history
    ]
    assert first.report == second.report


def files_of(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def test_a_killed_run_resumes_to_the_same_end(town, finished, tmp_path):
    script, out = tmp_path / "script.py", tmp_path / "run"
    script.write_text(SCRIPT)
    command = [sys.executable, script, out, json.dumps(town.to_mapping())]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "now\n"
            with pytest.raises(InputError, match="another process is training"):
                train(town, out, resume=True)
            (worker,) = psutil.Process(process.pid).children()
        finally:
            process.kill()
    psutil.wait_procs([worker], timeout=5)
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE

    killed = load_run(out)
    assert (killed.finished, killed.report, len(killed.history)) == (False, None, 2)
    assert sum(killed.defender.allocation(["s"])) == pytest.approx(1)
    (out / ".partial-0badf00d.safetensors").write_bytes(b"what a kill in mid-write leaves")
    (out / "log.csv").unlink()

    resumed = train(town, out, resume=True, cores=1)
    assert resumed.history[:2] == killed.history
    assert_same_run(resumed, finished)
    assert files_of(out) == files_of(finished.path)
    assert len((out / "log.csv").read_text().splitlines()) == 5


def test_ctrl_c_while_judging_loses_nothing(town, tmp_path):
    def interrupt(progress):
        if progress.stage == "judging":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(town, tmp_path, Settings(steps=2048), progress=interrupt, cores=1)
    stopped = load_run(tmp_path)
    resumed = train(town, tmp_path, resume=True, cores=1)
    assert (stopped.finished, resumed.finished) == (False, True)
    assert resumed.history == stopped.history


def test_a_finished_run_goes_on_only_with_a_larger_budget(town, finished, tmp_path):
    out = shutil.copytree(finished.path, tmp_path / "run")
    assert_same_run(train(town, out, Settings(seed=3), resume=True), finished)
    longer = train(town, out, Settings(seed=3, steps=70_000), resume=True, cores=1)
    assert longer.history[:-1] == finished.history
    assert (longer.settings.steps, longer.history[-1].steps) == (70_000, 69 * 1024)


def test_a_checkpoint_without_a_learners_weights_is_refused(town, finished, tmp_path):
    path = shutil.copytree(finished.path, tmp_path / "run") / "checkpoint.safetensors"
    checkpoint = Checkpoint.load(path)
    del checkpoint.learners["0/attacker/weights/features_extractor.table"]
    checkpoint.save(path)
    with pytest.raises(InputError, match="damaged"):
        train(town, path.parent, Settings(seed=3, steps=70_000), resume=True, cores=1)


def test_another_run_is_not_resumed(town, finished):
    with pytest.raises(InputError, match="its seed is 3, not 4"):
        train(town, finished.path, Settings(seed=4), resume=True)
    for game in (replace(town, leak=0.1), load_game("fork")):
        with pytest.raises(InputError, match="another game"):
            train(game, finished.path, resume=True)


def test_a_run_is_overwritten_only_when_asked(town, finished, tmp_path):
    out = shutil.copytree(finished.path, tmp_path / "run")
    (out / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="a run here already"):
        train(town, out, Settings(steps=1))
    hopeless = Settings("fixed-opponent", side="attacker", opponent="nobody")
    with pytest.raises(InputError, match="nobody"):
        train(town, out, hopeless, overwrite=True)
    assert_same_run(load_run(out), finished)
    assert len(train("fork", out, Settings(steps=1), overwrite=True, cores=1).history) == 1
    assert (out / "notes.txt").read_text() == "mine"


def test_other_peoples_files_are_not_overwritten(town, tmp_path):
    (tmp_path / "log.csv").write_text("mine")
    for resume in (False, True):
        with pytest.raises(InputError, match=r"a log\.csv here already"):
            train(town, tmp_path, resume=resume)
    with pytest.raises(InputError, match="cannot be a run folder"):
        train(town, tmp_path / "log.csv", overwrite=True)
    assert (tmp_path / "log.csv").read_text() == "mine"
