"""The attributes that every environment has."""

from ..._game import Game, Side
from ..observed_game import ObservedGame


class Adapter:
    view: ObservedGame

    @property
    def game(self) -> Game:
        return self.view.game

    @property
    def max_cycles(self) -> int:
        """The most moves in an episode; the goal step is not one. It may be set at any time."""
        return self.view.rules.max_cycles

    @max_cycles.setter
    def max_cycles(self, limit: int) -> None:
        self.view.set_limit(limit)

    def layout(self, side: Side) -> dict[str, slice]:
        """Where each feature lies in one step of the "attacker"'s or "defender"'s observation."""
        return self.view.features.layout(side)
