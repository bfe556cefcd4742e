"""One layer's columns and shapes, from GDAL.

GDAL never sees a user's path, which it might take for a URL or an archive. It gets a copy, whose
first bytes or prefix leave it one driver.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from ...._base import InputError, listed, one_line, require_extra, shown
from ...options import ReadingOptions

_LINES = re.compile(r"(Multi)?(LineString|Curve)\b|CompoundCurve|CircularString")
_BAD_SHAPE = re.compile(
    r"(?is)(?!.*(too many members|winding order)).*(geometry|coordinate|linestring|shape|corrupt)"
)
_OSM_ONE_WAY = re.compile(r'"oneway"=>"([^"]*)"')


class Layer(NamedTuple):
    names: list[str]
    columns: list[np.ndarray]
    lines: np.ndarray
    """A Shapely geometry for each feature, or None."""
    crs: str | None


@contextmanager
def scratch_files(parts: Mapping[str, bytes]) -> Iterator[Path]:
    """Files of one name with these suffixes, alone in a folder. Gives the path of the first."""
    require_extra("gis", "a GIS layer")
    with TemporaryDirectory() as folder:
        for suffix, data in parts.items():
            Path(folder, f"layer{suffix}").write_bytes(data)
        yield Path(folder, f"layer{next(iter(parts))}")


@contextmanager
def _errors_named() -> Iterator[None]:
    """GDAL only warns of a shape that it cannot read, and leaves it out."""
    from shapely.errors import ShapelyError

    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        except InputError:
            raise
        except UnicodeError:
            raise InputError("a name or a value is not valid text; set `encoding`") from None
        except (RuntimeError, ValueError, LookupError, OverflowError, ShapelyError) as error:
            raise InputError(f"the layer is damaged: {_cause(error)}") from None
    for warning in caught:
        if warning.category is RuntimeWarning and _BAD_SHAPE.match(str(warning.message)):
            raise InputError(f"the layer is damaged: {_cause(warning.message)}")


def _cause(error: object) -> str:
    return re.sub(r"\S*layer\.(geojson|shp|gpkg)\S*", "the file", one_line(str(error)))[:150]


def line_layer(source: str, wanted: str | None, unread: list[str]) -> str:
    """The layer that `wanted` names, or else the only one of lines.

    `unread` names further layers, which cannot be read but may be the one that is meant.
    """
    import pyogrio

    with _errors_named():
        kinds = dict(pyogrio.list_layers(source).tolist())
        lines = [name for name, kind in kinds.items() if _LINES.search(kind or "")]
        lines += [name for name, kind in kinds.items() if kind == "Unknown" and _has(source, name)]
    if wanted is not None:
        named = [name for name in kinds if name == wanted]
        named = named or [name for name in kinds if name.lower() == wanted.lower()]
        if not named or named[0] not in lines:
            choices = f"`layer` may be {listed(lines)}" if lines else "no layer holds lines"
            cause = "holds no lines" if named else "is not in the file"
            raise InputError(f"the layer {shown(wanted)} {cause}; {choices}")
        return named[0]
    if not lines:
        views = f"; views such as {listed(unread)} must be saved as tables" if unread else ""
        raise InputError(f"no layer holds lines; the layers are {listed(kinds) or 'none'}{views}")
    if len(lines) > 1 or unread:
        raise InputError(f"several layers may hold lines; set `layer` to one of {listed(lines)}")
    return lines[0]


def _has(source: str, name: str) -> bool:
    """Whether a layer that declares no kind of shape begins with any lines."""
    import shapely
    from pyogrio.raw import read

    shapes = shapely.from_wkb(read(source, layer=name, columns=[], max_features=1000)[2])
    return bool((shapely.get_dimensions(shapes) == 1).any())


def read_layer(
    source: str,
    driver: str,
    options: ReadingOptions,
    *,
    name: str | None = None,
    named: Any = None,
    encoding: str | None = None,
) -> Layer:
    """The layer `name`, or a file's only layer, which the user may know as `named`."""
    import pyogrio
    import shapely
    from pyogrio.raw import read

    if name is None and options.layer not in (None, named):
        raise InputError(f"the file has one layer, and not {shown(options.layer)}; omit `layer`")
    with _errors_named():
        if driver != "GeoJSON" and pyogrio.read_info(source, layer=name)["driver"] != driver:
            raise InputError("the file is not what its first bytes say")
        about, _, shapes, columns = read(
            source, layer=name, encoding=encoding, force_2d=True, datetime_as_string=True
        )
        if shapes is None:
            raise InputError("the layer has no lines")
        lines = shapely.from_wkb(shapes)
    names = about["fields"].tolist()
    # By way of text, a 32-bit 0.1 does not become 0.10000000149.
    columns = [at.astype(str).astype(float) if at.dtype == np.float32 else at for at in columns]
    if "other_tags" in names and "oneway" not in names:
        # GDAL's export of OpenStreetMap packs most tags into one column.
        found = (_OSM_ONE_WAY.search(str(tags)) for tags in columns[names.index("other_tags")])
        names.append("oneway")
        columns.append(np.array([tag and tag[1] for tag in found], object))
    return Layer(names, columns, lines, about["crs"])
