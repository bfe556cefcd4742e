"""Both sides learning from the same episodes, by mirror steps."""

import numpy as np

from dpp_env import Game
from dpp_env._game import Side

from ..._runs import Agent, Settings
from .attacker import COPIES, STEPS
from .averages import Averages
from .defender import Defender
from .learner import TabularLearner
from .schedules import PowerDecay, Schedule, age_of, span_of
from .tables import Policy


class MirrorSelfPlay(TabularLearner):
    """A subclass sets the schedules."""

    moves: Schedule
    goals: Schedule
    allocations: Schedule
    """Its rate is divided by `span_of` the map."""
    straying = PowerDecay(0.2, 0.3)
    """What a straying copy counts for in the Defender's update."""
    toll = PowerDecay(0.02, 0.8)
    """What the critic adds to each move, so that the Attacker does not loiter on short edges."""
    turn_toll = 0.0
    """What it adds to a U-turn."""
    averaging: float | None = None
    """The power of `Averages`; None to play the latest policies."""

    def __init__(self, game: Game, settings: Settings) -> None:
        super().__init__(game, settings)
        attacker = self.attacker
        self.updates = np.zeros(1, np.int64)
        self.choice = Policy(attacker.num_goals, 1)
        self.defender = Defender(attacker.num_goals, attacker.num_edges)
        self.averages = None if self.averaging is None else Averages(attacker, self.averaging, 4)

    def update(self, fraction: float) -> int:
        attacker, scale = self.attacker, self.attacker.scale
        choice, allocations = self.choice.probabilities[:, 0], self.defender.policy.probabilities
        age = age_of(self.updates.item(), scale)
        self.updates += 1
        batch = attacker.play(self.rng)
        if self.averages:
            self.averages.add(batch, choice, allocations)
        edges, traffic = attacker.traffic(batch, choice, self.straying.at(age))
        step = self.allocations.at(age, 1 / span_of(scale))
        self.defender.improve(edges, traffic, step)
        excess = attacker.evaluate(batch, allocations, self.toll.at(age), self.turn_toll)
        attacker.improve(batch, excess, self.moves.at(age))
        if not scale.drawn:
            costs = attacker.goal_costs()[:, None] * (attacker.num_goals / scale.cost)
            self.choice.ascend(np.array([0]), costs.min() - costs, self.goals.at(age))
        return COPIES * STEPS

    def agent(self, side: Side) -> Agent:
        if self.averages:
            return self.strategy(side, *self.averages.tables())
        policies = self.choice, self.attacker.policy, self.defender.policy
        choice, moves, allocations = (policy.probabilities for policy in policies)
        return self.strategy(side, choice[:, 0], moves, allocations)
