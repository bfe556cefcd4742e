"""A run's way to a worker and back, as bytes, so that the two need no disk in common."""

import json
import shutil
import sys
import tempfile
import threading
from contextlib import nullcontext, redirect_stdout
from dataclasses import replace
from pathlib import Path
from secrets import token_hex
from typing import NamedTuple

from dpp_env import Game, InputError
from dpp_env._base import atomic_path
from dpp_env._game import same_game

from .._loop import learners_at, portable
from .._runs import (
    PARTS,
    Run,
    Settings,
    load_run,
    register_algorithm,
    split_import_path,
    write_manifest,
)
from .._train import train
from .plan import Trial

Files = dict[str, bytes]

# Runs in the threads of one process would share torch's generator and its cores.
_ONE_AT_A_TIME = threading.Lock()


class OwnLearner(NamedTuple):
    """A learner that is not built in."""

    import_path: str
    code: bytes | None
    """Its file, if the path names one."""


def own_learner(import_path: str) -> OwnLearner:
    """The learner as a worker needs it. One that cannot be imported is refused before any run."""
    learners_at(import_path)
    if (shared := portable(import_path)) is None:
        raise InputError(f"workers cannot import {import_path}: put the learner in a .py file")
    source, _ = split_import_path(shared)
    return OwnLearner(shared, Path(source).read_bytes() if source.endswith(".py") else None)


def _register(name: str, learner: OwnLearner, scratch: Path) -> None:
    """A worker that has the same file uses it in place, where it can import its neighbours."""
    source, member = split_import_path(learner.import_path)
    file = Path(source)
    if learner.code is not None and not (file.is_file() and file.read_bytes() == learner.code):
        source = str(scratch / "learner.py")
        Path(source).write_bytes(learner.code)
    register_algorithm(name, f"{source}:{member}")


def train_on_worker(
    game_text: str, settings: Settings, opponent: Files | None, learner: OwnLearner | None = None
) -> Files:
    """Train in the worker's own scratch space, which Dask clears up even after a kill."""
    from distributed import get_worker

    game = Game.from_mapping(json.loads(game_text))
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(dir=get_worker().local_directory) as scratch:
        out, local = Path(scratch, "run"), settings
        if learner is not None:
            _register(settings.algorithm, learner, Path(scratch))
        if opponent is not None:
            _unpack(opponent, Path(scratch, "opponent"))
            local = replace(settings, opponent=str(Path(scratch, "opponent")))
        # A local worker shares standard output with the command, whose JSON goes there.
        with nullcontext() if learner is None else redirect_stdout(sys.stderr):
            train(game, out, local, cores=1)
        write_manifest(out, game, settings)
        return pack(out)


def pack(folder: Path) -> Files:
    return {name: (folder / name).read_bytes() for name in PARTS if (folder / name).exists()}


def _unpack(files: Files, folder: Path) -> None:
    for name in files.keys() & PARTS:
        with atomic_path(folder / name) as scratch:
            scratch.write_bytes(files[name])


def keep(files: Files, folder: Path) -> Run:
    """The folder appears whole or not at all."""
    staging = folder.with_name(f".partial-{token_hex(4)}")
    try:
        _unpack(files, staging)
        staging.rename(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return load_run(folder)


def kept(trial: Trial, folder: Path) -> Run | None:
    """The trial's finished run, if an earlier call left it. Anything else there is an error."""
    for staging in folder.parent.glob(".partial-*"):
        shutil.rmtree(staging, ignore_errors=True)
    if not folder.exists():
        return None
    run = load_run(folder)
    if not same_game(run.game, trial.game):
        cause = "plays another game"
    elif run.settings != trial.settings:
        cause = "has other settings"
    elif not run.finished:
        cause = "is not finished"
    else:
        return run
    raise InputError(f"{folder}: the run here {cause}: remove it, or choose another folder")
