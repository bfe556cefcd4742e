"""`dpp train`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dpp_training
from dpp_env import LimitError

from .. import _figures
from .._console import describe_game, print_json
from .._files import folder_option, write_figure
from .._tables import show_report
from .common.game_options import with_game
from .common.options import AsJson, Minutes, Plot, Steps
from .common.training import train_showing_progress

if TYPE_CHECKING:
    from dpp_env import Game
    from dpp_training import Settings


@with_game
def train(
    game: "Game",
    out: Annotated[Path, folder_option("The run's folder.")],
    algorithm: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One that dpp info lists, or FILE.py:CLASS."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help="By default, 0.")] = None,
    minutes: Minutes = None,
    steps: Steps = None,
    side: Annotated[
        str | None,
        typer.Option("--side", metavar="SIDE", help="For fixed-opponent: attacker or defender."),
    ] = None,
    opponent: Annotated[
        str | None, typer.Option(metavar="NAME", help="For fixed-opponent: a baseline or a run.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the run in DIR.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run in DIR.")] = False,
    gap: Annotated[
        float | None,
        typer.Option(
            metavar="G", help="Stop the solve for the log once its bounds are this close."
        ),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Train both sides, and judge them against the equilibrium."""
    from dpp_training._runs import algorithm_named

    algorithm = algorithm and algorithm_named(algorithm)
    choices = {"algorithm": algorithm, "seed": seed, "side": side, "opponent": opponent}
    given: dict[str, Any] = {key: value for key, value in choices.items() if value is not None}
    if minutes is not None or steps is not None:
        given |= {"minutes": minutes, "steps": steps}
    settings = _settings(given, out if resume else None)
    run = train_showing_progress(game, out, settings, resume=resume, overwrite=overwrite, gap=gap)
    if plot:
        write_figure(_figures.draw_run(run), plot)
    if run.report is None:
        raise LimitError(f"{out}: the agents are saved, but the game is too large to judge them")
    if as_json:
        about = {"run": out, "settings": asdict(run.settings)}
        print_json({**describe_game(game), **about, **run.report.to_dict()})
    else:
        names = (None if agent is None else str(out) for agent in (run.attacker, run.defender))
        show_report(game, run.report, *names)


def _settings(given: dict[str, Any], resumed: Path | None) -> "Settings":
    """What was given, and for the rest the resumed run's settings or the defaults."""
    if resumed is not None and (resumed / "run.json").is_file():
        return replace(dpp_training.load_run(resumed).settings, **given)
    return dpp_training.Settings(**given)
