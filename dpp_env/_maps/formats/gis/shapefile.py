"""Shapefiles: the .shp file of lines, and the files of the same name beside it."""

import struct
from dataclasses import replace
from pathlib import Path

from ...._base import MAX_EDGES, Binary, InputError, check_limit, located, read_bytes, shown
from ...edge_list import EdgeList
from ...options import ReadingOptions
from .layer import read_layer, scratch_files
from .lines import from_layer

_NEEDED = {".shx": "the index of its lines", ".dbf": "its columns"}
_HEADER = 100
_INDEX_ENTRY = 8


def read_shapefile(file: Binary, options: ReadingOptions) -> EdgeList:
    if file.path.suffix.lower() == ".shx":
        raise InputError("this is one part of a shapefile; give the .shp file beside it")
    paths = _sidecars(file.path)
    parts = {".shp": file.data}
    for suffix, path in paths.items():
        with located(path.name):
            parts[suffix] = bytes(read_bytes(path))
    _check_whole(parts)
    with scratch_files(parts) as path:
        layer = read_layer(
            str(path), "ESRI Shapefile", options, named=file.path.stem, encoding=options.encoding
        )
    prj = shown(file.path.with_suffix(".prj").name)
    missing = f"{prj}, which gives the coordinate system, is "
    missing += "cut off, damaged or wrong" if ".prj" in parts else "missing"
    return replace(from_layer(layer, options, missing), files=tuple(paths.values()))


def _sidecars(path: Path) -> dict[str, Path]:
    found = {}
    for suffix in (*_NEEDED, ".prj", ".cpg"):
        spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
        if present := [other for other in spellings if other.exists()]:
            found[suffix] = present[0]
        elif suffix in _NEEDED:
            raise InputError(
                f"{shown(spellings[0].name)}, which holds {_NEEDED[suffix]}, is missing; a "
                "shapefile is several files, to be kept together"
            )
    return found


def _check_whole(parts: dict[str, bytes]) -> None:
    """GDAL would read what is left of a part that is cut off. Each header gives the length."""
    for suffix in (".shp", ".shx"):
        data = parts[suffix]
        if len(data) < max(_HEADER, 2 * int.from_bytes(data[24:28])):
            raise InputError(f"the {suffix} file is cut off")
    rows, header, width = struct.unpack_from("<4xIHH", parts[".dbf"].ljust(12, b"\xff"))
    if len(parts[".dbf"]) < header + rows * width:
        raise InputError("the .dbf file is cut off")
    lines = (2 * int.from_bytes(parts[".shx"][24:28]) - _HEADER) // _INDEX_ENTRY
    check_limit(lines, MAX_EDGES, "edges")
    if rows != lines:
        raise InputError(f"the .shx file lists {lines:,} lines, but the .dbf has {rows:,} rows")
