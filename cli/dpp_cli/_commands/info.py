"""`dpp info`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dpp_env

from .._console import number, print_json, say, show_table, working
from .common.game_options import with_reading
from .common.options import AsJson
from .common.strategies import baselines

if TYPE_CHECKING:
    from dpp_env import MapInfo


@with_reading
def info(
    reading: dict[str, Any],
    map: Annotated[
        str | None,
        typer.Argument(metavar="[MAP]", help="A map, a scenario file or a built-in name."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say what was read from a map. With no map, list what is built in."""
    if map is None:
        _list_built_in(as_json)
        return
    with working("Reading"):
        found = dpp_env.map_info(map, **reading)
    if as_json:
        print_json(asdict(found))
        return
    say(map, "bold")
    show_table(("Read", "Found"), _rows(found))
    if found.notices:
        say()
    for notice in found.notices:
        say(f"Note: {notice}")


def _rows(found: "MapInfo") -> list[tuple[str, str]]:
    lengths = f"{number(found.least_weight)} to {number(found.greatest_weight)}"
    return [
        ("Format", found.format),
        ("Nodes", f"{found.nodes:,}"),
        ("Edges listed", f"{found.edges:,}"),
        ("Direction", "directed" if found.directed else "undirected"),
        ("Directed edges kept", f"{found.arcs:,}, of which {found.one_way:,} are one-way"),
        ("Weight", found.weight or "no attribute or column"),
        ("Lengths", f"{lengths}; {found.zero_length:,} of length 0"),
        ("Self-loops dropped", f"{found.self_loops:,}"),
        ("Parallel edges dropped", f"{found.parallel_edges:,}"),
        ("Components", f"{found.components:,}"),
        (
            "Strong components",
            f"{found.strong_components:,}; the largest has {found.largest_strong_component:,}",
        ),
        ("Coordinates", found.coordinates or "none"),
    ]


def _list_built_in(as_json: bool) -> None:
    from dpp_training import ALGORITHMS

    names = {
        "attackers": list(baselines("attacker")),
        "defenders": list(baselines("defender")),
        "algorithms": list(ALGORITHMS),
    }
    if as_json:
        print_json({"scenarios": dict(dpp_env.SCENARIOS), **names})
        return
    show_table(("Scenario", "What it is"), dpp_env.SCENARIOS.items())
    say()
    for kind, members in names.items():
        say(f"{kind.capitalize()}: {', '.join(members)}")
