"""`dpp solve`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _figures
from .._console import LIMIT, notify, print_json
from .._files import announce, check_geographic, output_option, write_figure, write_geojson
from .._tables import show_solution, solution_json
from .common.game_options import with_game
from .common.options import AsJson, Gap, Plot, positive
from .common.solving import solve_showing_progress

if TYPE_CHECKING:
    from dpp_env import Game


class Method(StrEnum):
    graph = "graph"
    tree = "tree"


@with_game
def solve(
    game: "Game",
    method: Annotated[
        Method, typer.Option(help="tree is the paper's method, for small games.")
    ] = Method.graph,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", callback=positive, help="Then stop, with true bounds."),
    ] = None,
    gap: Gap = None,
    plot: Plot = None,
    out: Annotated[
        Path | None, output_option("--out", "Save the game, strategies and proof for dpp verify.")
    ] = None,
    geojson: Annotated[
        Path | None,
        output_option("--geojson", "Write the routes for a GIS.", [".geojson", ".json"]),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the value of a game and both sides' equilibrium strategies."""
    if geojson:
        check_geographic(game)
    solution = solve_showing_progress(game, method.value, time_limit, gap)
    if as_json:
        print_json(solution_json(solution))
    else:
        show_solution(solution)
    if out:
        solution.save(out)
        announce(out)
    if geojson:
        write_geojson(geojson, solution)
        announce(geojson)
    if plot:
        write_figure(_figures.draw_solution(solution), plot)
    close_enough = gap and solution.upper - solution.lower <= gap * solution.upper
    if close_enough and solution.stopped_by != "interrupt":
        if solution.stopped_by:
            notify("Stopped within the gap. The bounds hold, and both strategies can be played.")
    elif solution.stopped_by or not solution.certified:
        cause = f"Stopped early ({solution.stopped_by})" if solution.stopped_by else "A gap remains"
        notify(f"{cause}. The bounds hold, and both strategies can be played.", "yellow")
        raise typer.Exit(LIMIT)
