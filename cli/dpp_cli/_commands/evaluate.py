"""`dpp evaluate`."""

from typing import TYPE_CHECKING, Annotated

import typer

import dpp_solver
from dpp_env import InputError

from .. import _figures
from .._console import describe_game, print_json, working
from .._files import write_figure
from .._tables import show_report
from .common.game_options import with_game
from .common.options import STRATEGY_HELP, AsJson, Gap, Plot, Seed
from .common.strategies import Strategies, judging_limit
from .common.user_code import blaming

if TYPE_CHECKING:
    from dpp_env import Game

_SECONDS = 10


@with_game
def evaluate(
    game: "Game",
    attacker: Annotated[str | None, typer.Option(metavar="A", help=STRATEGY_HELP)] = None,
    defender: Annotated[str | None, typer.Option(metavar="D", help=STRATEGY_HELP)] = None,
    time_limit: Annotated[float | None, judging_limit(_SECONDS)] = None,
    seed: Seed = 0,
    plot: Plot = None,
    as_json: AsJson = False,
    gap: Gap = None,
) -> None:
    """Measure how far an Attacker, a Defender or both are from equilibrium."""
    if attacker is None and defender is None:
        raise InputError(
            "name a strategy to judge: --attacker shortest-path, --defender closest, …"
        )
    strategies = Strategies(game, None, time_limit, gap)
    walker = None if attacker is None else strategies.find("attacker", attacker)
    watcher = None if defender is None else strategies.find("defender", defender)
    solution = strategies.solution
    with working("Judging"), blaming([attacker, defender]):
        report = dpp_solver.evaluate(
            game, walker, watcher, solution=solution, time_limit=time_limit or _SECONDS, seed=seed
        )
    if as_json:
        names = {"attacker": attacker, "defender": defender}
        print_json({**describe_game(game), **names, **report.to_dict()})
    else:
        show_report(game, report, attacker, defender)
    if plot:
        with working("Drawing"), blaming([attacker, defender]):
            figure = _figures.draw_strategies(
                game,
                solution.attacker if walker is None else walker,
                solution.defender if watcher is None else watcher,
                names=(attacker or "equilibrium", defender or "equilibrium"),
                seed=seed,
            )
        write_figure(figure, plot)
