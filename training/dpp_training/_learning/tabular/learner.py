"""What the learners that keep tables share."""

from functools import partial

import numpy as np

from dpp_env import Game, parallel_vector_env

from ..._runs import Settings
from ..learner import Learner
from .attacker import Attacker
from .tables import Saved


class TabularLearner(Saved, Learner):
    """Holds an Attacker and its environment. The game is read only to hand out strategies."""

    def __init__(self, game: Game, settings: Settings) -> None:
        self.game, self.rng = game, np.random.default_rng(settings.seed)
        options = {"features": False, "clock": False, "one_hot": False}
        self.attacker = Attacker(partial(parallel_vector_env, game, **options))
