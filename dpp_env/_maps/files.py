"""Reading a map file: which format it is, and which keys apply to that format."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .._base import InputError, Text, located, read_text
from .edge_list import EdgeList
from .formats.dimacs import read_dimacs
from .formats.edge_table import read_edge_table
from .formats.gexf import read_gexf
from .formats.gml import read_gml
from .formats.graphml import read_graphml
from .formats.grid import read_moving_ai
from .formats.node_link import read_node_link
from .formats.osm import read_osm
from .formats.tntp import read_tntp
from .map import Map
from .options import ReadingOptions


class Format(NamedTuple):
    name: str
    read: Callable[[str, ReadingOptions], EdgeList]
    suffixes: tuple[str, ...]
    begins: str
    """A pattern for the first characters."""
    keys: tuple[str, ...] = ("weight",)


_XML = r"(?>(<!--.*?-->|<[?!][^\[>]*(\[.*?\])?\s*>)\s*)*+<(\w+:)?"
_TABLE = Format(
    "edge table", read_edge_table, (), "", ("weight", "source", "target", "decimal", "exact_ids")
)
_FORMATS = (
    Format("GraphML", read_graphml, (".graphml",), rf"{_XML}graphml\b"),
    Format("GEXF", read_gexf, (".gexf",), rf"{_XML}gexf\b"),
    Format("OpenStreetMap XML", read_osm, (".osm",), rf"{_XML}osm\b"),
    Format("TNTP", read_tntp, (".tntp",), r"(~[^\n]*\s*)*+<(number of|first thru)"),
    Format("node-link JSON", read_node_link, (".json", ".geojson"), r'\{\s*"'),
    Format("GML", read_gml, (".gml",), r"((#|creator|version)[^\n]*\s*)*+graph\s*\["),
    Format("Moving AI", read_moving_ai, (".map",), r"type\s+octile", ("diagonal",)),
    Format("DIMACS", read_dimacs, (".gr", ".dimacs"), r"(c\b[^\n]*\s*)*+p[ \t]+sp[ \t]+\d", ()),
)
_NOT_MAPS = {
    r"version 1(\.0)?\n": "a Moving AI list of problems; the map is the .map file that it names",
    r"(node|vertex)?_?(id)?[,;\t ]+(x|lat|lon)\w*[,;\t ]+(y|lat|lon)\w*[;\t ]*\n|p aux sp co": (
        "a node file, with no edges; give it as `coordinates` beside the map"
    ),
    r"%%MatrixMarket": "a Matrix Market file; save the edges as a table",
}


def read_map(path: Path, options: ReadingOptions) -> Map:
    with located(path):
        return parse_map(read_text(path, options.encoding), options)


def parse_map(text: Text, options: ReadingOptions) -> Map:
    format = format_of(text) or _TABLE
    for pattern, kind in _NOT_MAPS.items():
        if _begins(text, pattern):
            raise InputError(f"this is {kind}")
    if format is _TABLE and _begins(text, r"<\?xml"):
        raise InputError("this is XML that is cut off, or is not GraphML, GEXF or OpenStreetMap")
    options.allow(format.name, *format.keys)
    edges = format.read(text.content, options)
    edges.notices += text.notices
    return checked_direction(edges.to_map(format.name), options)


def checked_direction(map: Map, options: ReadingOptions) -> Map:
    if options.directed not in (None, map.directed):
        says = "directed" if map.directed else "undirected"
        raise InputError(f"`directed` cannot change the map: this {map.format} map is {says}")
    return map


def format_of(text: Text) -> Format | None:
    """By the content if it tells, or else by the file's name. None for what may be a table."""
    by_content = (format for format in _FORMATS if _begins(text, format.begins))
    by_name = (format for format in _FORMATS if text.suffix in format.suffixes)
    return next(by_content, None) or next(by_name, None)


def _begins(text: Text, pattern: str) -> bool:
    return bool(re.match(pattern, text.content[:8192].lstrip(), re.IGNORECASE | re.DOTALL))
