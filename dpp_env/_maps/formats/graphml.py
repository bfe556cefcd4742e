"""GraphML.

NetworkX's reader is not used: it leaves out defaults and nested graphs, lets an edge overwrite
another with the same id, and refuses mixed directions.
"""

from xml.etree.ElementTree import Element

from ..._base import InputError, shown, xml_attribute, xml_elements
from ..attributed import Attributes, Records, gathered
from ..edge_list import EdgeList
from ..options import ReadingOptions

_ONE_WAY = {"directed": True, "true": True, "1": True}
_ONE_WAY |= {"undirected": False, "false": False, "0": False}


def read_graphml(text: str, options: ReadingOptions) -> EdgeList:
    records, graphs = Records(), 0
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
    for element, ancestors in xml_elements(text, {"key", "hyperedge", *defaults}):
        if any(ancestor.tag == "data" for ancestor in ancestors):
            continue
        if element.tag == "hyperedge":
            raise InputError("the file has hyperedges, which a map cannot have")
        if element.tag == "key":
            _declare(element, names, defaults)
            continue
        data = _data(element, names, defaults[element.tag])
        if element.tag == "node":
            records.add_node(xml_attribute(element, "id"), data)
        elif element.tag == "edge":
            tail, head = xml_attribute(element, "source"), xml_attribute(element, "target")
            records.add_edge(tail, head, data, _is_one_way(element, ancestors[-1], options))
        elif len(ancestors) == 1:
            records.crs, graphs = data.get("crs"), graphs + 1
    if graphs > 1:
        raise InputError(f"the file holds {graphs} graphs; save the map alone")
    return records.finish(options.weight, options.directed)


def _declare(key: Element, names: dict[str, str], defaults: dict[str, dict[str, str]]) -> None:
    identifier = xml_attribute(key, "id")
    name = key.get("attr.name", identifier)
    if names.setdefault(identifier, name) != name:
        raise InputError(f"the key {shown(identifier)} is declared twice")
    if (default := key.findtext("default")) is not None:
        for tag, values in defaults.items():
            if key.get("for", "all") in (tag, "all"):
                values[name] = default


def _data(element: Element, names: dict[str, str], defaults: Attributes) -> Attributes:
    try:
        pairs = [(names[data.get("key", "")], data.text) for data in element.findall("data")]
    except KeyError as error:
        raise InputError(f"the key {shown(error.args[0])} is used but not declared") from None
    return gathered(pairs, defaults)


def _is_one_way(edge: Element, graph: Element, options: ReadingOptions) -> bool:
    word = edge.get("directed", graph.get("edgedefault"))
    if word is None:
        if options.directed is None:
            raise InputError("the <graph> has no edgedefault; set `directed` to true or false")
        return options.directed
    if word.strip().lower() not in _ONE_WAY:
        raise InputError(f"{shown(word)} is not a direction that GraphML has")
    return _ONE_WAY[word.strip().lower()]
