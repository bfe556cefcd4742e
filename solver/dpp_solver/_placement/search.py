"""The search for the best set of sensors of each size.

Sensors often gain only together, as when they close every bridge, so adding one at a time is not
enough. The search also watches whole routes until a target is met, and then drops sensors one at a
time. Each best set is improved by swaps, and hands a set to the sizes above and below it.
"""

import math
from collections.abc import Collection
from itertools import combinations

import numpy as np

from .._solution import CERTIFIED_GAP
from .known_attackers import NO_NODE, Moves
from .trials import Sensors, Trial, Trials

_MORE = 1 + CERTIFIED_GAP
"""One value is greater than another if it is so by this factor."""
_TARGETS = (0.25, 0.5, 0.75, 1.0)
"""Shares of the gain from no sensors to all. The small sets come first, in case time runs out."""
_PATIENCE = 3
"""Solves after which a step settles for the best move so far."""
_RESTARTS = 10
"""The search ends after so many restarts in a row without gain, for each size."""
_RESTART_WORK, _EXHAUSTIVE_WORK, _MOST_WORK = 1.5e5, 1e6, 6e6
"""The first is for each size. A million units of `Trials.work` take about ten seconds."""
_MOST_SUBSETS, _MOST_SETS = 3000, 200_000
"""Every set of k sensors is tried if there are so few sets of k − 1, and so few of k."""


