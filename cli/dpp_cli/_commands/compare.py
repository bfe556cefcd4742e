"""`dpp compare`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import dpp_agents

from .. import _figures
from .._console import print_json, working
from .._files import write_csv, write_figure
from .._tables import (
    comparison_csv,
    comparison_json,
    deception_json,
    show_deception,
    show_notes,
    show_pairings,
    show_rankings,
)
from .common.game_options import with_game
from .common.options import STRATEGY_HELP, AsJson, CsvOut, Gap, Plot, Seed
from .common.strategies import Side, Strategies, judging_limit
from .common.user_code import blaming

if TYPE_CHECKING:
    from dpp_env import Game

_SECONDS = 2
_HELP = f"{STRATEGY_HELP} Repeat it."


@with_game
def compare(
    game: "Game",
    run: Annotated[
        list[str] | None, typer.Option(metavar="DIR", help="Add a run's agents. Repeat it.")
    ] = None,
    attacker: Annotated[list[str] | None, typer.Option(metavar="A", help=_HELP)] = None,
    defender: Annotated[list[str] | None, typer.Option(metavar="D", help=_HELP)] = None,
    baselines: Annotated[
        bool, typer.Option(help="Include every baseline. Without them, the equilibrium stays.")
    ] = True,
    time_limit: Annotated[float | None, judging_limit(_SECONDS)] = None,
    seed: Seed = 0,
    plot: Plot = None,
    out: CsvOut = None,
    as_json: AsJson = False,
    gap: Gap = None,
) -> None:
    """Judge every Attacker against every Defender: baselines, runs and your own."""
    strategies = Strategies(game, None, time_limit, gap)
    runs = {folder: strategies.saved(folder) for folder in run or []}

    def entrants(side: Side, named: list[str]) -> dict[str, Any]:
        found = {name: strategies.find(side, name) for name in named}
        found |= {name: sides[side] for name, sides in runs.items() if sides[side] is not None}
        return found

    attackers, defenders = (
        entrants("attacker", attacker or []),
        entrants("defender", defender or []),
    )
    solution = strategies.solution
    attackers |= (
        strategies.baselines("attacker") if baselines else {"equilibrium": solution.attacker}
    )
    defenders |= (
        strategies.baselines("defender") if baselines else {"equilibrium": solution.defender}
    )
    with working("Judging") as update, blaming([*attackers, *defenders]):
        comparison = dpp_agents.compare(
            game,
            attackers,
            defenders,
            solution=solution,
            time_limit=time_limit or _SECONDS,
            seed=seed,
            progress=lambda done, total, name: update(name, done / total),
        )
        update("Observing paths", None)
        deception = {
            name: dpp_agents.mean_deception(game, strategy, seed=seed)
            for name, strategy in attackers.items()
        }
    if as_json:
        print_json(comparison_json(comparison) | deception_json(deception))
    else:
        show_rankings(comparison)
        show_deception(deception)
        show_pairings(comparison)
        show_notes(comparison)
    if out:
        write_csv(out, comparison_csv(comparison, deception))
    if plot:
        write_figure(_figures.draw_comparison(comparison), plot)
