"""What a learner is. It is given the game, and never a solution or a value."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NamedTuple

import numpy as np
from sb3_contrib import MaskablePPO

from dpp_env import Game
from dpp_env._base import require_memory
from dpp_env._game import Side

from .._runs import IMPORT_PATHS, Agent, Arrays, Settings, prefixed, under
from .ppo import model_state, restore_model

_BYTES_PER_MOVE = 100
"""A low count of the tables, weights and saved copies for one move of one type."""


class GeometricDecay(NamedTuple):
    """A quantity that falls geometrically over the budget."""

    first: float
    last: float

    def at(self, fraction: float) -> float:
        return self.first * (self.last / self.first) ** fraction


class Learner(ABC):
    """Trains one side or both."""

    keeps_best = True
    """Whether the run keeps the checkpoint of best worst-case cost, or else the last."""

    def __init__(self, game: Game, settings: Settings) -> None:
        network = game.network
        require_memory(_BYTES_PER_MOVE * network.num_edges * game.num_goals * network.max_degree)
        self.game = game
        self.models: dict[Side, MaskablePPO] = {}
        self.memory: Arrays = {}
        """Whatever else must outlive a crash."""
        self.rng = np.random.default_rng(settings.seed)
        """Replaced before each round, so that it needs no saving."""

    @abstractmethod
    def update(self, fraction: float) -> int:
        """Learn a little, `fraction` of the way through the budget; return each side's steps."""

    @abstractmethod
    def agent(self, side: Side) -> Agent:
        """The strategy that this side would play now."""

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


def learners_of(algorithm: str) -> Sequence[Callable[[Game, Settings], Learner]]:
    """The parts of an algorithm. They share nothing, so each can have a core."""
    return import_module(IMPORT_PATHS[algorithm]).LEARNERS
