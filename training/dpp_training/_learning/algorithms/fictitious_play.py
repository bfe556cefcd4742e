"""Smooth fictitious play: each side responds to the other's average. The averages are kept."""

import numpy as np

from dpp_env import Game
from dpp_env._game import Side

from ..._runs import Agent, Settings
from ..released.resuming import CurrentOrReleased
from ..tabular.attacker import COPIES, STEPS
from ..tabular.averages import Averages
from ..tabular.defender import best_picks
from ..tabular.learner import TabularLearner
from ..tabular.schedules import PowerDecay, age_of
from ..tabular.tables import softmax

_STRAYING = 0.05
_TOLL, _TEMPERATURE = PowerDecay(0.1, 0.3), PowerDecay(0.5, 0.3)
_GOAL_TEMPERATURE = PowerDecay(0.06, 0.3)
"""As a share of the informed cost."""


class FictitiousPlay(TabularLearner):
    """Each update is one round, and round n weighs n."""

    def __init__(self, game: Game, settings: Settings) -> None:
        super().__init__(game, settings)
        self.averages = Averages(self.attacker, power=1.0, every=1)
        self.traffic = np.zeros(self.averages.allocations.shape)
        """[goal, edge]: the average Attacker's, up to a factor."""
        self.picks = softmax(self.traffic)
        """The Defender's response to it."""

    def update(self, fraction: float) -> int:
        attacker, averages = self.attacker, self.averages
        age = age_of(averages.updates.item(), attacker.scale)
        choice = softmax(-attacker.goal_costs() / (_GOAL_TEMPERATURE.at(age) * attacker.scale.cost))
        batch = attacker.play(self.rng)
        averages.add(batch, choice, self.picks)
        edges, traffic = attacker.traffic(batch, choice, _STRAYING)
        self.traffic[:, edges] += averages.updates * traffic
        self.picks[:, edges] = best_picks(self.traffic[:, edges])
        mean = averages.allocations / averages.allocations.sum(axis=0)
        attacker.respond(batch, mean.astype(np.float32), _TOLL.at(age), _TEMPERATURE.at(age))
        return COPIES * STEPS

    def agent(self, side: Side) -> Agent:
        return self.strategy(side, *self.averages.tables())


class Resumable(CurrentOrReleased):
    current = FictitiousPlay
    released = "fictitious_play:FictitiousPlay"


LEARNERS = [Resumable]
