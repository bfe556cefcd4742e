"""Solving the game for one set of sensors after another, and keeping what each solve shows."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from dpp_env import Game

from .._limits import Budget
from .._solution import CERTIFIED_GAP, Solution
from .._solve import solve
from .known_attackers import MAX_ROUTES, KnownAttackers, Walk

Sensors = frozenset[int]
"""Numbers of nodes on the streets."""

_FIXED_WORK = 1000
"""What any solve costs, in edges of the graph of sightings of a game with up to four goals."""
_ROUTES_READ = 1000


class Stopped(Exception):
    """The search must end now. The budget says why."""


class Trial(NamedTuple):
    """One set of sensors, solved."""

    sensors: Sensors
    value: float
    """The lower bound, in the rare case that the value is not certified."""
    passed: Sensors
    """The candidates on the Attacker's routes. Sensors anywhere else would gain nothing."""
    certified: bool


class Trials:
    """Every set tried so far, and the best of each size. Sizes leave out the `fixed` sensors."""

    def __init__(
        self,
        game: Game,
        candidates: Sensors,
        fixed: Sensors,
        budget: Budget,
        report: Callable[[bool], None],
    ) -> None:
        self.game, self.candidates, self.fixed = game, candidates - fixed, fixed
        self.known = KnownAttackers(game)
        self.best: dict[int, Trial] = {}
        self.solved: dict[Sensors, Trial] = {}
        self.work = 0.0
        """A measure of the time spent solving that is the same on every machine."""
        self.compiling = 0.0
        """Seconds spent on kernels, which the time limit does not count."""
        self._budget, self._report = budget, report

    def solve(self, sensors: Sensors, grace: float = 0.0) -> Trial:
        """The trial of a set. It may take `grace` seconds even if the time is up."""
        if sensors in self.solved:
            return self.solved[sensors]
        if not grace:
            self.check_time()
        labels = self.game.streets.labels
        game = replace(self.game, sensors=tuple(labels[n] for n in sorted(sensors | self.fixed)))
        began = self._budget.elapsed
        solution = solve(
            game,
            time_limit=max(self._budget.remaining, grace),
            gap=CERTIFIED_GAP,
            progress=lambda progress: self._report(progress.stage == "compiling"),
        )
        if grace:
            self._give_back(self._budget.elapsed - began - solution.seconds)
        cause = solution.stopped_by
        if cause == "interrupt" or (cause in ("time limit", "memory") and not solution.certified):
            self._budget.stopped_by = cause
            raise Stopped
        self.work += _FIXED_WORK + game.network.num_edges * 2 ** min(max(game.num_goals - 4, 0), 8)
        return self._kept(sensors, solution)

    def prepare(self) -> None:
        """Load or compile the kernel of `known`, so that no time limit pays for that."""
        began = self._budget.elapsed
        self.known.bound(())
        self._give_back(self._budget.elapsed - began)

    def check_time(self) -> None:
        self._report(False)
        if self._budget.spent:
            raise Stopped

    def _give_back(self, seconds: float) -> None:
        self.compiling += seconds
        if self._budget.seconds is not None:
            self._budget.seconds += seconds

    def _kept(self, sensors: Sensors, solution: Solution) -> Trial:
        game, index = solution.game, self.game.streets.index
        walks = [
            Walk(game.goals.index(route.goal), route.probability, [*map(index, route.streets)])
            for route in islice(solution.routes(), _ROUTES_READ)
            if route.probability > 0
        ]
        if likeliest := _whole_strategy(game, walks[:MAX_ROUTES]):
            self.known.add(likeliest)
        passed = self.candidates.intersection(node for walk in walks for node in walk.nodes[1:])
        value = solution.value if solution.certified else solution.lower
        trial = self.solved[sensors] = Trial(sensors, value, passed, solution.certified)
        holder = self.best.get(len(sensors))
        if trial.certified and (holder is None or value > holder.value * (1 + CERTIFIED_GAP)):
            self.best[len(sensors)] = trial
        return trial


def _whole_strategy(game: Game, walks: list[Walk]) -> list[Walk]:
    """Some of an Attacker's routes, scaled up to a strategy; none if a goal would lack a route."""
    totals = [0.0] * game.num_goals
    for walk in walks:
        totals[walk.goal] += walk.probability
    wanted = game.prior or [total / sum(totals) for total in totals]
    if any(share > 0 and total == 0 for share, total in zip(wanted, totals, strict=True)):
        return []
    return [
        walk._replace(probability=walk.probability * wanted[walk.goal] / totals[walk.goal])
        for walk in walks
    ]
