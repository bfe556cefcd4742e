"""One call of `train`: rounds, each saved, then the report."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from dpp_env import Game
from dpp_solver import Solution

from .._runs import (
    CHECKPOINT,
    MANIFEST,
    REPORT,
    Checkpoint,
    Logs,
    Run,
    Settings,
    clear,
    load_run,
    read_checkpoint,
    require_vacant,
    settings_to_resume,
    write_json,
    write_manifest,
)
from .budget import Round, next_round
from .progress import Stage, TrainingProgress
from .referee import Referee

if TYPE_CHECKING:
    from .job_pool import JobPool


@dataclass
class Session:
    game: Game
    folder: Path
    progress: Callable[[TrainingProgress], None]
    cores: int | None
    solution: Solution | None
    gap: float | None
    checkpoint: Checkpoint = Checkpoint()  # noqa: RUF009 (it is frozen)

    def start(self, settings: Settings | None, overwrite: bool) -> Run:
        if not overwrite:
            require_vacant(self.folder)
        return self._run(settings or Settings(), fresh=True)

    def resume(self, settings: Settings | None) -> Run:
        if not (self.folder / MANIFEST).exists():
            return self.start(settings, overwrite=False)
        settings = settings_to_resume(self.folder, self.game, settings)
        run, self.checkpoint = load_run(self.folder), read_checkpoint(self.folder)
        if run.finished and self._next_round(settings) is None:
            return run
        return self._run(settings, fresh=False)

    def _run(self, settings: Settings, fresh: bool) -> Run:
        from .job_pool import JobPool

        first = self._next_round(settings)
        used = first.start if first else 1.0
        self._tell("solving", used)
        with ExitStack() as stack:
            # Whatever can be refused comes before the folder changes.
            pool = JobPool(self.game, settings, self.checkpoint.learners, self.cores, stack)
            referee = Referee(
                self.game, self.solution, self.gap, lambda stage: self._tell(stage, used)
            )
            if referee.value is None:
                referee.value = self.checkpoint.value  # An earlier call may have found it.
            if fresh:
                clear(self.folder)
            (self.folder / REPORT).unlink(missing_ok=True)
            write_manifest(self.folder, self.game, settings)
            self.checkpoint = replace(self.checkpoint, value=referee.value)
            self._play(settings, pool, referee)
        self._tell("judging", 1.0)
        report = referee.report(load_run(self.folder))
        write_json(self.folder / REPORT, report and report.to_dict())
        return load_run(self.folder)

    def _play(self, settings: Settings, pool: "JobPool", referee: Referee) -> None:
        history = self.checkpoint.history
        logs = Logs(self.folder, history)
        began = time.monotonic() - (history[-1].seconds if history else 0.0)
        scoring = [0.0]  # The first may include compiling, so the lesser of the last two counts.
        while round := self._next_round(settings, min(scoring[-2:])):
            outcomes = pool.play(round, lambda fraction: self._tell("training", fraction))
            scoring.append(max(outcome.scoring_seconds for outcome in outcomes))
            record = referee.record(outcomes, time.monotonic() - began, self.checkpoint.history)
            self.checkpoint = self.checkpoint.after(outcomes, record)
            self.checkpoint.save(self.folder / CHECKPOINT)
            logs.add(record)

    def _next_round(self, settings: Settings, scoring: float = 0.0) -> Round | None:
        history = self.checkpoint.history
        steps, seconds = (history[-1].steps, history[-1].seconds) if history else (0, 0.0)
        return next_round(settings, len(history) + 1, steps, seconds, scoring)

    def _tell(self, stage: Stage, fraction: float) -> None:
        history = self.checkpoint.history
        self.progress(TrainingProgress(stage, fraction, history[-1] if history else None))
