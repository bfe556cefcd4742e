"""`dpp demo`."""

import itertools
from pathlib import Path
from typing import Annotated

import typer

import dpp_agents
import dpp_training
from dpp_env._base import require_extra

from .._console import notify, number, print_json, working
from .._files import check_writable, folder_option, write_figure
from .._tables import comparison_json, show_notes, show_rankings
from .common.game_options import load_showing_notices
from .common.options import AsJson, Minutes, Plot, Seed, Steps
from .common.strategies import Strategies
from .common.training import train_showing_progress

_LEARNED = "learned"


def demo(
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="A scenario file or a built-in name.")
    ] = "roads",
    out: Annotated[
        Path | None, folder_option("By default the first free of runs/demo, runs/demo-2, …")
    ] = None,
    minutes: Minutes = None,
    steps: Steps = None,
    seed: Seed = 0,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Solve a road map, train both sides for three minutes, and rank them among the baselines."""
    require_extra("train", "training")
    from .._figures import draw_demo

    settings = dpp_training.Settings(seed=seed, minutes=minutes, steps=steps)
    out = out or _free_folder()
    check_writable(out)
    game = load_showing_notices(scenario)
    notify(f"1/3 Solving {game.name}")
    strategies = Strategies(game)
    solution = strategies.solution
    notify(f"2/3 Training both sides, which never see that the value is {number(solution.value)}")
    run = train_showing_progress(game, out, settings, solution=solution)
    notify("3/3 Judging them beside the baselines")
    attackers = {_LEARNED: run.attacker, **strategies.baselines("attacker")}
    defenders = {_LEARNED: run.defender, **strategies.baselines("defender")}
    with working("Judging") as update:
        comparison = dpp_agents.compare(
            game,
            attackers,
            defenders,
            solution=solution,
            seed=seed,
            progress=lambda done, total, name: update(name, done / total),
        )
    plot = plot or out / "demo.png"
    if as_json:
        report = run.report.to_dict() if run.report else {}
        print_json({**report, **comparison_json(comparison), "run": out, "plot": plot})
    else:
        show_rankings(comparison)
        show_notes(comparison)
    write_figure(draw_demo(solution, run, comparison, _LEARNED), plot)


def _free_folder() -> Path:
    names = itertools.chain(["demo"], (f"demo-{number}" for number in itertools.count(2)))
    return next(path for name in names if not (path := Path("runs", name)).exists())
