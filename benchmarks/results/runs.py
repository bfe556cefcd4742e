"""Which runs the page reports, and making them. Whatever is done is kept and not repeated."""

import json
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

from dpp_agents import ATTACKERS, DEFENDERS
from dpp_env import SUITE, load_game
from dpp_env._base import atomic_path
from dpp_solver import Report, Solution, evaluate, solve
from dpp_training import Run, Settings, TrainingProgress, load_run, train

from .. import SHARED

ANCHORED, DESCENT = "anchored-self-play", "exploitability-descent"
LEARNERS = {
    ANCHORED: Settings(ANCHORED, steps=100_000_000),
    "magnetic-mirror-descent": Settings("magnetic-mirror-descent", steps=50_000_000),
    "psro": Settings("psro", steps=30_000_000),
    "fictitious-play": Settings("fictitious-play", steps=50_000_000),
    "self-play": Settings("self-play", steps=50_000_000),
    DESCENT: Settings(DESCENT, steps=1_500_000),
    "fixed-opponent (closest)": Settings(
        "fixed-opponent", steps=300_000, side="attacker", opponent="closest"
    ),
    "fixed-opponent (shortest-path)": Settings(
        "fixed-opponent", steps=300_000, side="defender", opponent="shortest-path"
    ),
}
"""Each row's settings. A budget in steps repeats exactly, however busy the machine is."""

TWO_SIDED = [name for name, settings in LEARNERS.items() if settings.side is None]
BASELINES = {"attacker": ATTACKERS, "defender": DEFENDERS}


class StreetMap(NamedTuple):
    case: str
    """Its name among the cases in `SHARED`."""
    about: str


MAPS = {
    "piedmont": StreetMap("piedmont_xy-3", "The streets of Piedmont, California"),
    "chicago": StreetMap("chicago_hyde_park-3", "The streets of Hyde Park, Chicago"),
    "lisbon": StreetMap("lisbon_campolide-3", "The streets of Campolide, Lisbon"),
}
COMPARED = ("grid-10", "roads")
"""The games on which every learner runs first, and the only ones for `fixed-opponent`."""
DRAWN = (*COMPARED, "many-goals", "cameras")
"""The games in the figure."""
THREE_SEEDS = (*COMPARED, "piedmont")


class Task(NamedTuple):
    learner: str
    game: str
    seed: int = 0

    def __str__(self) -> str:
        return f"{self.game}/{self.learner.replace(' (', '-').rstrip(')')}/seed-{self.seed}"


class Measured(NamedTuple):
    run: Run
    cpu_seconds: float
    """Of training and judging, over all the calls that the run took."""


def games() -> list[str]:
    return [*SUITE, *(MAPS if SHARED.is_dir() else ())]


def tasks() -> list[Task]:
    """The most telling first."""
    every = games()
    order = [Task(ANCHORED, game) for game in every]
    order += [Task(name, game) for game in COMPARED for name in TWO_SIDED]
    order += [
        Task(ANCHORED, game, seed) for game in THREE_SEEDS if game in every for seed in (1, 2)
    ]
    order += [Task(DESCENT, game) for game in reversed(every)]
    order += [Task(name, game) for game in COMPARED for name in LEARNERS]
    order += [Task(name, game) for game in (*DRAWN, *SUITE) for name in TWO_SIDED]
    return list(dict.fromkeys(order))


@cache
def solution_of(game: str) -> Solution:
    if game not in MAPS:
        return solve(game)
    lines = (SHARED / "cases" / "maps.jsonl").read_text(encoding="utf-8").splitlines()
    scenario = {it["name"]: it["scenario"] for it in map(json.loads, lines)}[MAPS[game].case]
    return solve(load_game(scenario | {"map": str(SHARED / "cases" / scenario["map"])}))


def measured(out: Path, task: Task) -> Measured | None:
    """The task's run, if it has finished."""
    folder = out / str(task)
    if not (folder / "report.json").exists():
        return None
    return Measured(load_run(folder), _cpu_seconds(folder))


def measure(out: Path, task: Task, settings: Settings) -> Measured:
    """Train in this process, or go on from the last checkpoint."""
    folder, solution = out / str(task), solution_of(task.game)
    began, latest = time.process_time() - _cpu_seconds(folder), None

    def note(progress: TrainingProgress | None = None) -> None:
        nonlocal latest
        if progress is None or progress.latest != latest:
            latest = progress and progress.latest
            _write(folder.with_suffix(".cpu"), time.process_time() - began)

    options = {"resume": True, "progress": note, "cores": 1, "solution": solution}
    run = train(solution.game, folder, settings, **options)
    note()
    return Measured(run, _cpu_seconds(folder))


def judged_baseline(out: Path, game: str, side: str, name: str) -> Report | None:
    file = _baseline_file(out, game, side, name)
    return Report.from_dict(json.loads(file.read_bytes())) if file.exists() else None


def judge_baselines(out: Path, game: str) -> None:
    for side, makers in BASELINES.items():
        for name, make in makers.items():
            if not (file := _baseline_file(out, game, side, name)).exists():
                solution = solution_of(game)
                agent = getattr(solution, side) if name == "equilibrium" else make(solution.game)
                _write(file, evaluate(solution.game, solution=solution, **{side: agent}).to_dict())


def _baseline_file(out: Path, game: str, side: str, name: str) -> Path:
    return out / game / "baselines" / f"{side}-{name}.json"


def _cpu_seconds(folder: Path) -> float:
    file = folder.with_suffix(".cpu")
    return json.loads(file.read_bytes()) if folder.exists() and file.exists() else 0.0


def _write(file: Path, content: object) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(file) as scratch:
        scratch.write_text(json.dumps(content), encoding="utf-8")
