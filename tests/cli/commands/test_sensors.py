"""Sensors through the commands. Users see streets, and never a waiting node."""

import json
import tomllib
from pathlib import Path

import pytest
from PIL import Image

from dpp_env import load_game
from dpp_env._game import same_game

NODES = "id,lon,lat\ns,8.5,47.3\nx,8.49,47.31\ny,8.51,47.31\na,8.49,47.33\nb,8.51,47.33\n"
EDGES = "from,to,length\ns,x,2\nx,a,4\ns,y,3\ny,b,3\n"
TOWN = ("in/town.csv", "--coordinates", "in/nodes.csv", "--start", "s")
TOWN += ("--goal", 'Bank "Süd"=a', "--goal", "b")


@pytest.fixture(autouse=True)
def town(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "nodes.csv").write_text(NODES)
    (tmp_path / "in" / "town.csv").write_text(EDGES)
    (tmp_path / "cameras.csv").write_text("lat;lon\n47,3101;8,4901\n")


def test_solve(dpp):
    outputs = ("--geojson", "r.geojson", "--plot", "r.png", "--out", "proof.json")
    result = dpp("solve", *TOWN, "--sensors", "cameras.csv", *outputs, "--json").json
    assert (result["value"], result["sensors"]) == (pytest.approx(5), ["x"])
    routes = {route["goal"]: (route["streets"], route["length"]) for route in result["routes"]}
    assert routes == {"a": (["s", "x", "a"], 6), "b": (["s", "y", "b"], 6)}
    features = json.loads(Path("r.geojson").read_text())["features"]
    shapes = {
        (f["properties"]["kind"], f["properties"].get("goal")): f["geometry"]["coordinates"]
        for f in features
    }
    assert shapes["sensor", None] == [8.49, 47.31]
    assert shapes["route", "b"] == [[8.5, 47.3], [8.51, 47.31], [8.51, 47.33]]
    assert dpp("verify", "proof.json", "--json").json["holds"]
    shown = dpp("solve", *TOWN, "--sensor", "@47.31,8.49")
    assert "5 nodes, 2 goals, 1 sensor" in shown.out


def test_play(dpp):
    game = ("grid-5", "--sensor", "2,2", "--sensor", "1,2", "--sensor", "3,2")
    shown, result = dpp("play", *game, "--gif", "e.gif"), dpp("play", *game, "--json").json
    assert any(node[0] == "unseen" for node in result["path"])
    assert "unseen" not in shown.out
    assert shown.row("3")[0] == "(2, 2) (seen)"
    assert f"Arrived after {len(result['streets']) - 1} moves" in shown.out
    assert Image.open("e.gif").n_frames == len(result["streets"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solve", "--sensor", "z"), "sensor 1: the map has no node 'z'"),
        (("solve", "--sensor", "x", "--reaction", "often"), '"anytime" or "sighting"'),
        (("solve", "--sensor", "x", "--sensors", "cameras.csv"), "not both"),
        (("sweep", "--sensor", "x"), "each start"),
        (("place", "--candidates", "none.csv"), "candidates: none.csv: no such file"),
        (("place", "--candidates", "c.json", "--out", "c.json"), "this command reads it"),
    ],
)
def test_bad_input(dpp, arguments, message):
    assert message in dpp(*arguments, *TOWN, code=2).err


@pytest.mark.parametrize("out", ["out/placed.toml", "out/placed.json"])
def test_place_writes_a_scenario_that_names_the_map(dpp, out):
    result = dpp("place", *TOWN, "--leak", 0.5, "--out", out, "--json").json
    figures = [result[key] for key in ("value_without", "value", "value_with_all")]
    assert figures == pytest.approx([(3 + 6) / 2, (5 + 6) / 2, (5 + 6) / 2])
    assert [(p["count"], p["sensors"]) for p in result["curve"]] == [(0, []), (1, ["x"])]
    keys = (tomllib if out.endswith("toml") else json).loads(Path(out).read_text("utf-8"))
    assert (keys["map"], keys["coordinates"]) == ("../in/town.csv", "../in/nodes.csv")
    solved = dpp("solve", out, "--json").json
    assert (solved["value"], solved["goal_names"][0]) == (pytest.approx(5.5), 'Bank "Süd"')


@pytest.mark.parametrize("out", ["placed.toml", "placed.json"])
def test_place_writes_a_built_in_game_whole(dpp, out):
    game = ("grid-5", "--reaction", "sighting")
    sensors = dpp("place", *game, "--count", 1, "--out", out, "--json").json["sensors"]
    assert same_game(load_game(out), load_game("grid-5", sensors=sensors, reaction="sighting"))


def test_place_shows_a_table_and_a_figure(dpp):
    Path("candidates.txt").write_text("y\nb\n")
    shown = dpp("place", *TOWN, "--candidates", "candidates.txt", "--plot", "p.png")
    assert shown.row("1") == ["4.5", "1.5", "100%", "proved best"]
    assert shown.row("y") == ["47.31", "8.51"]
    assert Image.open("p.png").width > 1000


def test_place_stops_at_its_time_limit(dpp):
    result = dpp("place", "roads", "--time-limit", 0.001, "--json", code=3).json
    assert (result["stopped_by"], result["curve"][0]["count"]) == ("time limit", 0)
