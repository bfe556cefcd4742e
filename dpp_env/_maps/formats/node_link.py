"""Node-link JSON, as NetworkX and D3 write it."""

from typing import Any

from ..._base import InputError, as_flag, as_list, listed, located, parse_json, shown
from ..attributed import Records
from ..edge_list import EdgeList
from ..labels import Node, label_text
from ..options import ReadingOptions
from .inline import checked_id


def is_node_link(document: object) -> bool:
    return isinstance(document, dict) and "nodes" in document and "format" not in document


def read_node_link(text: str, options: ReadingOptions) -> EdgeList:
    document = parse_json(text)
    key = _edges_key(document)
    records = Records()
    if "directed" in document:
        directed = as_flag(document["directed"], "directed")
    else:
        directed = bool(options.directed)
        if options.directed is None:
            records.notices.append("the file does not say `directed`, so every edge is two-way")
    for place, node in enumerate(_objects(document, "nodes")):
        with located(f"node {place + 1}"):
            records.add_node(checked_id(node.pop("id", place)), node)
    by_text = {label_text(label): label for label in records.nodes}

    def end(edge: dict[str, Any], name: str) -> Node:
        if name not in edge:
            raise InputError(f"an entry of {key} has no {name}: {shown(edge)}")
        label = checked_id(edge.pop(name))
        return label if label in records.nodes else by_text.get(label_text(label), label)

    for edge in _objects(document, key):
        records.add_edge(end(edge, "source"), end(edge, "target"), edge, directed)
    if isinstance(document.get("graph"), dict):
        records.crs = document["graph"].get("crs")
    return records.finish(options.weight)


def _edges_key(document: object) -> str:
    if not isinstance(document, dict):
        raise InputError("a JSON map is an object with `nodes` and `links` or `edges`, not a list")
    if document.get("type") == "FeatureCollection":
        raise InputError("this is GeoJSON, which holds shapes and not a graph; use an edge table")
    keys = [key for key in ("links", "edges") if key in document]
    if "nodes" not in document or len(keys) != 1:
        raise InputError(
            f"a JSON map has `nodes` and one of `links` and `edges`; this has {listed(document)}"
        )
    return keys[0]


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = as_list(document[key], key)
    for entry in entries:
        if not isinstance(entry, dict):
            raise InputError(f"each entry of {key} must be an object, not {shown(entry)}")
    return entries
