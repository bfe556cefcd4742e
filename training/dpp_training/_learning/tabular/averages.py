"""Both sides' policies, averaged over training."""

import numpy as np

from .attacker import FOLLOWING, Attacker, Batch
from .tables import Saved, Table


class Averages(Saved):
    """Sums in which update n weighs n to the `power`. One update in `every` is added.

    A move counts by how often it is made. So a Defender who reads the last edge fares against the
    average Attacker as it would against one of the policies, drawn by these weights.
    """

    def __init__(self, attacker: Attacker, power: float, every: int) -> None:
        self._attacker, self._power, self._every = attacker, power, every
        self.updates = np.zeros(1, np.int64)
        self.choice = np.zeros(attacker.num_goals)
        self.moves = np.zeros(attacker.policy.logits.shape)
        self.allocations = np.zeros((attacker.num_goals, attacker.num_edges))

    def add(self, batch: Batch, choice: Table, allocations: Table) -> None:
        """Add the policies that played this batch."""
        self.updates += 1
        if (self.updates.item() - 1) % self._every:
            return
        weight = float(self.updates.item()) ** self._power
        visits = np.bincount(batch.where[:-1, :FOLLOWING].ravel(), minlength=len(batch.seen))
        shares = np.append(choice, 0.0).take(batch.seen % (len(choice) + 1))
        # The small term gives the average a move where only straying copies have been.
        reach = weight * (visits * shares + 1e-9)
        self.moves[:, batch.seen] += reach * self._attacker.policy.probabilities.take(batch.seen, 1)
        self.choice += weight * choice.astype(np.float64)
        self.allocations += weight * allocations.astype(np.float64)

    def tables(self) -> tuple[Table, Table, Table]:
        return self.choice, self.moves, self.allocations
