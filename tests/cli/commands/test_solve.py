"""`dpp solve`, `verify`, `sweep`, `export` and `info`."""

import csv
import json
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from PIL import Image

import dpp_solver
from cases import SHARED, needs_shared
from dpp_env import LimitError

TOWN = "from,to,length,minutes\nhome,bridge,400,4\nbridge,school,200,2\nbridge,park,200,2\n"
PLACES = "id,lat,lon\nhome,50.0,8.0\nbridge,50.004,8.0\nschool,50.005,7.998\npark,50.005,8.002\n"
ON_TOWN = ("town.csv", "--start", "home", "--goal", "school", "--goal", "park")


@pytest.fixture
def town(tmp_path):
    (tmp_path / "town.csv").write_text(TOWN)
    (tmp_path / "places.csv").write_text(PLACES)


def test_the_module_runs_as_the_command():
    result = subprocess.run([sys.executable, "-m", "dpp_cli", "--version"], capture_output=True)
    assert result.stdout.decode().split() == ["dpp-env", version("dpp-env")]


@pytest.mark.parametrize("method", ["graph", "tree"])
def test_json_holds_the_solution_of_fork(dpp, method):
    found = dpp("solve", "fork", "--method", method, "--json").json
    assert [found[key] for key in ("value", "lower", "upper")] == pytest.approx([3, 3, 3])
    assert [found["voi"], found["rod"]] == pytest.approx([0.5, 0])
    assert found["goal_probabilities"] == pytest.approx([0.5, 0.5])
    routes = sorted((route["path"], route["length"]) for route in found["routes"])
    assert routes == [(["s", "m", "a"], 6), (["s", "m", "b"], 6)]


def test_the_table_gives_seven_digits_and_says_what_is_exact(dpp):
    shown = dpp("solve", "grid-10")
    assert shown.row("Value") == ["5.666667", "exact"]
    assert shown.row("the Defender guarantees")[0] == "5.666666666"
    assert shown.row("the Attacker guarantees")[0] == "5.666666667"
    assert shown.row("Value of information (VoI)") == ["37%", "exact"]


def test_a_goal_never_chosen_has_no_figures(dpp):
    assert dpp("solve", "fork", "--allocation", "0,9").row("2: b")[:5] == [
        "0%",
        "-",
        "15",
        "-",
        "-",
    ]
    assert dpp("solve", "fork", "--allocation", "0,9", "--json").json["goal_rod"] == [0, None]


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ((), 300),
        (("--weight", "minutes"), 3),
        (("--leak", "0.5"), 450),
        (("--prior", "0.75,0.25"), 450),
        (("--allocation", "10,10"), 310),
    ],
)
def test_a_map_needs_no_scenario_file(dpp, town, options, value):
    outcome = dpp("solve", *ON_TOWN, *options, "--json")
    assert outcome.json["value"] == pytest.approx(value)
    assert outcome.json["weight"] in outcome.err


def test_options_change_a_built_in_game(dpp):
    found = dpp("solve", "grid-5", "--start", "0,3", "--goal", "Exit=0,0", "--json").json
    assert (found["start"], found["goal_names"], found["value"]) == ([0, 3], ["Exit"], 3)


def test_places_by_latitude_and_longitude_come_back_as_geojson(dpp, town):
    places = ("--start", "@50.0001,8", "--goal", 'The "old" school=@50.005,7.998', "--goal", "park")
    outcome = dpp("solve", "town.csv", "--coordinates=places.csv", *places, "--geojson=r.geojson")
    assert "11 m" in outcome.err
    features = json.loads(Path("r.geojson").read_text())["features"]
    assert [item["properties"]["kind"] for item in features] == [
        "start",
        *["goal"] * 2,
        *["route"] * 2,
    ]
    (route,) = (f for f in features[3:] if f["properties"]["name"] == 'The "old" school')
    line = {"type": "LineString", "coordinates": [[8, 50], [8, 50.004], [7.998, 50.005]]}
    assert route["geometry"] == line
    assert route["properties"]["probability"] == pytest.approx(0.5)


def test_a_time_limit_exits_3_with_true_bounds_and_every_file(dpp):
    value = dpp_solver.solve("roads").value
    arguments = ("solve", "roads", "--time-limit", "1e-9")
    found = dpp(*arguments, "--json", "--out", "proof", "--plot", "p.png", code=3).json
    assert found["lower"] < value <= found["upper"]
    assert (found["certified"], found["stopped_by"]) == (False, "time limit")
    assert dpp("verify", "proof", "--json").json["lower"] == pytest.approx(found["lower"])
    assert Image.open("p.png").width > 1000
    result, kind = dpp(*arguments, code=3).row("Value")
    lower, upper = map(float, result.split(" to "))
    assert kind == "bounds"
    assert lower <= value <= upper


