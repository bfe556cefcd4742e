import codecs
import dataclasses
import gzip
import json
import math

import networkx as nx
import numpy as np
import pytest

from cases import own_cases
from dpp_env import Game, InputError, load_game, map_info

FORK = {"edges": [["s", "m", 4], ["m", "a", 2], ["m", "b", 3]], "start": "s", "goals": ["a", "b"]}
GRID = {"grid": ["..#.", "..#.", "#.#."], "start": [0, 0], "goals": [[1, 2]]}
TOML = 'edges = [["s", "é", 4], ["é", "a", 2.5]]\nstart = "s"\ngoals = ["é", "a"]\nleak = 0.5\n'
JSON = (
    '{"edges": [["s", "é", 4], ["é", "a", 2.5]],\n"start": "s", "goals": ["é", "a"], "leak": 0.5}'
)


@pytest.mark.parametrize("case", own_cases("small", "variants"))
def test_distances_match_networkx_and_a_saved_game_is_exact(case):
    scenario = case["scenario"]
    game = load_game(scenario)
    saved = game.to_mapping()
    assert Game.from_mapping(json.loads(json.dumps(saved))).to_mapping() == saved
    if "edges" in scenario:
        graph = nx.MultiDiGraph() if scenario.get("directed") else nx.MultiGraph()
        graph.add_weighted_edges_from((*row, 1)[:3] for row in scenario["edges"])
        lengths = nx.single_source_dijkstra_path_length(graph, scenario["start"])
        expected = [lengths[goal] for goal in scenario["goals"]]
        assert game.distances[game.start_index] == pytest.approx(expected)


@pytest.mark.parametrize(("name", "text"), [("a.toml", TOML), ("a.json", JSON)])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: codecs.BOM_UTF32_LE + text.encode("utf-32-le"),
        lambda text: text.encode("cp1252"),
        lambda text: ("\n\n" + text).replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("goals", "GOALS").replace("leak", "Leak").encode(),
        lambda text: text.replace("é", "e\u0301", 1).replace("4]", '"4"]').encode(),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_saved_forms_of_a_scenario_give_the_same_game(write, name, text, save):
    game = load_game(write(name, save(text)))
    assert (game.informed_costs.tolist(), game.leak, game.name) == ([4, 6.5], 0.5, "a")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"goal": ["a"]}, "unknown key 'goal'; did you mean 'goals'"),
        ({"Start": "m"}, "'start' is given twice"),
        ({"start": True}, "True cannot be a node id"),
        ({"start": 2.0**53}, "lost digits"),
        ({"start": None}, "no `start`"),
        ({"grid": ["."]}, "exactly one of"),
        ({"goals": "ab"}, "goals must be a list"),
        ({"goals": {"a", "b"}}, "goals must be a list"),
        ({"goals": []}, "at least one"),
        ({"goals": ["a", "b", " a"]}, "goals 1 and 3 are the same node"),
        ({"goals": [{"node": "a", "name": "b"}, "b"]}, "two goals are called 'b'"),
        ({"goals": ["a", "B"]}, "goal 2: the map has no node 'B'; did you mean 'b'"),
        ({"directed": True, "start": "a"}, "'b' cannot be reached.*one-way edges are the cause"),
        ({"edges": [["s", "a"], ["m", "b"]]}, "'b' cannot be reached.*no road joins"),
        ({"directed": "no"}, "true or false"),
        ({"diagonal": True}, "`diagonal` does not apply"),
        ({"allocation": [1]}, "one number per goal: 2, not 1"),
        ({"allocation": [1, -1]}, "goal 2 must not be negative"),
        ({"prior": [0.5, 0.4]}, "sum to 1, not 0.9"),
        ({"leak": 20}, "from 0 to 1"),
        ({"leak": True}, "must be a number"),
        ({"edges": [["s", "a", 1, 5]]}, "row 1"),
        ({"edges": ["sa", "sb"]}, "must be a list"),
        ({"edges": [[True, "a"]]}, "cannot be a node id"),
        ({"edges": [[2.0**60, "a"]]}, "lost digits"),
        *(
            ({"edges": [["s", "a", 1], ["s", "b", bad]]}, r"row 2 \['s', 'b'.*weight")
            for bad in (None, "", True, -1, math.nan, math.inf, "1,5", "1_0", 10**400, 1e200)
        ),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        load_game(FORK | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": [2, 0]}, r"\[2, 0\] is in a wall$"),
        ({"start": [2, 1]}, r"in a wall; \[1, 2\] is free, so .* swapped"),
        ({"start": [0, 3]}, "outside the grid of 4 columns and 3 rows.*swapped"),
        ({"start": [-1, 0]}, "counted from 0"),
        ({"goals": [[3, 0]]}, "walls separate them"),
        ({"goals": [1, 2]}, "list of cells"),
        ({"grid": ["..", "."]}, "y = 1 has 1 cells"),
        ({"grid": ["..", ".x"]}, r"\[1, 1\] holds 'x'"),
        ({"directed": True}, "cannot change"),
    ],
)
def test_a_bad_grid_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        load_game(GRID | change)


