"""Where an Attacker should start: on the routes that cost least against a good Defender.

An Attacker's types gain from a new route only if they take it together, so descent on the moves
alone settles on the first common route that it finds. The Defender's problem is concave and has no
such traps, and as it is solved the responses to it come to share the best routes on average.
"""

import numpy as np

from dpp_env import Game
from dpp_env._base import Floats

from ..._runs import Settings, shares
from .defender import DefenderDescent
from .position_tables import PositionTables, detours

DRIFT = 0.03
"""The share of the first policy that is a random walk, so that every move gets tried."""


class WarmStartDefender(DefenderDescent):
    """A Defender of the Attacker's own, which keeps the average of the responses that it meets."""

    def __init__(self, game: Game, settings: Settings, tables: PositionTables) -> None:
        super().__init__(game, settings)
        self._tables = tables
        self.memory = {"goals": np.zeros(game.num_goals), "traffic": np.zeros(tables.legal.shape)}

    def update(self, fraction: float) -> int:
        steps = super().update(fraction)
        (mixture, response), weight = self.opponent, (fraction + 1e-3) ** 2
        self.memory["goals"] += weight * mixture
        # The small term gives the average a move where no response goes.
        flows = weight * (response.reach * mixture + 1e-12)
        self.memory["traffic"] += flows[:, :, None] * response.moves
        return steps

    def logits(self) -> Floats:
        """(positions, goals, moves) of the average response."""
        legal, traffic = self._tables.legal, self.memory["traffic"] * self._tables.legal
        moves = shares(traffic) + DRIFT * shares(np.exp(drift(self._tables)) * legal)
        return np.log(moves, where=legal, out=np.zeros(legal.shape))


def drift(tables: PositionTables) -> Floats:
    """The logits of a random walk that tends toward the goal: minus each move's detour, and past
    a few steps only its logarithm, so that long detours are still tried."""
    lengths = detours(tables)
    return -np.minimum(lengths, 5.0) - 2 * np.log(np.maximum(lengths / 5.0, 1.0))
