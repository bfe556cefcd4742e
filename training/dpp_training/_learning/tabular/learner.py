"""What the learners that keep tables share."""

from functools import partial

import numpy as np

from dpp_env import Game, parallel_vector_env
from dpp_env._game import Side

from ..._runs import Agent, Settings
from ..learner import Learner
from .attacker import Attacker
from .strategies import as_attacker, as_defender
from .tables import Saved, Table


class TabularLearner(Saved, Learner):
    """Holds an Attacker and its environment. The game is read only to hand out strategies."""

    def __init__(self, game: Game, settings: Settings) -> None:
        self.game, self.rng = game, np.random.default_rng(settings.seed)
        options = {"features": False, "clock": False, "one_hot": False}
        self._make_env = partial(parallel_vector_env, game, **options)
        self.attacker = Attacker(self._make_env)

    def strategy(self, side: Side, choice: Table, moves: Table, allocations: Table) -> Agent:
        if side == "defender":
            return as_defender(self.game, allocations)
        return as_attacker(self.game, choice, moves, self.attacker.max_cycles)
