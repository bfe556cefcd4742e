"""Policy-space response oracles: two populations, each grown by learned responses to the other's
equilibrium mixture."""

from typing import Any

import numpy as np

from dpp_env import Game
from dpp_env._game import Side

from ..._runs import Settings
from ..tabular.attacker import COPIES, STEPS
from ..tabular.learner import TabularLearner
from ..tabular.population import Defenders, GreedyPlayer, Routes, matrix_equilibrium
from ..tabular.strategies import as_attacker, as_defender
from ..tabular.tables import Table, softmax

_BATCHES = 4
"""The batches from which the Attacker learns each response."""
_TOLL, _TEMPERATURE = 0.02, 0.05
_PRACTICE = 0.02
"""What those batches count for in the Defender's response, beside the mixture's routes."""
_MEMORY = 0.1
_STRIDE = 5.0
"""The Defender's response is a mirror step of this size from its mixture: a best response where
one goal has clearly the most traffic, and the mixture where none has."""
_DEAREST = 1e6
"""Costs are cut off at this many informed costs, for the LP's sake."""
_MIXTURE_BYTES = 100e6
"""The kept Attacker has the heaviest plans whose tables fit in this, and at least eight."""


class PSRO(TabularLearner):
    """Each update adds to both populations, and solves the game between them."""

    def __init__(self, game: Game, settings: Settings) -> None:
        super().__init__(game, settings)
        attacker = self.attacker
        self._player = GreedyPlayer(self._make_env, attacker)
        self.routes = Routes(attacker)
        self.defenders = Defenders(attacker.num_goals, attacker.num_edges)
        self.practice = np.zeros((attacker.num_goals, attacker.num_edges), np.float32)
        """A moving average of the traffic of the Attacker's learning."""
        self.draws = np.zeros(attacker.num_goals)
        """How often each goal came up: the prior, if there is one, as play shows it."""

    def update(self, fraction: float) -> int:
        steps = self._add_routes(self.defenders.mixture())
        self._solve()
        self._add_defender(self.defenders.mixture())
        self._solve()
        return steps

    def agent(self, side: Side) -> Any:
        attacker, routes = self.attacker, self.routes
        if side == "defender":
            return as_defender(self.game, self.defenders.mixture())
        policy, limit = attacker.policy.probabilities, attacker.max_cycles
        if not routes.weights.any():
            return as_attacker(self.game, np.ones(attacker.num_goals), policy, limit)
        choice = np.bincount(np.maximum(routes.goals, 0), routes.weights, attacker.num_goals)
        unplanned = np.tile(np.append(choice == 0, False), attacker.num_edges)
        most = max(int(_MIXTURE_BYTES / (8 * policy.size)), 8)
        plans = sorted(routes.plans(), key=lambda plan: -plan[0])[:most]
        tables = ((w, routes.moves(slots, policy.shape) + policy * unplanned) for w, slots in plans)
        return [(w, as_attacker(self.game, choice, moves, limit)) for w, moves in tables]

    def _add_routes(self, mixture: Table) -> int:
        attacker = self.attacker
        evenly = np.full(attacker.num_goals, 1 / attacker.num_goals, np.float32)
        self.practice *= 1 - _MEMORY
        for _ in range(_BATCHES):
            batch = attacker.play(self.rng)
            attacker.respond(batch, mixture, _TOLL, _TEMPERATURE)
            edges, traffic = attacker.traffic(batch, evenly, straying=1.0)
            self.practice[:, edges] += traffic * (_MEMORY / (_BATCHES * COPIES))
        episodes, goals, steps = self._player.play(self.rng)
        self.draws += np.bincount(goals, minlength=attacker.num_goals)
        for episode in episodes:
            self.routes.add(episode)
        return _BATCHES * COPIES * STEPS + steps

    def _add_defender(self, mixture: Table) -> None:
        traffic = self.routes.traffic() + _PRACTICE * self.practice
        gains = len(traffic) * traffic / np.maximum(traffic.sum(axis=0), 1e-30)
        self.defenders.add(softmax(np.log(np.maximum(mixture, 1e-3)) + _STRIDE * gains))

    def _solve(self) -> None:
        routes, scale = self.routes, self.attacker.scale
        slots = np.flatnonzero(routes.goals >= 0)
        if not len(slots):
            return
        costs = np.minimum(routes.costs(self.defenders.members())[slots] / scale.cost, _DEAREST)
        groups, shares = np.zeros(len(slots), np.int64), np.ones(1)
        if scale.drawn:
            goals, groups = np.unique(routes.goals[slots], return_inverse=True)
            shares = self.draws[goals] / self.draws[goals].sum()
        if solution := matrix_equilibrium(costs, groups, shares):
            routes.reweigh(np.bincount(slots, solution[0], len(routes.goals)).astype(np.float64))
            self.defenders.reweigh(solution[1])


LEARNERS = [PSRO]