def test_diagonals_cut_no_corners():
    assert load_game(GRID).informed_value == 3
    assert load_game(GRID, diagonal=True).informed_value == pytest.approx(1 + math.sqrt(2))
    assert load_game(GRID, diagonal=True, start="0,1").informed_value == 2


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", '{"start": 1, "start": 2}', "'start' is given twice"),
        ("a.toml", "start = 1\nstart = 2\n", "given twice.*line 2"),
        ("a.json", JSON[:30], "cut off"),
        ("a.toml", TOML[:30], "cut off"),
        ("a.json", '{"start": 1,}', "line 1.*no comma"),
        ("a.json", '{"map": "C:\\maps\\a.csv"}', "backslash"),
        ("a.json", '{"map": "maps\\new.csv", "start": 1, "goals": [2]}', "between folders"),
        ("a.toml", 'map = "b.csv"\nstart = 1\ngoals = [2]', r"a\.toml: .*b\.csv: no such file"),
        ("a.csv", "from,to,length\n1,2,3\n", "a map, not a scenario"),
        ("a.json", '{"nodes": [], "edges": []}', "a map, not a scenario"),
    ],
)
def test_a_bad_scenario_file_is_refused_with_its_cause(write, name, content, message):
    with pytest.raises(InputError, match=message):
        load_game(write(name, content))


def test_a_misspelt_built_in_suggests_the_right_one():
    with pytest.raises(InputError, match="did you mean 'grid-10'"):
        load_game("grid10")


def test_ids_match_as_text_and_keep_every_digit():
    big = 2**53
    rows = [[80, "007", 1], ["80.0", 7, 2], ["80", big, 3], [80.0, str(big + 1), 4]]
    game = load_game({"edges": rows, "start": "80", "goals": ["007", "7", str(big), big + 1]})
    assert (game.start, game.goals) == (80, ("007", 7, big, str(big + 1)))
    assert game.informed_costs.tolist() == [1, 2, 3, 4]
    assert "'007' and '7' look alike" in game.notices[0]


def test_keys_replace_those_of_any_source(write):
    table = write("town.csv", "from,to,length,time\ns,a,3,30\ns,b,4,40\n")
    scenario = write("x.toml", 'map = "town.csv"\nstart = "s"\ngoals = ["a"]\nallocation = [1]')
    assert load_game(scenario).files == (scenario, table)
    assert load_game(table, start="s", goals=["b"]).informed_value == 4
    assert load_game(scenario, weight="time").informed_value == 31
    assert (
        "the new goals take the scenario's allocation" in load_game(scenario, goals=["b"]).notices
    )
    assert load_game("fork", goals=["m"], leak=0.5).informed_value == 4
    assert load_game("roads", leak=0.5).goal_names == load_game("roads").goal_names


def test_a_changed_game_is_checked_again():
    game = load_game(FORK | {"directed": True})
    assert game.with_start("m").informed_costs.tolist() == [2, 3]
    with pytest.raises(InputError, match="cannot be reached"):
        game.with_start("a")
    with pytest.raises(InputError, match="sum to 1"):
        dataclasses.replace(game, prior=(1, 1))


def test_names_cannot_steer_a_terminal():
    game = load_game(FORK | {"goals": [{"node": "a", "name": "\x1b[2J[b]$x$\n"}, "b"]})
    assert game.goal_names == (" [2J[b]$x$", "b")


def test_from_networkx_keeps_labels_and_takes_the_shortest_parallel_edge():
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from([(1, "1", 5), (1, "1", 2), (1, 1, 1), ("1", (0, "x"), 0)], "cost")
    game = Game.from_networkx(graph, np.int64(1), ["1", (0, "x")], allocation=np.array([0, 1]))
    assert game.informed_costs.tolist() == [2, 3]
    assert Game.from_mapping(game.to_mapping()).network.labels == (1, "1", (0, "x"))
    assert type(game.start) is int


def test_from_networkx_gives_weight_1_only_if_there_is_nothing_else():
    graph = nx.path_graph(3)
    assert Game.from_networkx(graph, 0, [2]).informed_value == 2
    with pytest.raises(InputError, match="from 0 to 1 has no 'length'"):
        Game.from_networkx(graph, 0, [2], weight="length")
    nx.set_edge_attributes(graph, 7, "weight")
    graph.edges[0, 1]["length"] = 5
    with pytest.raises(InputError, match="from 1 to 2: its 'length' is missing"):
        Game.from_networkx(graph, 0, [2])


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"weights": [4, 4, 2, 3, 2, -3]},
        {"weights": [4, 4, 2, 3, 2, math.nan]},
        {"weights": [4]},
        {"heads": [1, 0, 3, 2, 1, 1]},
        {"heads": [1, 0, 2, 3, 1, 9]},
        {"heads": [1, 0, 2, 3, 1, 1.0]},
        {"nodes": ["s", "a", "a", "b"]},
        {"positions": [[0, 0]]},
        {"grid_shape": [2, 2]},
        {"goals": ["z"]},
    ],
)
def test_a_damaged_saved_game_is_refused(change):
    with pytest.raises(InputError):
        Game.from_mapping(load_game(FORK).to_mapping() | change)


def test_info_counts_what_was_dropped():
    rows = [[1, 2, 5], [1, 2, 3], [2, 1, 0], [2, 2, 1], [2, 3, 4], [8, 9, 1]]
    info = map_info({"edges": rows, "directed": True})
    assert (info.nodes, info.edges, info.arcs, info.one_way) == (5, 6, 4, 2)
    assert (info.self_loops, info.parallel_edges, info.zero_length) == (1, 1, 1)
    assert (info.components, info.strong_components, info.largest_strong_component) == (2, 4, 2)
    assert "both directions" in map_info({"edges": rows}).notices[-1]
