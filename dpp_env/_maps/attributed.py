"""Graphs whose nodes and edges carry attributes: which ones are the weight and the position."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import (
    MAX_EDGES,
    MAX_NUMBER,
    Floats,
    InputError,
    as_amount,
    as_list,
    as_number,
    check_limit,
    shown,
)
from .columns import weight_column
from .edge_list import EdgeList
from .labels import Node, as_label
from .options import UNIT, UNIT_NOTICE

if TYPE_CHECKING:
    import networkx as nx

Attributes = Mapping[Any, Any]
Edge = tuple[Node, Node, Attributes]

_DEGREES = re.compile(r"epsg:+4326|longlat|latlong|crs84|^wgs ?84$", re.IGNORECASE)


@dataclass
class Records:
    """Nodes and edges with their attributes, as a reader finds them."""

    nodes: dict[Node, Attributes] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    one_way: list[bool] = field(default_factory=list)
    crs: object = None
    notices: list[str] = field(default_factory=list)

    def add_node(self, label: Node, attributes: Attributes) -> None:
        if label in self.nodes:
            raise InputError(f"the node {shown(label)} is declared twice")
        self.nodes[label] = attributes

    def add_edge(self, tail: Node, head: Node, attributes: Attributes, one_way: bool) -> None:
        self.edges.append((tail, head, attributes))
        self.one_way.append(one_way)

    def finish(self, weight: str | None) -> EdgeList:
        check_limit(len(self.edges), MAX_EDGES, "edges")
        if not self.edges:
            raise InputError("the map has no edges")
        labels = [as_label(label) for label in self.nodes]
        edges = self._as_directed() if len(set(self.one_way)) > 1 else self.edges
        result = EdgeList(labels, *self._ends(edges), np.ones(len(edges)), any(self.one_way))
        if weight == UNIT:
            self.notices.append(UNIT_NOTICE)
        else:
            result.weight_name = _weight_name(edges, weight)
            result.weights = _weights(edges, result.weight_name)
        result.positions, result.geographic = _coordinates(self.nodes.values(), self.crs)
        result.notices = self.notices
        return result

    def _as_directed(self) -> list[Edge]:
        pairs = zip(self.edges, self.one_way, strict=True)
        back = [(head, tail, data) for (tail, head, data), one_way in pairs if not one_way]
        self.notices.append(f"two-way edges among one-way ones, each counted as two: {len(back):,}")
        return self.edges + back

    def _ends(self, edges: Sequence[Edge]) -> tuple[list[int], list[int]]:
        numbers = {label: number for number, label in enumerate(self.nodes)}
        tails, heads = [], []
        for tail, head, _ in edges:
            try:
                tails.append(numbers[tail])
                heads.append(numbers[head])
            except KeyError as error:
                missing = shown(error.args[0])
                raise InputError(
                    f"{edge_name(tail, head)}: no node {missing} is declared"
                ) from None
        return tails, heads


def from_graph(graph: "nx.Graph", weight: str | None) -> EdgeList:
    """A NetworkX graph, with the defaults that its GraphML and GEXF readers set aside."""
    edges = list(graph.edges(data=True))
    if isinstance(defaults := graph.graph.get("edge_default"), dict):
        edges = [(tail, head, defaults | data) for tail, head, data in edges]
    one_way = [graph.is_directed()] * len(edges)
    nodes = dict(graph.nodes(data=True))
    return Records(nodes, edges, one_way, graph.graph.get("crs")).finish(weight)


def gathered(pairs: Iterable[tuple[str, Any]], defaults: Attributes) -> Attributes:
    """Attributes over their defaults. One that is given two values keeps both, so is no number."""
    found: dict[str, Any] = {}
    for name, value in pairs:
        if found.setdefault(name, value) != value:
            found[name] = f"{found[name]} and {value}"[:100]
    return {**defaults, **found} if defaults else found


def are_degrees(positions: Floats | None) -> bool:
    """Whether these could be longitudes and latitudes."""
    return positions is not None and bool((np.abs(positions) <= (180, 90)).all())


def _weight_name(edges: Sequence[Edge], wanted: str | None) -> str:
    """Chosen among the names that any edge has, so a gap in it is an error, not a fallback."""
    names = list(dict.fromkeys(name for edge in edges for name in edge[2] if isinstance(name, str)))
    return names[weight_column(names, wanted, edge_name(*edges[0][:2]))]


def edge_name(tail: Node, head: Node) -> str:
    return f"the edge from {shown(tail)} to {shown(head)}"


def _weights(edges: Sequence[Edge], name: str) -> list[float]:
    weights, what = [], f"its {shown(name)}"
    for tail, head, attributes in edges:
        try:
            weights.append(as_amount(attributes.get(name), what))
        except InputError as error:
            raise InputError(f"{edge_name(tail, head)}: {error}") from None
    return weights


def _coordinates(nodes: Collection[Attributes], crs: object) -> tuple[Floats | None, bool]:
    """The positions, if every node has one, and whether they are longitude and latitude."""
    for pair in (("lon", "lat"), ("longitude", "latitude")):
        if are_degrees(positions := _positions(nodes, pair)):
            return positions, True
    positions = _positions(nodes, ("x", "y"))
    return positions, bool(_DEGREES.search(str(crs))) and are_degrees(positions)


def _positions(nodes: Iterable[Attributes], pair: tuple[str, str]) -> Floats | None:
    try:
        result = np.array([_position(node, pair) for node in nodes])
    except (LookupError, TypeError, InputError):
        return None
    return result if (np.abs(result) <= MAX_NUMBER).all() else None


def _position(node: Attributes, pair: tuple[str, str]) -> list[float]:
    lower = node if pair[0] in node else {str(name).lower(): node[name] for name in node}
    if pair == ("x", "y") and "x" not in lower:
        return [as_number(as_list(lower["pos"], "pos")[axis], "pos") for axis in (0, 1)]
    return [as_number(lower[name], name) for name in pair]
