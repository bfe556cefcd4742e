"""OpenStreetMap XML."""

from xml.etree.ElementTree import Element

from ...._base import (
    InputError,
    as_count,
    as_number,
    require_extra,
    shown,
    xml_attribute,
    xml_elements,
)
from ...edge_list import EdgeList
from ...options import ReadingOptions
from .streets import Way, from_ways


def read_osm_xml(text: str, options: ReadingOptions) -> EdgeList:
    require_extra("osm", "OpenStreetMap XML", "osmnx")
    nodes, ways = _contents(text)
    return from_ways(nodes, ways, len(ways), options)


def _contents(text: str) -> tuple[dict[int, tuple[float, float]], list[Way]]:
    nodes, ways = {}, []
    for element, _ in xml_elements(text, {"node", "way", "relation", "remark"}):
        if element.get("action") == "delete" or element.get("visible") == "false":
            continue
        if element.tag == "remark" and "error" in (element.text or ""):
            raise InputError(f"the download is cut off; the server said {shown(element.text)}")
        if element.tag == "node":
            node = _id(element, "id")
            lat, lon = (
                as_number(element.get(key), f"node {node}: {key}") for key in ("lat", "lon")
            )
            if abs(lat) > 90 or abs(lon) > 180:
                raise InputError(f"node {node}: lat {lat:g}, lon {lon:g} is not on the globe")
            nodes[node] = (lat, lon)
        elif element.tag == "way":
            tags = {tag.get("k", ""): tag.get("v", "") for tag in element.findall("tag")}
            ways.append(([_id(nd, "ref") for nd in element.findall("nd")], tags))
    return nodes, ways


def _id(element: Element, name: str) -> int:
    """Editors give new elements negative ids."""
    text = xml_attribute(element, name)
    return as_count(text.removeprefix("-"), "an id") * (-1 if text[0] == "-" else 1)