def test_a_game_too_large_exits_3_with_its_cause(dpp, monkeypatch):
    def refuse(*_, **__):
        raise LimitError("it needs 900 GB")

    monkeypatch.setattr(dpp_solver, "solve", refuse)
    assert dpp("solve", "fork", "--json", code=3).json == {"error": "it needs 900 GB"}


def test_compiling_is_announced_once_on_standard_error(dpp, monkeypatch):
    solve = dpp_solver.solve

    def first_use(*arguments, progress, **options):
        for _ in range(2):
            progress(dpp_solver.Progress("compiling", 0.0))
        return solve(*arguments, **options)

    monkeypatch.setattr(dpp_solver, "solve", first_use)
    outcome = dpp("solve", "fork", "--json")
    assert outcome.err.count("Compiling the solver") == 1
    assert outcome.json["value"] == pytest.approx(3)


def test_a_saved_solution_verifies_and_plays(dpp):
    dpp("solve", "fork", "--out", "deep/er/fork.proof")
    found = dpp("verify", "deep/er/fork.proof", "--json").json
    assert [found["lower"], found["upper"], found["holds"]] == [pytest.approx(3)] * 2 + [True]
    sides = ("--attacker", "deep/er/fork.proof", "--defender", "deep/er/fork.proof")
    assert dpp("evaluate", "fork", *sides, "--json").json["nash_conv"] == pytest.approx(0)
    assert "differs from grid-5 in its map" in dpp("evaluate", "grid-5", *sides, code=2).err


@pytest.mark.parametrize("change", ["claim", "weight", "plan"])
def test_a_changed_proof_exits_1(dpp, change):
    dpp("solve", "fork", "--out", "proof")
    proof = json.loads(Path("proof").read_text())
    if change == "claim":
        proof |= {"lower": 3.5, "value": 3.5, "upper": 3.5}
    elif change == "weight":
        proof["game"]["weights"] = [2 * weight for weight in proof["game"]["weights"]]
    else:
        proof["plans"]["edge"][-1] = 999
    Path("proof").write_text(json.dumps(proof))
    found = dpp("verify", "proof", "--json", code=1).json
    assert not found["holds"]
    assert f"FAILED: {found['reason']}" in dpp("verify", "proof", code=1).out


def test_half_a_proof_is_bad_input(dpp):
    dpp("solve", "fork", "--out", "proof")
    whole = Path("proof").read_bytes()
    Path("proof").write_bytes(whole[: len(whole) // 2])
    assert "proof" in dpp("verify", "proof", code=2).err


def test_a_sweep_gives_every_start_as_json_csv_and_a_figure(dpp):
    starts = dpp("sweep", "fork", "--json", "--out", "s.csv", "--plot", "s.svg").json["starts"]
    by_hand = {"s": (3, ["a", "b"]), "m": (1, ["a", "b"]), "a": (0, ["a"]), "b": (0, ["b"])}
    assert {row["start"]: (pytest.approx(row["value"]), row["goals"]) for row in starts} == by_hand
    rows = csv.DictReader(Path("s.csv").read_text().splitlines())
    assert {row["start"]: (float(row["value"]), row["goals"].split(" | ")) for row in rows} == {
        start: (pytest.approx(value), goals) for start, (value, goals) in by_hand.items()
    }
    assert "Chosen goals" in Path("s.svg").read_text()
    assert dpp("sweep", "fork").row("Value") == ["0", "0.5", "3", "exact"]


def test_export_writes_gambits_format(dpp):
    dpp("export", "fork", "--out", "fork.efg")
    assert Path("fork.efg").read_text().startswith("EFG 2 R")


def test_info_says_what_was_read(dpp, town):
    shown = dpp("info", "town.csv", "--directed")
    found = [shown.row(title) for title in ("Nodes", "Direction", "Weight")]
    assert found == [["4"], ["directed"], ["length"]]
    assert dpp("info", "town.csv", "--json").json["arcs"] == 6
    assert "roads" in dpp("info", "--json").json["scenarios"]


@needs_shared
def test_piedmont(dpp):
    shown = dpp("solve", SHARED / "scenarios" / "piedmont.json", "--plot", "out.png")
    assert shown.row("Value") == ["1577.325", "exact"]
    assert Image.open("out.png").width > 1500
