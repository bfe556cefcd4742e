"""One learner, trained a round at a time and scored by worst-case costs. Nothing here solves."""

import time
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from dpp_env import Game, InputError
from dpp_env._base import located, require_memory, shown
from dpp_env._game import Side
from dpp_solver import attacker_metrics, guaranteed_cost

from .._learning import Learner
from .._runs import CHECKPOINT, Arrays, Outcome, Scored, Settings, agent_from_arrays, prefixed
from .budget import SAMPLES, Round
from .isolation import isolated
from .loading import learners_at
from .snapshot import agent_arrays, copied_arrays

_BYTES_PER_MOVE = 100
"""A low count of the tables, weights and saved copies for one move of one type."""
_METHODS = ("update", "agent", "state", "restore")
_MOST_IDLE_UPDATES = 10_000
_STEPS = "steps"
"""The job's own entry in a state. A learner's entry of that name is saved with a `_` added."""


class JobPlan(NamedTuple):
    """All that another process needs in order to build a job."""

    game: Game
    settings: Settings
    import_path: str
    part: int
    """Which of the algorithm's learners."""
    state: Arrays
    """Empty at the start of a run."""
    cores: int = 1


class Job:
    """Every round is seeded afresh, so its outcome does not depend on which process plays it."""

    def __init__(self, plan: JobPlan) -> None:
        game, network = plan.game, plan.game.network
        require_memory(_BYTES_PER_MOVE * network.num_edges * game.num_goals * network.max_degree)
        self._game, self._key, self._cores = game, (plan.settings.seed, plan.part), plan.cores
        make = learners_at(plan.import_path)[plan.part]
        with isolated(self._seed(0)):
            self._learner = make(game, plan.settings)
            self._name, self._steps = type(self._learner).__name__, 0
            try:
                self.sides = self._checked_sides()
                self._supply(self._seed(0))
                if plan.state:
                    self._restore(plan.state)
            except BaseException:
                self.close()
                raise

    def play(self, round: Round, tick: Callable[[float], None] = lambda _: None) -> Outcome:
        """Train through a round, telling `tick` the share of it that is done."""
        learner, seed = self._learner, self._seed(round.number)
        self._supply(seed)
        with isolated(seed):
            self._train(round, tick)
            began = time.monotonic()
            agents = {side: self._score(side) for side in self.sides}
            seconds, given = time.monotonic() - began, learner.state()
        with located(f"{self._name}.state"):
            arrays = copied_arrays(given)
        state = {name + "_" * (name.rstrip("_") == _STEPS): item for name, item in arrays.items()}
        state[_STEPS] = np.array([self._steps])
        keeps_best = bool(getattr(learner, "keeps_best", Learner.keeps_best))
        return Outcome(state, self._steps, agents, keeps_best, seconds)

    def close(self) -> None:
        if callable(close := getattr(self._learner, "close", None)):
            close()

    def _checked_sides(self) -> tuple[Side, ...]:
        for method in _METHODS:
            if not callable(getattr(self._learner, method, None)):
                raise InputError(f"{self._name} is no learner: it has no method {method}()")
        sides = getattr(self._learner, "sides", Learner.sides)
        given = list(sides) if isinstance(sides, Iterable) else []
        if not 0 < len(given) == sum(side in given for side in Learner.sides):
            raise InputError(
                f'{self._name}.sides must list "attacker", "defender" or both, not {shown(sides)}'
            )
        return tuple(given)

    def _supply(self, seed: int) -> None:
        self._learner.rng, self._learner.cores = np.random.default_rng(seed), self._cores

    def _restore(self, state: Arrays) -> None:
        arrays = {
            name[:-1] if name.rstrip("_") == _STEPS else name: item
            for name, item in state.items()
            if name != _STEPS
        }
        try:
            self._learner.restore(arrays)
            self._steps = int(state[_STEPS].item())
        except Exception as error:
            raise InputError(
                f"{CHECKPOINT}: {self._name} cannot go on from this file: it is damaged, or the"
                f" learner has changed ({error!r:.200})"
            ) from error

    def _train(self, round: Round, tick: Callable[[float], None]) -> None:
        began, before, done, idle = time.monotonic(), self._steps, 0.0, 0
        while done < 1:
            steps = self._learner.update(round.start + done * (round.end - round.start))
            if isinstance(steps, bool) or not isinstance(steps, Integral) or steps < 0:
                raise InputError(
                    f"{self._name}.update must return how many steps it took, not {shown(steps)}"
                )
            self._steps += int(steps)
            if round.steps is None:
                done = (time.monotonic() - began) / round.seconds
            else:
                done = (self._steps - before) / max(round.steps - before, 1)
                idle = 0 if steps else idle + 1
                if idle == _MOST_IDLE_UPDATES:
                    raise InputError(f"{self._name}.update takes no steps: the run would not end")
            tick(min(done, 1.0))

    def _score(self, side: Side) -> Scored:
        """The agent is judged as it will be loaded."""
        game, learner = self._game, self._learner
        given = learner.agent(side)
        with located(f"{self._name}.agent({side!r})"):
            arrays = agent_arrays(game, side, given)
            agent: Any = agent_from_arrays(game, side, arrays)
        if callable(getattr(learner, "weights", None)):
            with located(f"{self._name}.weights({side!r})"):
                arrays |= prefixed("weights", copied_arrays(learner.weights(side)))
        if side == "defender":
            return Scored(arrays, guaranteed_cost(game, agent))
        metrics = attacker_metrics(
            game, agent, time_limit=None, samples=SAMPLES, seed=self._seed(0)
        )
        rod = None if metrics.rod.kind == "bounds" else metrics.rod.value
        return Scored(arrays, metrics.worst_case_cost, rod)

    def _seed(self, round: int) -> int:
        return int(np.random.SeedSequence([round, *self._key]).generate_state(1)[0])
