"""What the learners that train Stable-Baselines3 models share."""

import numpy as np
from sb3_contrib import MaskablePPO

from dpp_env import Game
from dpp_env._game import Side

from .._runs import Arrays, Settings, prefixed, under
from .learner import Learner
from .ppo import model_state, restore_model, weights


class SB3Learner(Learner):
    """It trains the sides that have a model."""

    def __init__(self, game: Game, settings: Settings) -> None:
        self.game = game
        self.models: dict[Side, MaskablePPO] = {}
        self.memory: Arrays = {}
        """Whatever else must outlive a crash."""
        self.rng = np.random.default_rng(settings.seed)

    @property
    def sides(self) -> tuple[Side, ...]:  # type: ignore[override]
        return tuple(self.models)

    def weights(self, side: Side) -> Arrays:
        return weights(self.models[side])

    def state(self) -> Arrays:
        arrays = prefixed("memory", {name: item.copy() for name, item in self.memory.items()})
        for side, model in self.models.items():
            arrays |= prefixed(side, model_state(model))
        return arrays

    def restore(self, arrays: Arrays) -> None:
        saved = under("memory", arrays)
        self.memory = {name: saved[name].reshape(item.shape) for name, item in self.memory.items()}
        for side, model in self.models.items():
            restore_model(model, under(side, arrays))
