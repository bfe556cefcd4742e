"""Node files, which place a map's nodes: tables, TNTP node files, DIMACS `.co` and GeoJSON."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._base import (
    MAX_NUMBER,
    Floats,
    InputError,
    as_number,
    listed,
    located,
    parse_json,
    read_text,
    shown,
)
from .attributed import are_degrees
from .columns import plain
from .decimals import NumberColumn
from .labels import label_text
from .map import Map
from .options import ReadingOptions
from .table import Table, cell_id, read_table

_ID = re.compile(r"(node|vertex|osm)?id|node|vertex|n|name|label")
_AXES = (
    (re.compile(r"(lon|long|lng|longitude)(pos)?"), re.compile(r"(lat|latitude)(pos)?")),
    (re.compile(r"x(coord|pos)?|easting"), re.compile(r"y(coord|pos)?|northing")),
)

Points = tuple[list[str], Floats, bool]
"""Ids, their positions, and whether those are said to be longitude and latitude."""


def with_coordinates(map: Map, path: Path, options: ReadingOptions) -> Map:
    if map.network.grid_shape:
        raise InputError("`coordinates` does not apply to a grid")
    with located(path):
        text = read_text(path, options.encoding).content
        is_json = text[:100].lstrip().startswith("{")
        ids, points, geographic = _from_geojson(text) if is_json else _from_table(text, options)
        positions, notices = points[_places(ids, map)], map.notices
        if not (np.abs(positions) <= MAX_NUMBER).all():
            raise InputError(f"a coordinate is beyond the limit of {MAX_NUMBER:g}")
    if geographic and not are_degrees(positions):
        if geographic := are_degrees(positions[:, ::-1]):
            positions = positions[:, ::-1].copy()
            notices += ("the node file's latitudes pass 90, so its two columns were swapped",)
        else:
            notices += ("the node file's coordinates are not degrees, so they are read as planar",)
    network = replace(map.network, positions=positions, geographic=geographic)
    return replace(map, network=network, notices=notices)


def _places(ids: list[str], map: Map) -> list[int]:
    places: dict[str, int] = {}
    for place, text in enumerate(ids):
        if places.setdefault(text, place) != place:
            raise InputError(f"the node {shown(text)} is listed twice")
    wanted = [label_text(label) for label in map.network.labels]
    if missing := [text for text in wanted if text not in places]:
        raise InputError(f"{len(missing):,} of the map's nodes are missing: {listed(missing, 3)}")
    return [places[text] for text in wanted]


def _from_table(text: str, options: ReadingOptions) -> Points:
    if re.search(r"^v \d+ \S+ \S+$", text[:10_000], re.MULTILINE):
        text = re.sub(r"^(v |[cp]\b.*)", "", text, flags=re.MULTILINE)
    text = re.sub(r"[ \t];[ \t]*$", "", text, flags=re.MULTILINE)
    table = read_table(text, lambda cells: _axes(cells) is not None)
    id_column, axes, geographic = _columns(table)
    ids, numbers = [], [NumberColumn(options.decimal, table.separator) for _ in axes]
    for line, cells in table.rows():
        with located(f"line {line}"):
            ids.append(cell_id(cells[id_column]))
            for column, place in zip(numbers, axes, strict=True):
                try:
                    column.add(cells[place], line)
                except InputError as error:
                    raise InputError(f"{shown(table.names[place])} {error}") from None
    return ids, np.column_stack([column.finish() for column in numbers]), geographic


def _axes(names: list[str]) -> tuple[list[int], bool] | None:
    for pair in _AXES:
        found = [
            [i for i, name in enumerate(names) if axis.fullmatch(plain(name))] for axis in pair
        ]
        if all(len(places) == 1 for places in found):
            return [places[0] for places in found], pair is _AXES[0]
    return None


def _columns(table: Table) -> tuple[int, list[int], bool]:
    names = table.names
    if not table.has_header and len(names) == 3:
        return 0, [1, 2], False
    if axes := _axes(names):
        rest = [place for place, name in enumerate(names) if name and place not in axes[0]]
        ids = [place for place in rest if _ID.fullmatch(plain(names[place]))] or rest
        ids = [place for place in ids if plain(names[place]) not in ("name", "label")] or ids
        if len(ids) == 1:
            return ids[0], *axes
    raise InputError(f"name the columns id, x and y, or id, lon and lat; they are {listed(names)}")


def _from_geojson(text: str) -> Points:
    ids, points = [], []
    try:
        for feature in parse_json(text)["features"]:
            ids.append(
                label_text(({"id": feature.get("id")} | (feature["properties"] or {}))["id"])
            )
            position = feature["geometry"]["coordinates"]
            points.append([as_number(position[axis], "a coordinate") for axis in (0, 1)])
    except (AttributeError, LookupError, TypeError):
        raise InputError("a GeoJSON node file is a collection of points, each with an id") from None
    return ids, np.array(points).reshape(-1, 2), True
