"""The Defender's side of training."""

import numpy as np

from dpp_env._base import Ints

from .tables import MirrorStep, Policy, Saved, Table

_MEMORY = 0.1
"""The weight of the latest batch in an edge's usual traffic."""


class Defender(Saved):
    """An allocation for each last edge.

    A pick changes only its own step's reward. So once the goal is known, a step tells what each of
    the K picks would have earned, and the Defender needs no critic.
    """

    def __init__(self, goals: int, edges: int) -> None:
        self.policy = Policy(goals, edges)
        self.usual = np.zeros(edges, np.float32)
        """A moving average of each edge's traffic, over the batches that had any."""
        self.batches = np.zeros(edges, np.float32)

    def improve(self, edges: Ints, traffic: Table, step: MirrorStep) -> None:
        """Take a mirror step on what `Attacker.traffic` gave.

        Traffic counts against the edge's usual amount, so a rare edge learns as fast as a busy one.
        """
        totals = np.maximum(traffic.sum(axis=0), 1e-30)
        self.batches[edges] = batches = self.batches.take(edges) + 1
        usual = self.usual.take(edges)
        self.usual[edges] = usual = usual + (totals - usual) * np.maximum(_MEMORY, 1 / batches)
        gains = traffic * (len(traffic) / totals)
        self.policy.ascend(edges, gains, step._replace(rate=step.rate * totals / usual))


def best_picks(traffic: Table) -> Table:
    """The allocations that earn most from [goal, edge] traffic. Ties share evenly."""
    best = traffic == traffic.max(axis=0)
    return best / best.sum(axis=0)
