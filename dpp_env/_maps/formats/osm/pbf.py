"""OpenStreetMap PBF, through pyosmium."""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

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

# The numbers of fields in the format's BlobHeader, Blob, and PrimitiveBlock down to the nodes' ids.
_TYPE, _DATA_SIZE = 1, 3
_RAW, _RAW_SIZE, _ZLIB = 1, 2, 3
_TO_IDS = (2, 2, 1)
_MAX_BLOCK = 2**25


def read_osm_pbf(file: Binary, options: ReadingOptions) -> EdgeList:
    require_extra("osm", "OpenStreetMap PBF")
    try:
        _check_blocks(memoryview(file.data))
    except (LookupError, TypeError, zlib.error):
        raise InputError("the file is cut off or damaged: a block is not whole") from None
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
    nodes: dict[int, tuple[float, float]] = {}
    ways, count, steps = [], 0, 0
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


def _check_blocks(data: memoryview) -> None:
    """Refuse a file past a limit from its blocks, long before osmium would have gone through it."""
    at, size, blobs = 0, 0, []
    while at < len(data):
        begins = at + 4 + int.from_bytes(data[at : at + 4])
        header = dict(_fields(data[at + 4 : begins]))
        at = begins + header[_DATA_SIZE]
        if at > len(data):
            raise IndexError
        blob = dict(_fields(data[begins:at]))
        size += blob.get(_RAW_SIZE, at - begins)  # osmium holds a block to its declared size.
        check_size(size, "unpacked, the file")
        blobs += [blob] if header[_TYPE] == b"OSMData" else []
    nodes = 0
    for blob in blobs:
        parts = [blob.get(_RAW, b"")]
        if _ZLIB in blob:
            limit = min(blob[_RAW_SIZE] + 1, _MAX_BLOCK)
            parts = [memoryview(zlib.decompressobj().decompress(blob[_ZLIB], limit))]
        for wanted in _TO_IDS:
            parts = [value for part in parts for number, value in _fields(part) if number == wanted]
        # Each id ends in its only byte below 128.
        nodes += sum(int((np.frombuffer(ids, np.uint8) < 128).sum()) for ids in parts)
        _check_count(nodes, "nodes")


def _fields(message: memoryview) -> Iterator[tuple[int, Any]]:
    """The number and the value of each field of a protocol buffer: a whole number, or bytes."""
    at = 0
    while at < len(message):
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        yield key >> 3, message[at : at + value] if key & 7 else value
        at += value if key & 7 else 0


def _varint(message: memoryview, at: int) -> tuple[int, int]:
    value = 0
    for size in range(10):
        value |= (message[at + size] & 127) << 7 * size
        if message[at + size] < 128:
            return value, at + size + 1
    raise IndexError
