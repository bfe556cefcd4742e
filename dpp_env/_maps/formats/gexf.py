"""GEXF, Gephi's format. NetworkX's reader is not used, for the same reasons as with GraphML."""

from xml.etree.ElementTree import Element

from ..._base import InputError, shown, xml_attribute, xml_elements
from ..attributed import Attributes, Records, gathered
from ..edge_list import EdgeList
from ..options import ReadingOptions

_ONE_WAY = {"directed": True, "undirected": False, "mutual": False}


def read_gexf(text: str, options: ReadingOptions) -> EdgeList:
    records = Records()
    titles: dict[tuple[str, str], str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for element, ancestors in xml_elements(text, {"creator", "attribute", *defaults}):
        if element.tag == "creator":
            if (element.text or "").startswith("Gephi"):
                defaults["edge"]["weight"] = "1"
        elif element.tag == "attribute":
            kind, identifier = ancestors[-1].get("class", ""), xml_attribute(element, "id")
            title = titles[kind, identifier] = element.get("title", identifier)
            if kind in defaults and (default := element.findtext("default")) is not None:
                defaults[kind][title] = default
        elif element.tag == "node":
            records.add_node(xml_attribute(element, "id"), _data(element, titles, defaults["node"]))
        else:
            tail, head = xml_attribute(element, "source"), xml_attribute(element, "target")
            data = _data(element, titles, defaults["edge"])
            records.add_edge(tail, head, data, _is_one_way(element, ancestors))
    result = records.finish(options.weight, options.directed)
    if result.weight_name in defaults["edge"]:
        default = shown(defaults["edge"][result.weight_name])
        result.notices.append(f"an edge that gives no weight has the file's default, {default}")
    return result


def _data(element: Element, titles: dict[tuple[str, str], str], defaults: Attributes) -> Attributes:
    pairs = [("weight", element.get("weight"))] if "weight" in element.attrib else []
    for value in element.iterfind("attvalues/attvalue"):
        key = value.get("for", value.get("id", ""))
        pairs.append((titles.get((element.tag, key), key), value.get("value")))
    if element.tag == "node" and "label" in element.attrib:
        defaults = {**defaults, "label": element.get("label")}
    position = element.find("position")
    if position is not None:
        defaults = {**defaults, "x": position.get("x"), "y": position.get("y")}
    return gathered(pairs, defaults)


def _is_one_way(edge: Element, ancestors: list[Element]) -> bool:
    graph = next((element for element in ancestors if element.tag == "graph"), edge)
    word = edge.get("type", graph.get("defaultedgetype", "undirected")).strip().lower()
    if word not in _ONE_WAY:
        raise InputError(f"{shown(word)} is not an edge type that GEXF has")
    return _ONE_WAY[word]
