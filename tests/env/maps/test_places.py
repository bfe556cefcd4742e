import json

import pytest

from dpp_env import InputError, load_game, load_map

# A two-way street 1-2-3 along latitude 60, with a dead end that can be entered (4) and a lane
# that can only be left (5).
EDGES = [[1, 2], [2, 1], [2, 3], [3, 2], [1, 4], [5, 3]]
POINTS = {1: (10.0, 60.0), 2: (10.01, 60.0), 3: (10.02, 60.0), 4: (9.998, 60.0), 5: (10.022, 60.0)}
ROWS = "".join(f"{node},{lon},{lat}\n" for node, (lon, lat) in POINTS.items())
FEATURES = [{"properties": {"id": n}, "geometry": {"coordinates": p}} for n, p in POINTS.items()]


@pytest.fixture
def town(write):
    return {"edges": EDGES, "directed": True, "coordinates": write("n.csv", "id,lon,lat\n" + ROWS)}


def test_points_snap_by_metres_not_degrees_and_report_the_distance(town):
    goal = {"lat": 60, "lon": 10.018, "name": "Harbour"}
    game = load_game(town, start={"lat": 60.001, "lon": 10}, goals=[goal, 2])
    assert (game.start, game.goals, game.goal_names) == (1, (3, 2), ("Harbour", "2"))
    assert game.notices == (
        "start is the node 1, 111 m from its point",
        "goal 1 is the node 3, 111 m from its point",
    )


def test_points_pass_over_nodes_that_cannot_be_used(town):
    west, east = {"lat": 60, "lon": 9.998}, {"lat": 60, "lon": 10.022}
    game = load_game(town, start=west, goals=[east])
    assert (game.start, game.goals) == (1, (3,))
    assert all("the nearest, at 0 m, has no route" in notice for notice in game.notices)
    game = load_game(town, start=east, goals=[west])
    assert (game.start, game.goals) == (5, (4,))
    assert load_game(town, start=west, goals=[3]).start == 1


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"lat": 10, "lon": 60}, "km from the map; are the two swapped"),
        ({"lat": 61, "lon": 10}, "111.2 km from the map; its middle is lat 60"),
        ({"lat": 120, "lon": 10}, "not on the globe"),
        ({"lat": 60}, "lat and lon"),
        ({"lat": 60, "long": 10}, "did you mean 'lon'"),
        ([60, 10], "mapping with lat and lon"),
    ],
)
def test_a_bad_point_is_refused(town, start, message):
    with pytest.raises(InputError, match=f"start: .*{message}"):
        load_game(town, start=start, goals=[3])


def test_a_point_needs_a_map_in_degrees():
    with pytest.raises(InputError, match="no latitudes"):
        load_game("roads", start={"lat": 60, "lon": 10})


@pytest.mark.parametrize(
    ("content", "geographic"),
    [
        ("id,lon,lat\n" + ROWS, True),
        (
            "Name;Latitude;Node ID;Longitude\n"
            + "".join(f"x;{y};{n}.0;{x}\n" for n, (x, y) in POINTS.items()).replace(".", ","),
            True,
        ),
        (json.dumps({"type": "FeatureCollection", "features": FEATURES}), True),
        (ROWS, False),
        ("Node\tX\tY\t;\n" + ROWS.replace(",", "\t").replace("\n", "\t;\n"), False),
        (
            "c nodes\np aux sp co 5\n"
            + "".join(f"v {n} {x} {y}\n" for n, (x, y) in POINTS.items()),
            False,
        ),
    ],
)
def test_node_files_place_the_nodes(write, content, geographic):
    network = load_map({"edges": EDGES}, coordinates=write("nodes.txt", content))
    assert dict(zip(network.labels, map(tuple, network.positions), strict=True)) == POINTS
    assert network.geographic == geographic


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROWS.partition("\n")[2], "1 of the map's nodes are missing: '1'"),
        (ROWS + "1,0,0\n", "'1' is listed twice"),
        ("a,b,c\n" + ROWS, "name the columns"),
    ],
)
def test_a_bad_node_file_is_refused(write, content, message):
    with pytest.raises(InputError, match=rf"nodes\.csv: .*{message}"):
        load_map({"edges": EDGES}, coordinates=write("nodes.csv", content))
