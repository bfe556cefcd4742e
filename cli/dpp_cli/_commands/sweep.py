"""`dpp sweep`."""

from typing import TYPE_CHECKING

import typer

import dpp_solver
from dpp_env import InputError

from .. import _figures
from .._console import LIMIT, notify, print_json, working
from .._files import write_csv, write_figure
from .._tables import show_sweep, sweep_csv, sweep_json
from .common.game_options import with_game
from .common.options import AsJson, CsvOut, Plot
from .common.solving import solver_progress

if TYPE_CHECKING:
    from dpp_env import Game


@with_game
def sweep(game: "Game", plot: Plot = None, out: CsvOut = None, as_json: AsJson = False) -> None:
    """Solve from every start at once: the value, VoI, RoD and chosen goals."""
    if game.sensors is not None:
        raise InputError(
            "a sweep is one search over one graph, but a game with sensors has another graph of "
            "sightings for each start; run dpp solve with each --start"
        )
    with working("Solving") as update:
        result = dpp_solver.sweep(game, progress=solver_progress(update))
    if as_json:
        print_json(sweep_json(result))
    else:
        show_sweep(result)
    if out:
        write_csv(out, sweep_csv(result))
    if plot:
        write_figure(_figures.draw_sweep(result), plot)
    if not result.certified:
        notify("A gap remains at some starts. Their lower and upper bounds hold.", "yellow")
        raise typer.Exit(LIMIT)
