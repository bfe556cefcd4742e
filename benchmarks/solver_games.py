"""The games that the graph method is measured on, as scenarios by name."""

import json
from typing import Any

import numpy as np

from dpp_env import load_map

from . import SHARED

Cases = dict[str, dict[str, Any]]
"""Each has a `scenario`, and perhaps a known `value`, or bounds `at_least` and `at_most`."""

BUILT_IN = ("fork", "grid-10", "roads", "many-goals", "rooms")
FRESH = (
    ("roads/lisbon_campolide", 28),
    ("roads/atlanta_gatech", 16),
    ("roads/manhattan_walk", 14),
    ("roads/seoul", 20),
    ("grids/den312d", 24),
    ("grids/Berlin_1_256", 9),
)
"""Maps and numbers of goals for games that play no part in tuning."""


def own_games() -> Cases:
    """Built-in games, open grids, and random points that are joined to their nearest."""
    cases: Cases = {name: {"scenario": name} for name in BUILT_IN}
    for side in 100, 300:
        goals = [[side // 10] * 2, [side * 9 // 10, side // 5], [side * 9 // 20, side * 7 // 10]]
        scenario = {"grid": ["." * side] * side, "start": [side // 2, side - 1], "goals": goals}
        cases[f"open {side}×{side}"] = {"scenario": scenario}
    for count, nearest in (500, 10), (100, 99):
        points = np.random.default_rng(0).random((count, 2))
        apart = np.linalg.norm(points[:, None] - points, axis=2)
        heads = apart.argsort(axis=1)[:, 1 : nearest + 1].tolist()
        edges = [[tail, head, apart[tail, head]] for tail in range(count) for head in heads[tail]]
        scenario = {"edges": edges, "directed": True, "start": 0, "goals": [*range(1, 7)]}
        cases[f"points, {nearest} edges each"] = {"scenario": scenario}
    return cases


def listed_games(name: str) -> Cases:
    cases = {}
    for text in (SHARED / "cases" / f"{name}.jsonl").read_text(encoding="utf-8").splitlines():
        line = json.loads(text)
        line["scenario"]["map"] = str((SHARED / "cases" / line["scenario"]["map"]).resolve())
        cases[line["name"]] = line
    return cases


def fresh_games(seed: int) -> Cases:
    """The start and the goals are drawn evenly from the map's largest strong component."""
    cases, rng = {}, np.random.default_rng(seed)
    for name, count in FRESH:
        path = next((SHARED / "maps").glob(f"{name}.*"))
        network = load_map(path)
        part = network.components("strong")
        places = rng.choice(np.flatnonzero(part == np.bincount(part).argmax()), count + 1, False)
        start, *goals = (network.labels[place] for place in places)
        scenario = {"map": str(path), "start": start, "goals": goals}
        cases[f"fresh {path.stem}-{count}"] = {"scenario": scenario}
    return cases
