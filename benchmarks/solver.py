"""The graph method on real maps, its growth, the sweep and the first use.

Times are in yardsticks: the best of five runs of NetworkX's Dijkstra across a 300×300 grid.
Each case runs in a process of its own, so that its peak memory is its own.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from dpp_env import Game, Network, load_game, load_map
from dpp_env._maps.distances import distances_to
from dpp_solver import solve, sweep

from . import SHARED


class Measured(NamedTuple):
    value: float
    gap: float
    seconds: float
    gigabytes: float


def yardstick() -> float:
    grid = nx.grid_2d_graph(300, 300)
    runs = timeit.repeat(
        lambda: nx.single_source_dijkstra_path_length(grid, (0, 0)), number=1, repeat=5
    )
    return min(runs)


def _measure(game: Game) -> Measured:
    solve("roads")  # Loads the compiled kernels.
    solution = solve(game)
    if not (solution.certified and solution.least_rod):
        raise RuntimeError(f"{game.name} was not solved: {solution}")
    gap = 1 - solution.lower / solution.upper
    return Measured(solution.value, gap, solution.seconds, peak_bytes() / 1e9)


def peak_bytes() -> int:
    if sys.platform == "linux":  # Its `ru_maxrss` would begin at the parent's.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(game: Game) -> Measured:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, game).result()


def spread_out(network: Network, goals: int, seed: int) -> Game:
    """A random start, then each goal as far as can be from all the places before it."""
    part = network.components("strong")
    usable = np.flatnonzero(part == np.bincount(part).argmax())
    places = [np.random.default_rng(seed).choice(usable)]
    for _ in range(goals):
        places.append(usable[distances_to(network, np.array(places))[usable].min(axis=1).argmax()])
    start, *chosen = (network.labels[place] for place in places)
    return Game(network, start, tuple(chosen), (0.0,) * goals)


def open_grid(side: int) -> Game:
    goals = [
        [side // 10, side // 10],
        [side * 9 // 10, side // 5],
        [side * 9 // 20, side * 7 // 10],
    ]
    return load_game({"grid": ["." * side] * side, "start": [side // 2, side - 1], "goals": goals})


def table(*header: str) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def real_maps(unit: float) -> None:
    table("Case", "Nodes", "Error", "Gap", "Yardsticks", "Prototype ÷ this", "Peak GB")
    gains = []
    for text in (SHARED / "cases" / "maps.jsonl").read_text(encoding="utf-8").splitlines():
        line = json.loads(text)
        game = load_game(
            {**line["scenario"], "map": str(SHARED / "cases" / line["scenario"]["map"])}
        )
        result = measure(game)
        gain = line["trial_yardsticks"] * unit / result.seconds
        gains += [gain] if line["trial_yardsticks"] > 3 else []
        error = abs(result.value / line["value"] - 1)
        row(
            line["name"],
            f"{game.network.num_nodes:,}",
            f"{error:.0e}",
            f"{result.gap:.0e}",
            f"{result.seconds / unit:.2f}",
            f"{gain:.1f}",
            f"{result.gigabytes:.2f}",
        )
    print(
        f"\nGeometric mean where the prototype took over 3 yardsticks: {geometric_mean(gains):.1f}"
    )


def growth_with_goals(unit: float) -> None:
    table("Map", "Spread-out goals", "Yardsticks, three starts", "Peak GB")
    for name, counts in (
        ("roads/piedmont_xy.graphml", (2, 4, 6, 8, 10)),
        ("grids/Berlin_1_256.map", (4,)),
    ):
        network = load_map(SHARED / "maps" / name)
        for goals in counts:
            results = [measure(spread_out(network, goals, seed)) for seed in range(3)]
            times = ", ".join(f"{result.seconds / unit:.2f}" for result in results)
            row(Path(name).stem, goals, times, f"{max(r.gigabytes for r in results):.2f}")


def growth_with_nodes(unit: float) -> None:
    table("Open grid, three goals", "Yardsticks", "Peak GB")
    for side in (30, 100, 300):
        result = measure(open_grid(side))
        row(f"{side}×{side}", f"{result.seconds / unit:.2f}", f"{result.gigabytes:.2f}")


def every_start(unit: float, samples: int = 40) -> None:
    game = open_grid(100)
    solve("roads")
    began = time.perf_counter()
    result = sweep(game)
    seconds = time.perf_counter() - began
    rows = np.random.default_rng(0).choice(len(result.starts), samples, replace=False)
    singles = [solve(replace(game, start=result.starts[index])) for index in rows]
    separately = mean(single.seconds for single in singles) * len(result.starts)
    table("Sweep of 100×100", "Figure")
    row("Yardsticks", f"{seconds / unit:.1f}")
    row(
        f"Solving each start ÷ sweep (estimate from {samples} starts)",
        f"{separately / seconds:.0f}",
    )
    for name in ("value", "rod"):
        differences = getattr(result, name)[rows] - [getattr(single, name) for single in singles]
        row(f"Largest difference in `{name}`", f"{abs(differences).max():.0e}")


def first_use(unit: float) -> None:
    table("Command", "Seconds", "Yardsticks")
    with tempfile.TemporaryDirectory() as empty:
        for title, name, repeats in (
            ("first use", "roads", 1),
            ("again", "roads", 5),
            ("again", "fork", 5),
        ):
            command = [sys.executable, "-m", "dpp_cli", "solve", name]
            environment = {**os.environ, "NUMBA_CACHE_DIR": empty}
            seconds = np.inf
            for _ in range(repeats):
                began = time.perf_counter()
                subprocess.run(command, env=environment, check=True, capture_output=True)
                seconds = min(seconds, time.perf_counter() - began)
            row(f"`dpp solve {name}` {title}", f"{seconds:.1f}", f"{seconds / unit:.1f}")


def main() -> None:
    unit = yardstick()
    print(f"One yardstick: {unit:.3f} s")
    first_use(unit)
    every_start(unit)
    growth_with_nodes(unit)
    if SHARED.is_dir():
        real_maps(unit)
        growth_with_goals(unit)
    else:
        print("\nThe real maps are absent: point DPP_SHARED at their folder.")


if __name__ == "__main__":
    main()
