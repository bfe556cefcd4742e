"""Choosing a learner by the state that it must go on from."""

from importlib import import_module
from typing import Any

from dpp_env import Game
from dpp_env._game import Side

from ..._runs import Arrays, Settings
from ..learner import Learner


class CurrentOrReleased(Learner):
    """Acts as `current`, unless it is given the state of a PPO learner."""

    current: Any
    released: str
    """`module:Class` in this folder. It is imported only if needed, since it loads torch."""

    def __init__(self, game: Game, settings: Settings) -> None:
        self._arguments = game, settings
        self._learner: Learner = self.current(game, settings)
        self.rng = self._learner.rng

    def update(self, fraction: float) -> int:
        self._learner.rng = self.rng
        return self._learner.update(fraction)

    def agent(self, side: Side) -> Any:
        return self._learner.agent(side)

    def weights(self, side: Side) -> Any:
        return self._learner.weights(side)

    def state(self) -> Any:
        return self._learner.state()

    def restore(self, arrays: Arrays) -> None:
        if any(name.startswith("attacker/weights/") for name in arrays):
            module, name = self.released.split(":")
            self._learner = getattr(import_module(f".{module}", __package__), name)(
                *self._arguments
            )
        self._learner.restore(arrays)
