"""GeoJSON (RFC 7946), and its older form with a `crs`."""

import re
from typing import Any

from ...._base import MAX_EDGES, InputError, Text, check_limit, parse_json, shown
from ...edge_list import EdgeList
from ...options import ReadingOptions
from .layer import Layer, read_layer, scratch_files
from .lines import from_layer

_TYPE = re.compile(r'"type"\s*:\s*"(FeatureCollection|Feature|(Multi)?LineString)"')
_FEATURES = {has: {"type": "Feature", "geometry": has} for has in (False, True)}
_CRS = re.compile(
    r"(?:urn:ogc:def:crs:|https?://www\.opengis\.net/def/crs/)?(EPSG|OGC|ESRI)[:/]+"
    r"(?:[0-9.]*[:/])?(\w+)",
    re.IGNORECASE,
)


def is_geojson(text: str) -> bool:
    """A graph or a scenario may hold shapes too, but under its own keys."""
    head = text[:8192].lstrip()
    if not head.startswith("{"):
        return False
    if re.match(rf"\{{\s*{_TYPE.pattern}", head):
        return True
    first = re.search(r'"(features|nodes|links|edges|grid|start|map)"\s*:', text)
    return first is not None and first[1] == "features" and bool(_TYPE.search(text))


def read_geojson(text: Text, options: ReadingOptions) -> EdgeList:
    check_limit(text.content.count('"Feature"'), MAX_EDGES, "edges")
    document = parse_json(text.content, _without_shapes)
    if not isinstance(document, dict) or not _TYPE.fullmatch(f'"type":"{document.get("type")}"'):
        raise InputError('GeoJSON is an object whose `type` is "FeatureCollection"')
    if document["type"] == "FeatureCollection" and not (
        isinstance(features := document.get("features"), list) and features
    ):
        raise InputError("the GeoJSON has no list of `features`, or an empty one")
    crs = _crs(document.get("crs"))
    # GDAL looks for the type only among the first few thousand characters.
    copy = text.content.replace("{", f'{{"type":"{document["type"]}",', 1)
    with scratch_files({".geojson": copy.encode("utf-8", "replace")}) as path:
        del copy
        layer = read_layer(f"GeoJSON:{path}", "GeoJSON", options, named=document.get("name"))
    _check_nothing_lost(document.get("features", [document]), layer)
    missing = "the coordinates are not degrees, and the file names no `crs`"
    return from_layer(layer._replace(crs=crs), options, missing)


def _without_shapes(entry: dict[str, Any]) -> dict[str, Any] | None:
    """Drops what only GDAL needs to hold, and refuses a `crs` that GDAL would download."""
    for key, value in entry.items():
        if key[:3].lower() == "crs" and isinstance(value, dict):
            kinds = (str(value[name]) for name in value if name[:4].lower() == "type")
            if any(kind.lower().startswith(("link", "url")) for kind in kinds):
                raise InputError("the `crs` is a link, which is never followed; name an EPSG code")
    if entry.get("type") == "Feature" and "features" not in entry:
        short = _FEATURES[bool(entry.get("geometry"))]
        return short | {"crs": entry["crs"]} if "crs" in entry else short
    return entry


def _check_nothing_lost(features: list[Any], layer: Layer) -> None:
    """GDAL skips without a word some entries and shapes that it cannot read."""
    if len(layer.lines) != len(features):
        raise InputError('an entry of `features` is not an object whose `type` is "Feature"')
    for number, (feature, shape) in enumerate(zip(features, layer.lines, strict=True), 1):
        if shape is None and isinstance(feature, dict) and feature.get("geometry"):
            raise InputError(f"feature {number}: its geometry is damaged, or of no known type")


def _crs(given: Any) -> str:
    """Read here, since GDAL takes a system that it does not know for longitude and latitude."""
    if given is None:
        return "OGC:CRS84"
    name = given
    if isinstance(given, dict) and isinstance(properties := given.get("properties"), dict):
        name = properties.get("name") or properties.get("urn") or f"EPSG:{properties.get('code')}"
    found = _CRS.fullmatch(str(name).strip())
    if found is None:
        raise InputError(f"the `crs` {shown(name)} is not known; name an EPSG code")
    return f"{found[1]}:{found[2]}".upper()
