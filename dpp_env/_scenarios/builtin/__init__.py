"""The built-in scenarios and the benchmark suite.

Published results depend on these games. A game in a suite never changes: add a version instead.
"""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from ..._game import Game
from . import generated, graphs, grids
from .town import roads


class BuiltIn(NamedTuple):
    game: Callable[[str], Game]
    description: str


BUILT_IN = {
    "fork": BuiltIn(graphs.fork, "A shared trunk that forks to two goals; solved by hand"),
    "long-edges": BuiltIn(graphs.long_edges, "Few, long steps: goals must be mixed unevenly"),
    "grid-5": BuiltIn(grids.grid_5, "An open grid, small enough for the tree method"),
    "grid-10": BuiltIn(grids.grid_10, "An open grid with many equally short routes"),
    "detour": BuiltIn(grids.detour, "The best route to one goal is a detour through the other"),
    "far-goal": BuiltIn(grids.far_goal, "One of three goals is too far away ever to be chosen"),
    "one-way": BuiltIn(graphs.one_way, "One-way streets, which rule out the direct routes"),
    "roads": BuiltIn(roads, "A town with a river, three bridges and a one-way district"),
    "many-goals": BuiltIn(grids.many_goals, "Eight goals, of which the best six must be found"),
    "rooms": BuiltIn(grids.rooms, "A large map: a hundred rooms joined by doors"),
    "cameras": BuiltIn(generated.cameras, "The town, where the Defender reacts only at sensors"),
    "ferries": BuiltIn(generated.ferries, "Sensors at piers, each of which serves some islands"),
    "highways": BuiltIn(generated.highways, "A fixed prior, on long roads between towns"),
    "depot": BuiltIn(generated.depot, "Twelve goals in aisles, with sensors at the crossings"),
}
SCENARIOS: Mapping[str, str] = MappingProxyType(
    {name: scenario.description for name, scenario in BUILT_IN.items()}
)
"""Each built-in name, with a line on what it shows."""
_FIRST_SUITE = (
    *("fork", "long-edges", "grid-10", "detour", "far-goal"),
    *("one-way", "roads", "many-goals", "rooms"),
)
SUITES: Mapping[int, tuple[str, ...]] = MappingProxyType(
    {1: _FIRST_SUITE, 2: (*_FIRST_SUITE, "cameras", "ferries", "highways", "depot")}
)
"""The names of the benchmark's scenarios, for each version of it."""
SUITE_VERSION = max(SUITES)
"""The latest version."""
SUITE = SUITES[SUITE_VERSION]
"""The names in the latest version."""
