"""The stages of a solve: Steiner plans, the proof, and the equilibrium of least RoD."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from dpp_env import Game, LimitError
from dpp_env._base import Floats, Ints

from .._certificate import Certificate, Plans, States, attacker_costs, check
from .._kernels import Runner, runner
from .._limits import Budget
from .search import Search
from .search_graph import SearchGraph, search_graph_of
from .start_plans.filling import blocks_of, build_table
from .start_plans.steiner_table import SteinerTable

_SURCHARGES = (1e-6, 3e-8)
"""Tolls that break ties toward short routes. The second serves if the first outweighs a real
difference in cost."""
_SAME_COST = 1e-9
_LEVELS = (0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999)
"""Shares of the upper bound that a stopped solve tries to prove, in turn."""
_GRACE = 1.0
"""The most seconds it spends on that, unless a long time limit leaves a tenth for it."""


def runner_for(game: Game) -> Runner:
    return runner(game.network.num_edges * 2.0 ** min(game.num_goals, 60))


def solve_graph(
    game: Game, budget: Budget, starts: Ints | None = None, run: Runner | None = None
) -> tuple[Certificate, bool]:
    """A certificate for the game's start, or for many, and whether its RoD is the least."""
    starts = np.array([game.start_index]) if starts is None else starts
    if game.leak == 1:
        return _without_secret(game, starts), True
    return _Solve(game, budget, starts, run or runner_for(game)).result()


class _Solve:
    def __init__(self, game: Game, budget: Budget, starts: Ints, run: Runner) -> None:
        self._game, self._budget, self._starts, self._run = game, budget, starts, run
        self._blocks = blocks_of(game, budget.seconds)
        self._reserve = (budget.seconds or 0.0) / 10
        """Seconds kept back for proving a lower bound, should the search not finish."""
        self._value: float | None = None
        self._search = Search(game, *self._priced(0.0), starts, run)

    def result(self) -> tuple[Certificate, bool]:
        game, search = self._game, self._search
        if len(self._starts) == 1:
            corner = Certificate(search.attacker(), _corner_defender(game, self._starts))
            self._budget.report("searching", *check(game, corner))
        gap = self._budget.gap
        if gap is not None and gap > 1e-6 and self._proved("searching", 1 - gap + 1e-7):
            self._budget.stopped_by = "gap"
            states = search.defender()
            return Certificate(search.attacker(), states), False
        if not self._proved("searching"):
            if len(self._starts) > 1:
                raise LimitError(f"{game.name}: the search from every start ran out of memory")
            self._budget.report("securing a lower bound", upper=search.cost())
            timed = self._budget.stopped_by == "time limit"
            states = _best_effort(game, search, max(self._reserve, _GRACE / 4) if timed else _GRACE)
            return Certificate(search.attacker(), states), False
        plans, states = search.attacker(), search.defender()
        self._value, self._reserve = search.cost(), 0.0
        shortest = self._of_least_rod(plans)
        return Certificate(shortest or plans, states), shortest is not None

    def _of_least_rod(self, plans: Plans) -> Plans | None:
        """Of the Attackers as cheap as this one, that with the shortest routes."""
        cost, risk = _cost_and_risk(self._game, plans, len(self._starts))
        if (risk <= _SAME_COST * cost).all():
            return plans
        if self._budget.gap is not None:
            self._budget.stopped_by = "gap"
            return None
        for surcharge in _SURCHARGES:
            self._search.raise_toll(*self._priced(surcharge))
            if not self._proved("seeking the least RoD"):
                return None
            shorter = self._search.attacker()
            now, _ = _cost_and_risk(self._game, shorter, len(self._starts))
            if (now <= cost * (1 + _SAME_COST)).all():
                return shorter
            self._search.forget_states()  # Their claims count on the higher toll.
        return None

    def _priced(self, surcharge: float) -> tuple[SearchGraph, SteinerTable]:
        graph = search_graph_of(self._game, self._starts, surcharge)
        stop = partial(self._must_stop, "pricing each set of goals", self._value)
        return graph, build_table(self._game, graph, self._blocks, self._run, stop)

    def _proved(self, stage: str, level: float = 1.0) -> bool:
        search = self._search
        try:
            return search.prove(
                lambda: self._must_stop(
                    f"{stage}: {search.size:,} states", self._value or search.cost()
                ),
                level,
            )
        except MemoryError:
            self._budget.stopped_by = "memory"
            return False

    def _must_stop(self, stage: str, upper: float | None) -> bool:
        budget = self._budget
        budget.report(stage, *((self._value, upper) if len(self._starts) == 1 else ()))
        if not budget.spent and budget.remaining <= self._reserve:
            budget.stopped_by = "time limit"
        return budget.spent


def _cost_and_risk(game: Game, plans: Plans, starts: int) -> tuple[Floats, Floats]:
    cost, detour = attacker_costs(game, plans, starts)
    return cost, (plans.mass[-starts:] * detour).sum(axis=1)


def _best_effort(game: Game, search: Search, seconds: float) -> States:
    """The best Defender to be had in a moment: a claim with room to spare is quick to prove."""
    deadline = time.monotonic() + seconds
    search.forget_states()
    best = _corner_defender(game, np.array([game.start_index]))
    proved = check(game, Certificate(search.attacker(), best)).lower
    for level in _LEVELS:
        if search.cost(level) > proved:
            search.forget_states()
            try:
                if not search.prove(lambda: time.monotonic() > deadline, level):
                    break
            except MemoryError:
                break
            best = search.defender()
    return best


def _corner_defender(game: Game, starts: Ints) -> States:
    """The Defender who draws one goal at the start and allocates to it for ever."""
    distance = game.distances[starts]
    if game.prior is None:
        odds = np.divide(1.0, distance, out=np.zeros_like(distance), where=distance > 0)
    else:
        odds = np.eye(game.num_goals)[(distance * game.prior).argmax(axis=1)]
    total = odds.sum(axis=1, keepdims=True)
    return States(
        node=np.zeros(0, np.int64),
        claim=np.zeros((0, game.num_goals)),
        allocation=np.zeros((0, game.num_goals)),
        first=np.arange(len(starts) + 1) * game.num_goals,
        target=np.tile(-1 - np.arange(game.num_goals), len(starts)),
        weight=(odds / np.where(total > 0, total, 1.0)).ravel(),
    )


def _without_secret(game: Game, starts: Ints) -> Certificate:
    """With a certain leak the Attacker takes shortest paths, and any Defender will do."""
    singly = [[goal] for goal in range(game.num_goals)]
    plans = _steiner_plans(replace(game, leak=0.0), singly, starts)
    return Certificate(plans, _corner_defender(game, starts))


def _steiner_plans(game: Game, blocks: list[list[int]], starts: Ints) -> Plans:
    graph, run = search_graph_of(game, starts), runner_for(game)
    steiner = build_table(game, graph, blocks, run, lambda: False)
    return Search(game, graph, steiner, starts, run).attacker()


def best_steiner_plans(game: Game, time_limit: float | None = None) -> Plans:
    """The best of the plans that the search starts from; with a prior, their best mixture."""
    starts = np.array([game.start_index])
    if game.leak == 1:
        return _without_secret(game, starts).plans
    return _steiner_plans(game, blocks_of(game, time_limit), starts)
