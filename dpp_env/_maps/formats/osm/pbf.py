"""OpenStreetMap PBF, through pyosmium."""

from collections.abc import Iterator
from typing import Any

from ...._base import (
    MAX_EDGES,
    MAX_NODES,
    Binary,
    InputError,
    check_limit,
    check_size,
    one_line,
    require_extra,
)
from ...edge_list import EdgeList
from ...options import ReadingOptions
from .streets import TAGS, Way, from_ways

_DATA_SIZE, _RAW_SIZE = 3, 2
"""The numbers of these fields in a BlobHeader and in a Blob."""


def read_osm_pbf(file: Binary, options: ReadingOptions) -> EdgeList:
    require_extra("osm", "OpenStreetMap PBF")
    check_size(sum(_block_sizes(memoryview(file.data))), "unpacked, the file")
    try:
        nodes, ways, count = _contents(file.data)
    except (RuntimeError, UnicodeError, IndexError) as error:
        raise InputError(f"the file is cut off or damaged: {one_line(str(error))[:100]}") from None
    return from_ways(nodes, ways, count, options)


def _contents(data: bytes) -> tuple[dict[int, tuple[float, float]], list[Way], int]:
    """The nodes of the highways, the highways, and the number of all ways."""
    import osmium

    def objects(kind: Any) -> Any:
        return osmium.FileProcessor(osmium.io.FileBuffer(data, "pbf"), kind)

    if objects(osmium.osm.NOTHING).header.has_multiple_object_versions:
        raise InputError("this is a history file; cut out one date with `osmium time-filter`")
    nodes, ways, count, steps = {}, [], 0, 0
    for count, way in enumerate(objects(osmium.osm.WAY), 1):
        _check_count(count, "ways")
        if "highway" in way.tags and way.visible:
            steps += len(way.nodes)
            check_limit(steps, MAX_EDGES, "edges")
            tags = {key: way.tags[key] for key in TAGS if key in way.tags}
            ways.append(([node.ref for node in way.nodes], tags))
            if len(way.nodes) and way.nodes[0].location.valid():  # Ways may carry their locations.
                nodes |= {n.ref: (n.lat, n.lon) for n in way.nodes if n.location.valid()}
    wanted = {node for references, _ in ways for node in references}
    for number, node in enumerate(objects(osmium.osm.NODE), 1):
        _check_count(number, "nodes")
        if node.id in wanted and node.visible:
            if not node.location.valid():
                raise InputError(f"node {node.id} is not on the globe")
            nodes[node.id] = (node.lat, node.lon)
    return nodes, ways, count


def _check_count(count: int, what: str) -> None:
    if count > MAX_NODES:
        raise InputError(
            f"too many {what}: the limit is {MAX_NODES:,}; keep only the streets with "
            "`osmium tags-filter FILE w/highway`, or cut out a part with `osmium extract`"
        )


def _block_sizes(data: memoryview) -> Iterator[int]:
    """What each block unpacks to, by its own word, which osmium holds it to."""
    at = 0
    try:
        while at < len(data):
            blob = at + 4 + int.from_bytes(data[at : at + 4])
            at = blob + _numbers(data[at + 4 : blob])[_DATA_SIZE]
            if at > len(data):
                raise IndexError
            yield _numbers(data[blob:at]).get(_RAW_SIZE, at - blob)
    except LookupError:
        raise InputError("the file is cut off or damaged: a block is not whole") from None


def _numbers(message: memoryview) -> dict[int, int]:
    """The whole-number fields of a protocol buffer whose other fields all carry their length."""
    fields, at = {}, 0
    while at < len(message):
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        if key & 7:
            at += value
        else:
            fields[key >> 3] = value
    return fields


def _varint(message: memoryview, at: int) -> tuple[int, int]:
    value = 0
    for size in range(10):
        value |= (message[at + size] & 127) << 7 * size
        if message[at + size] < 128:
            return value, at + size + 1
    raise IndexError
