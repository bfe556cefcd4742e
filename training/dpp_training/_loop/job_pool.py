"""An algorithm's jobs, spread over the cores."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from dpp_env import Game, InputError

from .._runs import Arrays, Outcome, Settings, import_path_of, under
from .budget import Round
from .job import Job, JobPlan
from .loading import learners_at, portable
from .worker import Worker


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class JobPool:
    """The last jobs get a process each while there are cores; the rest take turns in this one."""

    def __init__(
        self, game: Game, settings: Settings, states: Arrays, cores: int | None, stack: ExitStack
    ) -> None:
        path, cores = import_path_of(settings.algorithm), cores or _available_cores()
        count, shared = len(learners_at(path)), portable(path)
        local = max(count - cores + 1, 1) if shared else count
        each = cores // (count - local + 1)
        plans = [
            JobPlan(game, settings, path, part, under(str(part), states), each)
            for part in range(count)
        ]
        self._workers, self._jobs = [], []
        for plan in plans[local:]:
            self._workers.append(worker := Worker())
            stack.callback(worker.close)
            worker.send(plan._replace(import_path=shared or path))
        for plan in plans[:local]:
            self._jobs.append(job := Job(plan))
            stack.callback(job.close)
        sides = [side for job in self._jobs for side in job.sides]
        sides += [side for worker in self._workers for side in worker.receive()]
        if len(set(sides)) < len(sides):
            raise InputError(f"two parts of {settings.algorithm} train the same side: set `sides`")

    def play(self, round: Round, tick: Callable[[float], None]) -> list[Outcome]:
        """Play a round everywhere, telling `tick` the share of the budget that is used."""
        for worker in self._workers:
            worker.send(round)
        outcomes: list[Outcome] = []

        def report(done: float) -> None:
            share = (len(outcomes) + done) / len(self._jobs)
            tick(round.start + share * (round.end - round.start))

        turn = replace(round, seconds=round.seconds / len(self._jobs))
        for job in self._jobs:
            outcomes.append(job.play(turn, report))
        return outcomes + [worker.receive() for worker in self._workers]
