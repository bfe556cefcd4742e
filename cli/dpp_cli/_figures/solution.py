"""Equilibria on their maps."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from .._console import denoised, interval, number, percent
from .map import MapView
from .ribbons import draw_routes
from .strategies import draw_traces
from .style import PAGE_WIDTH, label, new_figure, panel_title
from .traces import Trace, solution_traces, visited

if TYPE_CHECKING:
    from dpp_solver import Solution


def draw_solution(solution: "Solution") -> Figure:
    """Two panels: the Attacker's routes by probability, and the Defender's allocation on them.

    Args:
        solution: From `dpp_solver.solve` or `load_solution`.

    Returns:
        A Matplotlib figure.

    Example:
        >>> dpp_cli.save_figure(dpp_cli.draw_solution(dpp_solver.solve("fork")), "fork.png")
    """
    game, traces = solution.game, solution_traces(solution)
    title = f"{label(game.name)}: {headline(solution)}"
    return draw_traces(game, traces, solution.goal_probabilities, title, _coverage(traces))


def draw_solutions(solutions: Mapping[str, "Solution"]) -> Figure:
    """The Attacker's routes in several games, by title: a panel each, two to a row.

    Args:
        solutions: Each panel's solution, under its title.

    Returns:
        A Matplotlib figure.
    """
    traces = {title: solution_traces(solution) for title, solution in solutions.items()}
    views = [MapView.of(solutions[title].game, visited(traces[title])) for title in solutions]
    rows = (len(views) + 1) // 2
    height = max(view.height(PAGE_WIDTH / 2) for view in views) + 0.35
    with new_figure(PAGE_WIDTH, rows * height) as figure:
        for place, (title, view) in enumerate(zip(solutions, views, strict=True), 1):
            axes = figure.add_subplot(rows, 2, place)
            view.draw(axes)
            draw_routes(axes, view, traces[title])
            key = headline(solutions[title]) + _coverage(traces[title])
            panel_title(axes, label(title, 50), key)
    return figure


def headline(solution: "Solution") -> str:
    if not solution.certified:
        return f"not fully solved; value {interval(solution.lower, solution.upper, 5)}"
    rod = number(denoised(solution.rod, solution.value), 4)
    return f"value {number(solution.value)}, VoI {percent(solution.voi)}, RoD {rod}"


def _coverage(traces: list[Trace]) -> str:
    shown = sum(trace.probability for trace in traces)
    return "" if shown > 0.999 else f" ({percent(shown)} of it shown)"
