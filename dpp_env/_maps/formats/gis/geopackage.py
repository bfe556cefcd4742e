"""GeoPackages: SQLite databases of layers."""

import sqlite3
from contextlib import closing
from pathlib import Path

from ...._base import MAX_EDGES, Binary, InputError, check_limit, one_line, read_bytes, shown
from ...edge_list import EdgeList
from ...options import ReadingOptions
from .layer import line_layer, read_layer, scratch_files
from .lines import from_layer

_APPLICATION_IDS = (b"GPKG", b"GP10", b"GP11")
_COMPUTED = "FROM sqlite_master WHERE type IN ('view', 'trigger') OR sql LIKE 'CREATE VIRTUAL%'"


def read_geopackage(file: Binary, options: ReadingOptions) -> EdgeList:
    _check_header(file.data)
    parts = {".gpkg": file.data}
    # While a program has the file open, its latest changes lie in this log.
    if (log := Path(f"{file.path}-wal")).is_file():
        parts[".gpkg-wal"] = bytes(read_bytes(log))
    with scratch_files(parts) as path:
        dropped = _drop_computed_tables(path)
        if options.layer in dropped:
            raise InputError(f"the layer {shown(options.layer)} is a view; save it as a table")
        name = line_layer(str(path), options.layer, dropped)
        with closing(sqlite3.connect(path)) as database:
            [(count,)] = database.execute(f"SELECT count(*) FROM {_quoted(name)}")
        check_limit(count, MAX_EDGES, "edges")
        layer = read_layer(str(path), "GPKG", options, name=name)
    result = from_layer(layer, options, "the layer has no coordinate system, or a wrong one")
    result.notices.append(f"the layer {shown(name)} is read")
    return result


def _check_header(data: bytes) -> None:
    page = int.from_bytes(data[16:18])
    page = 2**16 if page == 1 else page
    if len(data) < max(100, page * int.from_bytes(data[28:32])) or len(data) % max(page, 1):
        raise InputError("the file is cut off")
    if data[68:72] not in _APPLICATION_IDS:
        raise InputError(
            "this is an SQLite or SpatiaLite database, which is not read; save its lines as a "
            "GeoPackage"
        )


def _drop_computed_tables(path: Path) -> list[str]:
    """Take views and virtual tables out of the copy, and name the layers that go with them.

    They could run without end, or open other files.
    """
    try:
        with closing(sqlite3.connect(path)) as database, database:
            names = {name for (name,) in database.execute(f"SELECT name {_COMPUTED}")}
            database.execute("PRAGMA writable_schema = ON")
            database.execute(f"DELETE {_COMPUTED}")
        with closing(sqlite3.connect(path)) as database, database:
            layers = database.execute("SELECT table_name FROM gpkg_contents").fetchall()
            dropped = [name for (name,) in layers if name in names]
            for table in ("gpkg_contents", "gpkg_geometry_columns") if dropped else ():
                database.executemany(f"DELETE FROM {table} WHERE table_name = ?", zip(dropped))
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"the file is damaged: {one_line(str(error))[:100]}") from None
    return dropped


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
