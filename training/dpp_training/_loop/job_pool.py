"""An algorithm's jobs, spread over the cores."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from dpp_env import Game

from .._learning import learners_of
from .._runs import Arrays, Outcome, Settings, under
from .budget import Round
from .job import Job
from .worker import Worker


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class JobPool:
    """The last jobs get a process each while there are cores; the rest take turns in this one."""

    def __init__(
        self, game: Game, settings: Settings, states: Arrays, cores: int | None, stack: ExitStack
    ) -> None:
        count = len(learners_of(settings.algorithm))
        jobs = [(game, settings, part, under(str(part), states)) for part in range(count)]
        local = max(count - (cores or _available_cores()) + 1, 1)
        self._workers = []
        for arguments in jobs[local:]:
            self._workers.append(worker := Worker())
            stack.callback(worker.close)
            worker.send(arguments)
        self._jobs = [Job(*arguments) for arguments in jobs[:local]]
        for worker in self._workers:
            worker.receive()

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
