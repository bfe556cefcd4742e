"""The built-in scenarios and the benchmark suite.

Published results depend on these games. Any change to one in the suite raises `SUITE_VERSION`.
"""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from ..._game import Game
from . import graphs, grids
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
}
SCENARIOS: Mapping[str, str] = MappingProxyType(
    {name: scenario.description for name, scenario in BUILT_IN.items()}
)
"""Each built-in name, with a line on what it shows."""
SUITE = tuple(name for name in BUILT_IN if name != "grid-5")
"""The names of the benchmark's scenarios."""
SUITE_VERSION = 1
