"""What is known about the rest of a history without walking it. Columns are those of a gain."""

import numpy as np

from dpp_env._base import Floats

from .walk import Histories, Walk, best_allocation

# The share of the work that is spread evenly over the goals, so that rare ones get figures too.
_EVEN_SHARE = 0.2


class RemainderBounds:
    def __init__(self, walk: Walk, limit: int | None, lengths: Floats | None = None) -> None:
        game, chances = walk.game, walk.attacker.chances
        self.walk, self.limit = walk, limit
        self.knows_lengths = lengths is not None
        self._distances = np.nan_to_num(game.distances[walk.nodes], posinf=0.0)
        self._lengths = self._distances[None, :, None] if lengths is None else lengths
        self._longest_edge = game.network.weights.max(initial=0.0)
        self._farthest = self._distances.max()
        self._others = 1 - np.eye(game.num_goals)
        even = 1 / (game.num_goals * np.maximum(chances, 1e-200))
        self._worth = 1 - _EVEN_SHARE + _EVEN_SHARE * even

    def doubt(self, now: Histories) -> Floats:
        """How much each history deserves to be walked; 0 if its rest is known."""
        if not self.knows_lengths:
            return now.mass @ self._worth
        length = self._least(now)
        if self.walk.defender is None:
            length = np.minimum(length, length @ self._others)
        return length @ self._worth

    def guess(self, now: Histories) -> Floats:
        """The gain if the Defender keeps to one goal. Sampling corrects this guess."""
        length = self._least(now)
        return np.column_stack([length * best_allocation(length), length, length.max(axis=1)])

    def at_limit(self, now: Histories) -> Floats:
        """The step limit charges the remaining distance in full."""
        length = now.mass * self._distances[now.edge]
        return np.column_stack([length, length, length.sum(axis=1)])

    def bounds(self, now: Histories) -> Floats:
        """(2, columns): the least and the most that these histories can still gain."""
        least = self._least(now)
        if self.knows_lengths:
            most, rivals = least, least @ self._others
        else:
            most = np.multiply(
                now.mass, self._longest_rest(), out=np.zeros_like(least), where=now.mass > 0
            )
            rivals = np.where(now.mass @ self._others > 0, np.inf, 0.0)
        total = least.max(axis=1) * (self.walk.defender is None)
        paid = np.maximum(total[:, None] - rivals, 0.0)
        lower = [*paid.sum(axis=0), *least.sum(axis=0), total.sum()]
        return np.array([lower, [*most.sum(axis=0), *most.sum(axis=0), most.sum()]])

    def _least(self, now: Histories) -> Floats:
        """Each type's mass times the length that it has to go, or at least its distance."""
        lengths = self._lengths[min(self.walk.step, len(self._lengths) - 1)]
        return (now.joint * lengths[now.edge]).sum(axis=1)

    def _longest_rest(self) -> float:
        if self.limit is None:
            return np.inf
        return (self.limit - self.walk.step) * self._longest_edge + self._farthest
