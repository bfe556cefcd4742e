"""`dpp place`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _figures
from .._console import INTERRUPTED, LIMIT, Update, notify, print_json, working
from .._files import check_distinct, output_option, write_figure, write_scenario
from .._tables import placement_json, show_placement
from .common.game_options import ScenarioArguments, loaded, with_scenario
from .common.options import AsJson, Plot, positive
from .common.solving import compile_notice

if TYPE_CHECKING:
    from dpp_solver import PlacementProgress


@with_scenario
def place(
    scenario: ScenarioArguments,
    count: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="The most to place. By default, all that gain."),
    ] = None,
    candidates: Annotated[
        str | None, typer.Option(metavar="FILE", help="Where they may go, as for --sensors.")
    ] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="Add to the scenario's sensors, and move none of them.")
    ] = False,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", callback=positive, help="Then stop, with the best so far."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the search.")] = 0,
    plot: Plot = None,
    out: Annotated[
        Path | None,
        output_option("--out", "Write the scenario with these sensors.", [".toml", ".json"]),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find where sensors help the Defender most, and what each one is worth."""
    from dpp_solver import place_sensors

    game = loaded(scenario, [plot, out])
    if candidates is not None:
        check_distinct([path for path in (plot, out) if path], [Path(candidates)])
    if game.sensors and not keep:
        notify("Note: the scenario's own sensors are replaced; --keep adds to them", "dim")
    with working("Placing") as update:
        placement = place_sensors(
            game, count, candidates, time_limit, keep=keep, seed=seed, progress=_showing(update)
        )
    if as_json:
        print_json(placement_json(placement))
    else:
        show_placement(placement)
    if out:
        write_scenario(out, placement.game, scenario.source, scenario.reading)
    if plot:
        with working("Drawing"):
            figure = _figures.draw_placement(placement)
        write_figure(figure, plot)
    if placement.stopped_by:
        cause = f"Stopped early ({placement.stopped_by})"
        notify(f"{cause}. Each value is certified, but better places may exist.", "yellow")
        raise typer.Exit(INTERRUPTED if placement.stopped_by == "interrupt" else LIMIT)


def _showing(update: Update) -> Callable[["PlacementProgress"], None]:
    notice = compile_notice()

    def show(progress: "PlacementProgress") -> None:
        notice(progress.stage)
        update(f"{progress.stage.capitalize()}, games solved: {progress.solves:,}", progress.done)

    return show
