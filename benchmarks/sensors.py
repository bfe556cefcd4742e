"""Games with sensors on real maps, and the placing of sensors beside a plain elimination.

Times are processor times, in yardsticks taken the same way, with the kernels already loaded.
"""

import json
import time
import timeit
from typing import Any

import networkx as nx
import numpy as np

from dpp_env import load_game
from dpp_solver import place_sensors, solve

from . import SHARED


def yardstick() -> float:
    grid = nx.grid_2d_graph(300, 300)
    timer = timeit.Timer(
        lambda: nx.single_source_dijkstra_path_length(grid, (0, 0)), timer=time.process_time
    )
    return min(timer.repeat(5, 1))


def real_cases(name: str) -> list[dict[str, Any]]:
    lines = (SHARED / "cases" / f"{name}.jsonl").read_text(encoding="utf-8").splitlines()
    cases = [case for case in map(json.loads, lines) if "map" in case["scenario"]]
    for case in cases:
        case["scenario"]["map"] = SHARED / "cases" / case["scenario"]["map"]
    return cases


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def solving(unit: float) -> None:
    header("Case", "Map's nodes", "Sensors", "Nodes of the graph", "Load and certify")
    for case in real_cases("sensors"):
        began = time.process_time()
        game = load_game(case["scenario"])
        solution = solve(game)
        spent = (time.process_time() - began) / unit
        if not solution.certified or abs(solution.value / case["value"] - 1) > 1e-7:
            raise RuntimeError(f"{case['name']} should be {case['value']}: {solution}")
        sizes = game.streets.num_nodes, len(game.sensors or ()), game.network.num_nodes
        row(f"`{case['name']}`", *(f"{size:,}" for size in sizes), f"{spent:.1f}")


def placing(unit: float) -> None:
    header("Town", "Sensors for all gain", "Elimination's", "Mean lead", "Least lead", "Yardsticks")
    for case in real_cases("placement"):
        began = time.process_time()
        placement = place_sensors(case["scenario"])
        spent = (time.process_time() - began) / unit
        ours = [point.value for point in placement.curve]
        theirs = {int(count): value for count, value in case["curve"].items()}
        leads = np.array([ours[min(k, len(ours) - 1)] - value for k, value in theirs.items()])
        shares = np.round(leads / (case["all"] - case["none"]), 6) + 0.0
        figures = f"{shares.mean():.1%}", f"{shares.min():.1%}", f"{spent:.0f}"
        row(f"`{case['name']}`", len(placement.sensors), max(theirs), *figures)


def main() -> None:
    place_sensors("roads", 1)
    unit = yardstick()
    print(f"One yardstick: {unit:.3f} s")
    solving(unit)
    placing(unit)


if __name__ == "__main__":
    main()
