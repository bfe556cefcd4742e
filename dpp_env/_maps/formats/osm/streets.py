"""From ways to streets, through OSMnx, which alone would take buildings and rivers for roads."""

from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import Element, ElementTree, SubElement

from ...._base import InputError
from ...attributed import from_graph
from ...edge_list import EdgeList
from ...options import ReadingOptions

TAGS = ("highway", "area", "junction", "oneway")
"""All that are read."""
_NOT_STREETS = {"abandoned", "construction", "no", "planned", "platform", "proposed"}
_NOT_STREETS |= {"raceway", "razed", "rest_area", "services"}

Way = tuple[list[int], dict[str, str]]


def from_ways(
    nodes: dict[int, tuple[float, float]], ways: list[Way], count: int, options: ReadingOptions
) -> EdgeList:
    """`nodes` gives latitudes and longitudes, and `count` is the number of ways in the file."""
    import osmnx

    streets = [way for way in ways if _is_street(way[1])]
    pieces = [
        (piece, tags)
        for references, tags in streets
        for present, run in groupby(references, nodes.__contains__)
        if present and len(piece := list(run)) > 1
    ]
    if not pieces:
        raise InputError("the file has no streets: no way tagged highway joins two of its nodes")
    with TemporaryDirectory() as folder:
        path = Path(folder, "streets.osm")
        _document(nodes, pieces).write(path)
        graph = osmnx.graph_from_xml(path, retain_all=True)
    result = from_graph(graph, options.weight)
    result.notices.append(
        f"ways that are streets or paths: {len(streets):,} of {count:,}; "
        "only their junctions and ends are nodes"
    )
    if cut := sum(any(node not in nodes for node in way[0]) for way in streets):
        result.notices.append(f"streets cut where the file lacks their nodes: {cut:,}")
    return result


def _is_street(tags: dict[str, str]) -> bool:
    return tags.get("highway", "no") not in _NOT_STREETS and tags.get("area") != "yes"


def _document(nodes: dict[int, tuple[float, float]], ways: list[Way]) -> ElementTree:
    root = Element("osm")
    for node in dict.fromkeys(node for references, _ in ways for node in references):
        SubElement(root, "node", id=str(node), lat=repr(nodes[node][0]), lon=repr(nodes[node][1]))
    for number, (references, tags) in enumerate(ways):
        way = SubElement(root, "way", id=str(number))
        way.extend([Element("nd", ref=str(node)) for node in references])
        implied = tags["highway"] == "motorway" or tags.get("junction") == "roundabout"
        SubElement(way, "tag", k="oneway", v=tags.get("oneway", "yes" if implied else "no"))
    return ElementTree(root)