class PlacementSearch:
    """Fills `trials.best` for each size up to `count`, or to the least that does as well as all."""

    def __init__(self, trials: Trials, none: Trial, every: Trial, count: int, seed: int) -> None:
        self._trials, self._none, self._every, self._count = trials, none, every, count
        self._gain, self._enough = every.value - none.value, every.value / _MORE
        self._rng = np.random.default_rng(seed)
        self._swapped: set[Sensors] = set()
        self._handed_on: set[Sensors] = set()
        self._exhausted = {0}
        self.stage, self.done = "adding", 0.0

    @property
    def largest(self) -> int:
        """The largest size that matters."""
        enough = (size for size, trial in self._trials.best.items() if trial.value >= self._enough)
        return min([self._count, *enough])

    def curve(self) -> list[Trial]:
        """The best set of each size. After a missing size, only one that gains and was chosen."""
        points, largest = [self._none], self.largest
        for size, trial in sorted(self._trials.best.items()):
            last = points[-1]
            if size == len(last.sensors) + 1:
                worth_it = trial.value * _MORE >= last.value
            else:
                worth_it = trial.value > last.value * _MORE and trial is not self._every
            if worth_it and size <= largest:
                points.append(trial)
        return points

    def is_optimal(self, trial: Trial) -> bool:
        return trial.value >= self._enough or len(trial.sensors) in self._exhausted

    def run(self) -> None:
        trials = self._trials
        if self.largest == 0:
            return
        trial: Trial | None = self._none
        while trial and len(trial.sensors) < min(self.largest, 3):
            trial = self._added(trial)
        self._climb()
        self.stage = "swapping"
        self._settle(_MOST_WORK)
        self.stage, self.done = "trying every small set", 0.5
        limit, sizes = trials.work + _EXHAUSTIVE_WORK, len(trials.candidates)
        for size in range(1, self.largest + 1):
            few = math.comb(sizes, size - 1) <= _MOST_SUBSETS
            if size <= self.largest and few and (size == 1 or math.comb(sizes, size) <= _MOST_SETS):
                self._exhaust(size, limit)
        self._restart_often(min(trials.work + _RESTART_WORK * self.largest, _MOST_WORK))
        for size in range(self.largest):
            if size in trials.best and self._value(size + 1) * _MORE < self._value(size):
                self._added(trials.best[size])

    def _climb(self) -> None:
        trial = self._none
        for share in _TARGETS:
            self.stage, self.done = "watching routes", 0.4 * (share - _TARGETS[0])
            target = self._none.value + share * self._gain
            trial = self._pruned(self._grown(trial, target), target)
            self.stage, smaller = "dropping", trial
            while len(smaller.sensors) > 1:
                smaller = self._dropped(smaller) or self._none
            if len(trial.sensors) > 2 * self._count:
                return

    def _settle(self, limit: float) -> None:
        """Go on until no best set gains by a swap, or beats a neighbour by one more or one less."""
        best = self._trials.best
        while self._trials.work < limit:
            sizes = (size for size in sorted(best) if size <= self.largest + 2)
            size = next((k for k in sizes if best[k].sensors not in self._handed_on), None)
            if size is None:
                return
            self._handed_on.add(best[size].sensors)
            if best[size].value >= self._enough and size > self.largest:
                continue
            trial = self._improved(best[size])
            self._handed_on.add(trial.sensors)
            if size < self.largest:
                self._added(trial, self._value(size + 1) * _MORE)
            if size > 1:
                self._dropped(trial, self._value(size - 1) * _MORE)

    def _exhaust(self, size: int, limit: float) -> None:
        nodes = sorted(self._trials.candidates)
        for chosen in combinations(range(len(nodes) - 1), size - 1):
            base = frozenset(nodes[place] for place in chosen)
            later = nodes[max(chosen, default=-1) + 1 :]
            if self._trials.work > limit:
                return
            self._best_move(base, [NO_NODE], later, self._value(size) * _MORE)
        solved = self._trials.solved.values()
        if all(trial.certified for trial in solved if len(trial.sensors) == size):
            self._exhausted.add(size)

    def _restart_often(self, limit: float) -> None:
        trials, began, idle = self._trials, self._trials.work, 0
        self.stage = "restarting"
        while trials.work < limit and idle < _RESTARTS * self.largest:
            curve = self.curve()
            if all(map(self.is_optimal, curve)):
                return
            self.done = 0.5 + 0.5 * (trials.work - began) / (limit - began)
            # Small sets are quicker to solve, and differ more in value.
            self._restart(curve[int((len(curve) - 1) * self._rng.random() ** 2)])
            self._settle(limit)
            idle = idle + 1 if self.curve() == curve else 0

    def _restart(self, trial: Trial) -> None:
        """Lose some sensors, watch routes until a higher value is met, and come down again."""
        rng, size = self._rng, len(trial.sensors)
        target = min(trial.value + 0.25 * rng.random() * self._gain, self._every.value)
        if rng.random() < 0.5:
            kept = self._shuffled(trial.sensors)[rng.integers(size // 2 + 2) :]
            trial = self._trials.solve(frozenset(kept.tolist()))
        trial = self._grown(trial, target)
        trial = self._pruned(trial, trial.value if rng.random() < 0.5 else target)
        while len(trial.sensors) > 1:
            size = len(trial.sensors)
            if size <= self.largest + 2:
                trial = self._improved(trial)
                behind = trial.value < self._value(size) - 0.05 * self._gain
                if behind or trial.sensors in self._handed_on:
                    return
            trial = self._dropped(trial) or self._none

    def _grown(self, trial: Trial, target: float) -> Trial:
        """With sensors all along the Attacker's routes, again and again, until `target` is met."""
        while trial.value * _MORE < target and not trial.passed <= trial.sensors:
            trial = self._trials.solve(trial.sensors | trial.passed)
        return trial

    def _pruned(self, trial: Trial, target: float) -> Trial:
        """Without the sensors that `target` does not need. Many are tried at once."""
        trials, floor = self._trials, min(target, trial.value) / _MORE
        untried = self._shuffled(trial.sensors).tolist()
        most = len(untried) // 4 + 1
        while untried:
            kept, gone = trial.sensors, list[int]()
            while untried and len(gone) < most:
                node = untried.pop()
                if trials.known.bound(trials.fixed | kept - {node}, floor) > floor:
                    kept, gone = kept - {node}, [node, *gone]
            if (smaller := trials.solve(kept)).value > floor:
                trial, most = smaller, most + most // 2 + 1
            else:
                untried += gone if len(gone) > 1 else []
                most = max(len(gone) // 2, 1)
        return trial

    def _improved(self, trial: Trial) -> Trial:
        """After swaps, until none gains."""
        while trial.sensors not in self._swapped:
            sensors, floor = trial.sensors, trial.value * _MORE
            better = self._best_move(sensors, sensors, trial.passed - sensors, floor, 1)
            self._swapped.add(sensors)
            trial = better or trial
        return trial

    def _added(self, trial: Trial, floor: float = -1.0) -> Trial | None:
        adds = trial.passed - trial.sensors
        return self._best_move(trial.sensors, [NO_NODE], adds, floor, _PATIENCE)

    def _dropped(self, trial: Trial, floor: float = -1.0) -> Trial | None:
        return self._best_move(trial.sensors, trial.sensors, [NO_NODE], floor, _PATIENCE)

    def _best_move(
        self,
        sensors: Sensors,
        drops: Collection[int],
        adds: Collection[int],
        floor: float,
        patience: float = math.inf,
    ) -> Trial | None:
        """The best set above `floor` that one drop and one add give, solving as few as it can."""
        trials, best, solves = self._trials, None, 0
        moves = Moves(
            np.repeat(self._shuffled(drops), len(adds)),
            np.tile(self._shuffled(adds), len(drops)),
            np.full(len(drops) * len(adds), self._every.value),
        )
        while best is None or solves < patience:
            trials.check_time()
            move = trials.known.best_move(sensors | trials.fixed, moves, floor)
            if move is None:
                break
            changed = sensors - {int(moves.drops[move])} | {int(moves.adds[move])}
            trial, solves = trials.solve(changed - {NO_NODE}), solves + 1
            moves.bounds[move] = -np.inf
            if trial.value > floor:
                best, floor = trial, trial.value * _MORE
        return best

    def _value(self, size: int) -> float:
        """Of the best set of just this size; below every value if there is none yet."""
        return self._trials.best[size].value if size in self._trials.best else -1.0

    def _shuffled(self, nodes: Collection[int]) -> np.ndarray:
        return self._rng.permutation(np.array(sorted(nodes), np.int64))
