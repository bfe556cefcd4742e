"""Training, with progress on the terminal."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import dpp_training

from ... import _figures
from ..._console import INTERRUPTED, notify, number, percent, working
from ..._files import write_figure
from .solving import compile_notice
from .user_code import blaming

if TYPE_CHECKING:
    from dpp_env import Game
    from dpp_solver import Solution
    from dpp_training import Record, Run, Settings, TrainingProgress


def train_showing_progress(
    game: "Game",
    out: Path,
    settings: "Settings",
    *,
    resume: bool = False,
    overwrite: bool = False,
    solution: "Solution | None" = None,
    gap: float | None = None,
) -> "Run":
    """Train, and draw the curves into the run's folder."""
    notice = compile_notice()

    def show(progress: "TrainingProgress") -> None:
        notice(progress.stage)
        update(progress.stage.capitalize() + _standing(progress.latest), progress.fraction)

    try:
        with own_learners([settings.algorithm]), working("Starting") as update:
            run = dpp_training.train(
                game,
                out,
                settings,
                resume=resume,
                overwrite=overwrite,
                progress=show,
                solution=solution,
                gap=gap,
            )
    except KeyboardInterrupt:
        own = "".join(f" --algorithm {path}" for path in _own_paths([settings.algorithm]))
        notify(f"Interrupted. To go on: dpp train SCENARIO --out {out}{own} --resume", "yellow")
        raise typer.Exit(INTERRUPTED) from None
    notify(f"Saved the run in {out}")
    write_figure(_figures.draw_run(run), out / "curves.png")
    return run


@contextmanager
def own_learners(algorithms: Iterable[str]) -> Iterator[None]:
    """What a user's learner prints goes to standard error, and what it raises is bad input."""
    with redirect_stdout(sys.stderr), blaming(_own_paths(algorithms)):
        yield


def _own_paths(algorithms: Iterable[str]) -> list[str]:
    from dpp_training._runs import import_path_of, is_built_in

    return [import_path_of(name) for name in algorithms if not is_built_in(name)]


def _standing(record: "Record | None") -> str:
    """Each side's exploitability as a share of the value, which is its cost less that gap."""
    if record is None:
        return ""
    if record.value_lower and record.value_upper:
        known = f"; the value is {number(record.value_lower)} to {number(record.value_upper)}"
        if record.nash_conv is None:
            return known
        return f"{known}; NashConv at most {percent(record.nash_conv / record.value_lower)}"
    sides = (
        ("Attacker", record.attacker_cost, record.attacker_exploitability, -1),
        ("Defender", record.defender_guarantee, record.defender_exploitability, 1),
    )
    shares = [
        f"{side} {percent(gap / (cost + sign * gap))}"
        for side, cost, gap, sign in sides
        if cost is not None and gap is not None and cost + sign * gap > 0
    ]
    return f"; exploitability: {', '.join(shares)}" if shares else ""
