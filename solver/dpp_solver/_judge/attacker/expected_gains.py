"""An Attacker's expected gains, and the figures that are read from them."""

from dataclasses import dataclass

import numpy as np

from dpp_env import Game
from dpp_env._base import Floats

from ..figure import Figure, between


@dataclass(frozen=True)
class ExpectedGains:
    """Columns are those of a walk's gain, weighted by the goals' probabilities."""

    game: Game
    chances: Floats
    bounds: Floats
    """(2, columns)."""
    draws: Floats | None = None
    """(copies, columns): independent estimates."""
    unbiased: bool = True
    """False if the draws were cut short, and are only a guess."""
    note: str = ""

    def cost(self) -> Figure:
        """J."""
        goals, leak = self.game.num_goals, self.game.leak
        weights = np.array([0.0] * goals + [leak] * goals + [1 - leak])
        return self._figure(weights, float(self.chances @ self.game.allocation))

    def goal_cost(self, goal: int) -> Figure:
        """J[θ]."""
        weights = np.zeros(self.bounds.shape[1])
        weights[[goal, self.game.num_goals + goal]] = 1 - self.game.leak, self.game.leak
        return self._figure(weights / self.chances[goal], self.game.allocation[goal])

    def length(self, shares: Floats) -> Figure:
        """Σ shares[θ] · θ's expected route length."""
        weights = np.zeros(self.bounds.shape[1])
        np.divide(shares, self.chances, out=weights[len(shares) : -1], where=shares > 0)
        return self._figure(weights, 0.0)

    def _figure(self, weights: Floats, offset: float) -> Figure:
        used = weights > 0
        lower, upper = self.bounds[:, used] @ weights[used] + offset
        if self.draws is None:
            return between(lower, upper, lower, note=self.note)
        draws = self.draws @ weights + offset
        error = draws.std(ddof=1) / np.sqrt(len(draws)) if self.unbiased else None
        return between(lower, upper, draws.mean(), error, self.note)
