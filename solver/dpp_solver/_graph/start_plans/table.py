"""The table of first plans: at each node, the sets of types worth sending on with equal mass."""

from typing import NamedTuple

import numpy as np

from dpp_env._base import Floats, Ints

from ..heap import Records
from ..store import NONE, record

ENTRY = record("cost", "members", "size label")
"""A set of two or more goals, and the total cost for one unit of each."""
LABEL = record("gain cost detour", "members", "node edge child rest")
"""How a set goes on from a node. The set of label `child` takes `edge`, and the others go as the
part `rest` says. Without an edge, one type is at its goal and the others follow `child` from
here. Without a child either, it is one type on a shortest path."""
PART = record("onward detour", "members prefers", "edge child rest place")
"""One side of a fork, like a label but without the price of the step. Its longest edge has rank
`place` by length. `prefers` has the bits of the ranks whose edges would serve it worse, up to the
first longer edge that would serve it better."""


class SteinerTable(NamedTuple):
    """What the search reads: node v has entries `first[v]` to `first[v + 1] - 1`."""

    first: Ints
    entries: Records


class Trees(NamedTuple):
    """The table with the trees behind it."""

    table: SteinerTable
    """Priced under the game's own toll."""
    labels: Records
    parts: Records
    rate: float
    """The toll in the labels' costs."""

    def priced(self, rate: float) -> SteinerTable:
        """The table with its costs under a slightly different toll."""
        entries = self.table.entries.view(np.uint8).copy().view(ENTRY)
        costs: Floats = self.labels["cost"] + (rate - self.rate) * self.labels["detour"]
        entries["cost"] = np.maximum(costs, 0.0)[entries["label"]]
        return SteinerTable(self.table.first, entries)

    def branches(self, label: int) -> list[tuple[int, int]] | int:
        """A label's edges, each with the label that follows; or the goal of a type left alone."""
        *_, members, _, edge, child, rest = self.labels[label].item()
        while edge == NONE and child != NONE:
            *_, members, _, edge, child, rest = self.labels[child].item()
        if edge == NONE:
            return int(members).bit_length() - 1
        found = [(edge, child)]
        while rest != NONE:
            *_, edge, child, rest, _ = self.parts[rest].item()
            found.append((edge, child))
        return found
