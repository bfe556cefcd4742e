"""A run folder, as it is written."""

import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock, Timeout

from dpp_env import Game, InputError
from dpp_env._base import atomic_path
from dpp_env._game import same_game

from .logs import CSV, EVENTS
from .run import CHECKPOINT, FORMAT, MANIFEST, REPORT, SENSOR_FORMAT, read_manifest
from .settings import Settings

_PACKAGES = ("dpp-env", "numpy", "numba", "torch", "stable-baselines3", "sb3-contrib")
# Removed in this order, a run is readable at every moment.
PARTS = (REPORT, CHECKPOINT, CSV, EVENTS, MANIFEST)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the only writer. The lock ends with the process, however that ends."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another process is training in this folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be a run folder: {error.strerror}") from error
    try:
        for place in {(folder / name).parent for name in PARTS}:
            for scratch in place.glob(".partial-*"):
                scratch.unlink()
        yield
    finally:
        lock.release()


def require_vacant(folder: Path) -> None:
    for name in reversed(PARTS):
        if (folder / name).exists():
            found = "a run" if name == MANIFEST else f"a {name}"
            raise InputError(
                f"{folder}: there is {found} here already: resume the run, overwrite it or choose"
                " another folder"
            )


def settings_to_resume(folder: Path, game: Game, settings: Settings | None) -> Settings:
    """The saved settings, with the budget of the given ones if they have one."""
    saved_game, saved = read_manifest(folder)
    if not same_game(saved_game, game):
        raise InputError(f"{folder}: cannot be resumed: this run plays another game")
    if settings is None:
        return saved
    for name, item in asdict(saved).items():
        if name not in ("minutes", "steps") and item != getattr(settings, name):
            raise InputError(
                f"{folder}: cannot be resumed: its {name} is {item!r},"
                f" not {getattr(settings, name)!r}"
            )
    return saved if settings.minutes is None and settings.steps is None else settings


def clear(folder: Path) -> None:
    """Remove a run's own files, and no others."""
    for name in PARTS:
        (folder / name).unlink(missing_ok=True)


def write_manifest(folder: Path, game: Game, settings: Settings) -> None:
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    form = FORMAT if game.sensors is None else SENSOR_FORMAT
    manifest = {"format": form, "settings": asdict(settings), "versions": versions}
    write_json(folder / MANIFEST, manifest | {"game": game.to_mapping()})


def write_json(path: Path, content: object) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps(content, allow_nan=False) + "\n", encoding="utf-8")
