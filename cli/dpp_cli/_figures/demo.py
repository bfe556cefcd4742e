"""The demo on one page: the equilibrium, the learners, and the baselines."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from .._console import count
from .comparison import draw_exploitability
from .curves import draw_nash_conv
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


def draw_demo(solution: "Solution", runs: Mapping[str, "Run"], comparison: "Comparison") -> Figure:
    """`runs` are keyed by what the comparison calls their agents."""
    game = solution.game
    routes = {"equilibrium": solution_traces(solution)}
    for name, run in runs.items():
        agents = run.attacker or solution.attacker, run.defender or solution.defender
        routes[name] = sampled_traces(game, *agents, run.settings.seed)
    view = MapView.of(game, visited([trace for traces in routes.values() for trace in traces]))
    height = view.height(0.88 * _WIDTH / len(routes)) + 0.5
    with new_figure(_WIDTH, height + 3.1) as figure:
        top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[height, 2.8]).flat
        for axes, (name, traces) in zip(top.subplots(1, len(routes)), routes.items(), strict=True):
            view.draw(axes)
            draw_routes(axes, view, traces)
            width = f"share of {count(len(traces), 'episode')}" if name in runs else "probability"
            panel_title(axes, f"The {name} Attacker", f"Width: {width}")
        curves, attackers, defenders = bottom.subplots(1, 3, width_ratios=[1.25, 1, 1])
        draw_nash_conv(
            curves, {f"{name}: {run.settings.algorithm}": run for name, run in runs.items()}
        )
        draw_exploitability(attackers, comparison, "attacker", runs)
        draw_exploitability(defenders, comparison, "defender", runs)
        figure.suptitle(f"{label(game.name)}: {headline(solution)}")
    return figure
