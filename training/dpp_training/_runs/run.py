"""A run folder, as it is read."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from dpp_env import Game, InputError
from dpp_env._base import require_extra

from .agents import LearnedAttacker, LearnedDefender, agent_from_arrays
from .checkpoint import Checkpoint
from .record import Record
from .settings import Settings

if TYPE_CHECKING:
    from dpp_solver import Report

FORMAT = 1
MANIFEST, CHECKPOINT, REPORT = "run.json", "checkpoint.safetensors", "report.json"


@dataclass(frozen=True, eq=False)
class Run:
    """A run as far as its last checkpoint."""

    path: Path
    game: Game
    settings: Settings
    attacker: LearnedAttacker | None
    """The kept Attacker; None if that side is not trained, or before the first checkpoint."""
    defender: LearnedDefender | None
    value: float | None
    """V; None if the game could not be solved in time."""
    history: tuple[Record, ...]
    """One record for each checkpoint."""
    finished: bool
    report: "Report | None"
    """The kept agents, judged afresh. None until the end, or if the game is too large to solve."""


def load_run(path: str | os.PathLike[str]) -> Run:
    """Read a run, finished or not. This needs no torch and executes nothing from the folder."""
    folder = Path(path)
    game, settings = read_manifest(folder)
    checkpoint = read_checkpoint(folder)
    with reading(folder / CHECKPOINT):
        agents = {
            side: agent_from_arrays(game, side, checkpoint.agents[side])
            for side in ("attacker", "defender")
            if side in checkpoint.agents
        }
    finished = (folder / REPORT).exists()
    if finished and not agents:
        raise InputError(f"{folder / CHECKPOINT}: this file of a finished run is missing")
    return Run(
        folder,
        game,
        settings,
        cast(LearnedAttacker | None, agents.get("attacker")),
        cast(LearnedDefender | None, agents.get("defender")),
        checkpoint.value,
        checkpoint.history,
        finished,
        _read_report(folder / REPORT) if finished else None,
    )


def read_manifest(folder: Path) -> tuple[Game, Settings]:
    if not os.path.isfile(folder / MANIFEST):  # noqa: PTH113 (Path raises on a name too long)
        raise InputError(f"{folder}: this is not a run folder: it has no {MANIFEST}")
    with reading(folder / MANIFEST):
        saved = _read_json(folder / MANIFEST)
        if saved["format"] != FORMAT:
            raise InputError(f"its format is {saved['format']!r}, and this version reads {FORMAT}")
        return Game.from_mapping(saved["game"]), Settings(**saved["settings"])


def read_checkpoint(folder: Path) -> Checkpoint:
    """The last checkpoint; an empty one if there is none yet."""
    if not (folder / CHECKPOINT).exists():
        return Checkpoint()
    require_extra("train", "reading a run", "safetensors")
    with reading(folder / CHECKPOINT):
        return Checkpoint.load(folder / CHECKPOINT)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file causes into a message that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except Exception as error:  # safetensors has an error class of its own.
        raise InputError(f"{path}: this file is damaged ({error!r:.200})") from error


def _read_report(path: Path) -> "Report | None":
    from dpp_solver import Report

    with reading(path):
        saved = _read_json(path)
        return None if saved is None else Report.from_dict(saved)


def _read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())
