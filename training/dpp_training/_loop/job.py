"""One learner, trained a round at a time and scored by worst-case costs. Nothing here solves."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from dpp_env import Game
from dpp_env._game import Side
from dpp_solver import attacker_metrics, guaranteed_cost

from .._learning import isolated, learners_of, weights
from .._runs import (
    CHECKPOINT,
    Agent,
    Arrays,
    LearnedAttacker,
    Outcome,
    Scored,
    Settings,
    prefixed,
    reading,
)
from .budget import SAMPLES, Round


class Job:
    """Every round is seeded afresh, so its outcome does not depend on which process plays it."""

    def __init__(self, game: Game, settings: Settings, part: int, state: Arrays) -> None:
        self._game, self._key = game, (settings.seed, part)
        with isolated(self._seed(0)):
            self._learner = learners_of(settings.algorithm)[part](game, settings)
        self._steps = 0
        if state:
            with reading(Path(CHECKPOINT)):
                self._learner.restore(state)
                self._steps = int(state["steps"].item())

    def play(self, round: Round, tick: Callable[[float], None] = lambda _: None) -> Outcome:
        """Train through a round, telling `tick` the share of it that is done."""
        learner, seed = self._learner, self._seed(round.number)
        learner.rng = np.random.default_rng(seed)
        began, before, done = time.monotonic(), self._steps, 0.0
        with isolated(seed):
            while done < 1:
                self._steps += learner.update(round.start + done * (round.end - round.start))
                if round.steps is None:
                    done = (time.monotonic() - began) / round.seconds
                else:
                    done = (self._steps - before) / max(round.steps - before, 1)
                tick(min(done, 1.0))
            agents = {side: self._score(side, learner.agent(side)) for side in learner.models}
        state = learner.state() | {"steps": np.array([self._steps])}
        return Outcome(state, self._steps, agents, learner.keeps_best)

    def _score(self, side: Side, agent: Agent) -> Scored:
        arrays = agent.arrays() | prefixed("weights", weights(self._learner.models[side]))
        if not isinstance(agent, LearnedAttacker):
            return Scored(arrays, guaranteed_cost(self._game, agent))
        metrics = attacker_metrics(
            self._game, agent, time_limit=None, samples=SAMPLES, seed=self._seed(0)
        )
        rod = None if metrics.rod.kind == "bounds" else metrics.rod.value
        return Scored(arrays, metrics.worst_case_cost, rod)

    def _seed(self, round: int) -> int:
        return int(np.random.SeedSequence([round, *self._key]).generate_state(1)[0])
