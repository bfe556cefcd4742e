"""The demo on one page: the equilibrium, the learners, and the baselines."""

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from .._console import count
from .comparison import draw_exploitability
from .curves import draw_worst_cases
from .map import MapView
from .ribbons import draw_routes
from .solution import headline
from .style import label, new_figure, panel_title
from .traces import sampled_traces, solution_traces, visited

if TYPE_CHECKING:
    from dpp_agents import Comparison
    from dpp_solver import Solution
    from dpp_training import Run

_WIDTH = 10.0


def draw_demo(solution: "Solution", run: "Run", comparison: "Comparison", name: str) -> Figure:
    """`name` is what the comparison calls the run's agents."""
    game = solution.game
    exact = solution_traces(solution)
    learned = sampled_traces(
        game,
        run.attacker or solution.attacker,
        run.defender or solution.defender,
        run.settings.seed,
    )
    view = MapView.of(game, visited(exact + learned))
    height = view.height(0.42 * _WIDTH) + 0.4
    with new_figure(_WIDTH, height + 2.9) as figure:
        top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[height, 2.6]).flat
        left, right = top.subplots(1, 2)
        for axes, traces in ((left, exact), (right, learned)):
            view.draw(axes)
            draw_routes(axes, view, traces)
        panel_title(left, "The equilibrium Attacker", "Width: probability")
        panel_title(
            right, "The learned Attacker", f"Width: share of {count(len(learned), 'episode')}"
        )
        curves, attackers, defenders = bottom.subplots(1, 3, width_ratios=[1.25, 1, 1])
        draw_worst_cases(curves, run)
        draw_exploitability(attackers, comparison, "attacker", [name])
        draw_exploitability(defenders, comparison, "defender", [name])
        figure.suptitle(f"{label(game.name)}: {headline(solution)}")
    return figure
