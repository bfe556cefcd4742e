"""Arrays that a checkpoint keeps, and a softmax policy made of them.

Actions run along the first axis and observations along the second: NumPy sums over a short first
axis many times faster than over a short last one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpp_env._base import Bools, Ints

from ..._runs import Arrays, prefixed, under

Table = NDArray[Any]


class Saved:
    """Its state is the attributes without an underscore that are arrays, or `Saved` themselves."""

    def state(self) -> Arrays:
        arrays: Arrays = {}
        for name, part in self._parts().items():
            is_array = isinstance(part, np.ndarray)
            arrays |= {name: part.copy()} if is_array else prefixed(name, part.state())
        return arrays

    def restore(self, arrays: Arrays) -> None:
        for name, part in self._parts().items():
            if isinstance(part, np.ndarray):
                part[...] = arrays[name].reshape(part.shape)
            else:
                part.restore(under(name, arrays))

    def _parts(self) -> dict[str, Any]:
        return {
            name: part
            for name, part in vars(self).items()
            if issubclass(type(part), np.ndarray | Saved) and not name.startswith("_")
        }


class MirrorStep(NamedTuple):
    """The sizes of one update of a `Policy`."""

    rate: Any
    """One number, or one for each row."""
    entropy: float
    """The pull toward the uniform policy."""
    pull: float = 0.0
    """The pull toward the magnet."""
    follow: float = 0.0
    """The share of the way to the policy that the magnet then moves."""
    depth: float = 12.0
    """No logit falls further than this below the greatest, so that every action can come back."""


class Policy(Saved):
    """A softmax over the legal actions of each observation, and a lagging copy: its magnet."""

    def __init__(self, actions: int, rows: int) -> None:
        self.logits = np.zeros((actions, rows), np.float32)
        self.magnet = np.zeros((actions, rows), np.float32)
        self.barriers = np.zeros((actions, rows), np.float32)
        """0 for a legal action, and −∞ for any other."""
        self.probabilities = np.full((actions, rows), 1 / actions, np.float32)

    def begin(self, rows: Ints, logits: Table, legal: Bools) -> Table:
        """Set these rows and their magnets afresh, and return their probabilities."""
        self.logits[:, rows] = self.magnet[:, rows] = logits
        self.barriers[:, rows] = barriers = np.where(legal, 0.0, -np.inf)
        self.probabilities[:, rows] = probabilities = softmax(logits + barriers)
        return probabilities

    def ascend(self, rows: Ints, gains: Table, step: MirrorStep) -> Table:
        """Take a mirror step on E[gain] + entropy·H − pull·KL(policy ‖ magnet) in distinct rows.

        Returns their new probabilities.
        """
        logits, magnet = self.logits.take(rows, 1), self.magnet.take(rows, 1)
        barriers = self.barriers.take(rows, 1)
        logits += step.rate * (gains + step.pull * magnet - (step.pull + step.entropy) * logits)
        logits -= (logits + barriers).max(axis=0)
        np.clip(logits, -step.depth, 0.0, out=logits)
        probabilities = np.exp(logits + barriers)
        probabilities /= probabilities.sum(axis=0)
        put(self.logits, rows, logits)
        put(self.probabilities, rows, probabilities)
        if step.follow:
            put(self.magnet, rows, magnet + step.follow * (logits - magnet))
        return probabilities


def softmax(logits: Table) -> Table:
    weights = np.exp(logits - logits.max(axis=0))
    return weights / weights.sum(axis=0)


def put(table: Table, rows: Ints, values: Table) -> None:
    """`table[:, rows] = values`, which NumPy does faster an action at a time."""
    for line, new in zip(table, values, strict=True):
        line[rows] = new
