"""Edges as a reader finds them, on their way to a `Map`."""

from array import array
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .._base import MAX_EDGES, MAX_NODES, Floats, InputError, check_limit, shown
from .labels import Node, as_typed, label_text, lookalikes
from .map import Map
from .network import Network


@dataclass
class EdgeList:
    """Edges as a source lists them, between numbered nodes, with weights already checked."""

    labels: list[Node]
    tails: ArrayLike
    heads: ArrayLike
    weights: ArrayLike
    directed: bool
    weight_name: str | None = None
    positions: Floats | None = None
    geographic: bool = False
    grid_shape: tuple[int, int] | None = None
    zones: tuple[int, ...] = ()
    notices: list[str] = field(default_factory=list)

    def to_map(self, format: str) -> Map:
        if not self.labels:
            raise InputError("the map has no nodes")
        check_limit(len(self.labels), MAX_NODES, "nodes")
        tails, heads, weights = map(np.asarray, (self.tails, self.heads, self.weights))
        edges, loops = len(tails), int((tails == heads).sum())
        notices = [f"weights are from {shown(self.weight_name)}"] if self.weight_name else []
        if not self.directed:
            tails, heads = np.r_[tails, heads], np.r_[heads, tails]
            weights = np.r_[weights, weights]
        network = replace(
            Network.from_arrays(self.labels, tails, heads, weights),
            positions=self.positions,
            geographic=self.geographic,
            grid_shape=self.grid_shape,
            weight_name=self.weight_name,
            zones=self.zones,
        )
        parallel = edges - loops - network.num_edges // (1 if self.directed else 2)
        if loops or parallel:
            notices.append(f"dropped {loops:,} self-loops and {parallel:,} longer parallel edges")
        return Map(
            network, format, self.directed, edges, loops, parallel, (*notices, *self.notices)
        )


class EdgeCollector:
    """Gathers edges one at a time, and numbers their nodes by the text of their ids."""

    def __init__(self) -> None:
        self.labels: list[Node] = []
        self._numbers: dict[str, int] = {}
        self._tails, self._heads, self._weights = array("q"), array("q"), array("d")

    def __len__(self) -> int:
        return len(self._weights)

    def node(self, label: Node) -> int:
        if type(label) is str and label in self._numbers:
            return self._numbers[label]
        number = self._numbers.setdefault(label_text(label), len(self.labels))
        if number == len(self.labels):
            if number == MAX_NODES:
                raise InputError(f"too many nodes: the limit is {MAX_NODES:,}")
            self.labels.append(label)
        return number

    def add(self, tail: Node, head: Node, weight: float) -> None:
        self._tails.append(self.node(tail))
        self._heads.append(self.node(head))
        self._weights.append(weight)

    def pad(self, count: int, first: int) -> bool:
        """Add the nodes without edges, if all ids are among the `count` numbers from `first`."""
        check_limit(count, MAX_NODES, "nodes")
        if not all(first <= int(text) < first + count for text in self._numbers):
            return False
        if len(self.labels) < count:
            for number in range(first, first + count):
                self.node(str(number))
        return True

    def finish(self, directed: bool, weight_name: str | None = None) -> EdgeList:
        if not self._weights:
            raise InputError("the map has no edges")
        check_limit(len(self), MAX_EDGES, "edges")
        return EdgeList(self.labels, self._tails, self._heads, self._weights, directed, weight_name)

    def doubts(self, directed: bool | None) -> list[str]:
        """Notices about edges and ids that may not mean what they were taken to mean."""
        alike = lookalikes(self._numbers, lambda text: as_typed(text).lstrip("0"))
        notices = [f"{alike}, but are read as two nodes"] if alike else []
        if directed is None:
            tails, heads, size = np.asarray(self._tails), np.asarray(self._heads), len(self.labels)
            if (np.isin(tails * size + heads, heads * size + tails) & (tails != heads)).any():
                notices.append(
                    "some edges are listed in both directions, but every edge is read as two-way; "
                    "set `directed` to true if each row is one direction"
                )
        return notices
