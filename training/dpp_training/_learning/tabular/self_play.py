"""Both sides learning from the same episodes, by mirror steps."""

from typing import NamedTuple

import numpy as np

from dpp_env import Game
from dpp_env._game import Side

from ..._runs import Agent, Settings
from .attacker import COPIES, STEPS
from .averages import Averages
from .defender import Defender
from .learner import TabularLearner
from .strategies import as_attacker, as_defender
from .tables import MirrorStep, Policy, Table


class PowerDecay(NamedTuple):
    """A quantity that falls with a learner's `age`."""

    first: float
    power: float = 0.0

    def at(self, age: float) -> float:
        return self.first * (1 + age) ** -self.power


class Schedule(NamedTuple):
    """A policy's `MirrorStep` at each age."""

    rate: PowerDecay
    entropy: PowerDecay
    pull: float = 0.0
    follow: PowerDecay = PowerDecay(0.0)

    def at(self, age: float, factor: float = 1.0) -> MirrorStep:
        rate = factor * self.rate.at(age)
        return MirrorStep(rate, self.entropy.at(age), self.pull, self.follow.at(age))


class MirrorSelfPlay(TabularLearner):
    """A subclass sets the schedules."""

    moves: Schedule
    goals: Schedule
    allocations: Schedule
    """Its rate is divided by the moves of a direct walk, along which the changes add up."""
    straying: PowerDecay
    """What a straying copy counts for in the Defender's update."""
    toll = PowerDecay(0.1, 0.8)
    """What the critic adds to each move, so that the Attacker does not loiter on short edges."""
    averaging: float | None = None
    """The power of `Averages`; None to play the latest policies."""

    def __init__(self, game: Game, settings: Settings) -> None:
        super().__init__(game, settings)
        attacker = self.attacker
        self.updates = np.zeros(1, np.int64)
        self.choice = Policy(attacker.num_goals, 1)
        self.defender = Defender(attacker.num_goals, attacker.num_edges)
        self.averages = None if self.averaging is None else Averages(attacker, self.averaging)

    def update(self, fraction: float) -> int:
        attacker, scale = self.attacker, self.attacker.scale
        choice, allocations = self.choice.probabilities[:, 0], self.defender.policy.probabilities
        span = max(scale.moves, 10.0)
        age = self.updates.item() / (10 * span)
        self.updates += 1
        batch = attacker.play(self.rng)
        if self.averages:
            self.averages.add(batch, choice, allocations)
        edges, traffic = attacker.traffic(batch, choice, self.straying.at(age))
        step = self.allocations.at(age, 1 / span)
        self.defender.improve(edges, traffic, step)
        excess = attacker.evaluate(batch, allocations, self.toll.at(age))
        attacker.improve(batch, excess, self.moves.at(age))
        if not scale.drawn:
            costs = attacker.goal_costs()[:, None] * (attacker.num_goals / scale.cost)
            self.choice.ascend(np.array([0]), costs.min() - costs, self.goals.at(age))
        return COPIES * STEPS

    def agent(self, side: Side) -> Agent:
        choice, moves, allocations = self._tables()
        if side == "defender":
            return as_defender(self.game, allocations)
        return as_attacker(self.game, choice, moves, self.attacker.max_cycles)

    def _tables(self) -> tuple[Table, Table, Table]:
        if (kept := self.averages) and kept.updates.any():
            return kept.choice, kept.moves, kept.allocations
        policies = self.choice, self.attacker.policy, self.defender.policy
        choice, moves, allocations = (policy.probabilities for policy in policies)
        return choice[:, 0], moves, allocations
