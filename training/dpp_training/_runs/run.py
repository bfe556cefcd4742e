"""A run folder, as it is read."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from dpp_env import Attacker, Game, InputError
from dpp_env._base import require_extra
from dpp_env._strategies import members_of

from .agents import LearnedDefender, agent_from_arrays
from .checkpoint import Checkpoint
from .record import Record
from .settings import Settings, saved_settings

if TYPE_CHECKING:
    from dpp_solver import Report

FORMAT, SENSOR_FORMAT = 1, 2
"""Only the run of a game with sensors has the second, so that older readers open the rest."""
MANIFEST, CHECKPOINT, REPORT = "run.json", "checkpoint.safetensors", "report.json"


@dataclass(frozen=True, eq=False)
class Run:
    """A run as far as its last checkpoint."""

    path: Path
    """The run's folder."""
    game: Game
    """The game that it was trained on."""
    settings: Settings
    """Its algorithm, seed and budget."""
    attacker: Attacker | None
    """The kept Attacker; None if that side is not trained, or before the first checkpoint."""
    defender: LearnedDefender | None
    """The kept Defender, likewise."""
    value: float | None
    """V; None if the game could not be solved in time."""
    history: tuple[Record, ...]
    """One record for each checkpoint."""
    finished: bool
    """Whether the budget is spent and the report is written."""
    report: "Report | None"
    """The kept agents, judged afresh. None until the end, or if the game is too large to solve."""

    @property
    def value_bounds(self) -> tuple[float, float] | None:
        """The least and the most that V can be, as far as the run has proved; both V if known."""
        if self.value is not None:
            return self.value, self.value
        last = self.history[-1] if self.history else None
        if last is None or last.value_lower is None or last.value_upper is None:
            return None
        return last.value_lower, last.value_upper


def load_run(path: str | os.PathLike[str]) -> Run:
    """Read a run, finished or not. This needs no torch, nor the learner, and executes nothing.

    Args:
        path: The run's folder.

    Returns:
        The run as far as its last checkpoint.

    Raises:
        InputError: If the folder holds no run, or one of its files is damaged.

    Example:
        >>> run = dpp_training.load_run("runs/fork")  # doctest: +SKIP
        >>> dpp_solver.evaluate(run.game, run.attacker, run.defender)  # doctest: +SKIP
    """
    folder = Path(path)
    game, settings = read_manifest(folder)
    checkpoint = read_checkpoint(folder)
    with reading(folder / CHECKPOINT):
        agents = {
            side: agent_from_arrays(game, side, checkpoint.agents[side])
            for side in ("attacker", "defender")
            if side in checkpoint.agents
        }
    for agent in agents.values():
        for _, member in members_of(agent):
            member.cacheable = True  # No learner holds these tables.
    finished = (folder / REPORT).exists()
    if finished and not agents:
        raise InputError(f"{folder / CHECKPOINT}: this file of a finished run is missing")
    return Run(
        folder,
        game,
        settings,
        cast(Attacker | None, agents.get("attacker")),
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
        if saved["format"] not in (FORMAT, SENSOR_FORMAT):
            raise InputError(
                f"its format is {saved['format']!r}, and this version reads {FORMAT} and"
                f" {SENSOR_FORMAT}"
            )
        return Game.from_mapping(saved["game"]), saved_settings(saved["settings"])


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
