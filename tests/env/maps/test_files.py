"""Files as people have them, each with a known value or a cause for refusing it."""

import re
import sys

import pytest

from cases import HERE, SHARED, own_cases
from dpp_env import InputError, load_game, load_map

LIBRARIES = {
    r"\.(geojson|shp|gpkg)$": ("gis", ["pyogrio", "pyproj", "shapely"]),
    r"\.pbf$": ("osm", ["osmium", "osmnx"]),
    r"\.yaml$": ("ros", ["yaml"]),
    r"\.net\.xml$": ("sumo", ["sumolib"]),
    r"\.xlsx$": ("xlsx", ["openpyxl"]),
}


def needs(name):
    return next((entry for suffix, entry in LIBRARIES.items() if re.search(suffix, name)), ("", []))


@pytest.mark.parametrize("case", own_cases("files"))
def test_each_file_gives_its_value_or_its_refusal(case):
    from dpp_solver import solve

    scenario = dict(case["scenario"])
    if scenario["map"].startswith("..") and not SHARED.is_dir():
        pytest.skip("the real maps are absent: point DPP_SHARED at their folder")
    for library in needs(scenario["map"])[1]:
        pytest.importorskip(library)
    for key in {"map", "coordinates"} & scenario.keys():
        name = scenario[key]
        scenario[key] = SHARED / name[3:] if name.startswith("..") else HERE / name
    # Pajek and SteinLib may be read or refused. All others that have a value are read.
    if "value" in case and case["name"] not in ("arcs", "terminals"):
        found = solve(load_game(scenario)).value
        assert found == pytest.approx(case["value"], rel=case.get("tolerance", 1e-7))
    else:
        with pytest.raises(InputError) as refusal:
            load_game(scenario)
        cause = str(refusal.value).replace(str(scenario["map"]), "")
        assert any(word in cause for word in case["refusal"])


@pytest.mark.parametrize(
    "name",
    [
        "bent-lines.geojson",
        "projected.shp",
        "two-sets.gpkg",
        "streets.osm.pbf",
        "room.yaml",
        "junctions.net.xml",
        "workbook.xlsx",
    ],
)
def test_a_missing_library_gets_the_name_of_its_extra(monkeypatch, name):
    extra, libraries = needs(name)
    for library in libraries:
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, library, None)
            with pytest.raises(InputError, match=rf"dpp-env\[{extra}\]"):
                load_map({"map": HERE / "files" / name})


@pytest.mark.parametrize(
    "name",
    [
        *(f"node-columns.{suffix}" for suffix in ("shp", "shx", "dbf")),
        "two-sets.gpkg",
        "streets.osm.pbf",
        "bent-lines.geojson",
        "junctions.net.xml",
        "workbook.xlsx",
        "room.pgm",
        "negated.png",
        "room.yaml",
        "labelled.csv",
    ],
)
def test_a_file_that_is_cut_off_is_named_as_such(write, name):
    stem = name.partition(".")[0]
    paths = [write(part.name, part.read_bytes()) for part in (HERE / "files").glob(f"{stem}.*")]
    main = next((path for path in paths if path.suffix in (".shp", ".yaml")), paths[0])
    for library in needs(main.name)[1]:
        pytest.importorskip(library)
    whole = (HERE / "files" / name).read_bytes()
    for share in (0.45, 0.6, 0.7):
        write(name, whole[: int(share * len(whole))])
        with pytest.raises(InputError, match="cut off"):
            load_map({"map": main})


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.txt", '% roads\n*Network a\n*Vertices 2\n1 "a"\n*Edges\n1 2 3\n', "Pajek"),
        ("a.txt", "SECTION Graph\nNodes 2\nE 1 2 3\nEND\n", "SteinLib"),
        ("a.gv", "// roads\ndigraph roads {\n a -> b [weight=2]\n}\n", "Graphviz"),
        ("a.tsp", "NAME : a\nTYPE : TSP\nDIMENSION : 2\n", "TSPLIB"),
        ("a.col", "c a\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("a.adjlist", "a b c\nb c\n", "adjacency list"),
        ("a.kml", '<?xml version="1.0"?>\n<kml xmlns="a"><Document/></kml>', "KML"),
        ("a.gml", '<ogr:FeatureCollection xmlns:ogr="a"/>', "Geography Markup"),
        ("a.geojson", "<OGRVRTDataSource><OGRVRTLayer/></OGRVRTDataSource>", "VRT"),
        ("a.edg.xml", '<edges>\n<edge from="a" to="b"/></edges>', r"\.net\.xml"),
        ("a.xml", '<network name="a"><nodes/></network>', "MATSim"),
        ("a.xml", '<roads version="1"><road/></roads>', "XML with the root 'roads'"),
        ("a.json", '{"type": "Topology", "arcs": []}', "TopoJSON"),
        ("a.json", '{"geometryType": "esriGeometryPolyline", "features": []}', "Esri JSON"),
        ("a.geojsonl", '{"type": "Feature"}\n{"type": "Feature"}\n', "GeoJSON sequence"),
        ("a.parquet", b"PAR1\x15\x04\0", "Parquet"),
        ("a.pgm", "P2\n# a\n2 1\n255\n0 254\n", "YAML"),
        ("a.dbf", b"\x03\x7e\x01\x01\0\0\0\0", r"give the \.shp"),
        ("a.sqlite", b"SQLite format 3\0\x02\0".ljust(512, b"\0"), "SpatiaLite"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_a_format_that_is_not_read_is_named(write, name, content, kind):
    with pytest.raises(InputError, match=f"{name}: this is .*{kind}"):
        load_map({"map": write(name, content)})
