"""Placed sensors on their map, beside what each count of them is worth."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._console import count, number, percent
from .map import MapView, goal_legend
from .ribbons import draw_routes
from .style import INK, MUTED, PAGE_WIDTH, label, new_figure, panel_title
from .traces import solution_traces, visited

if TYPE_CHECKING:
    from dpp_solver import Placement


def draw_placement(placement: "Placement") -> Figure:
    """Two panels: the sensors with the Attacker's answer to them, and the value against count.

    Args:
        placement: From `dpp_solver.place_sensors`. Its game is solved once more, for the routes.

    Returns:
        The figure, for `save_figure` or a notebook.
    """
    from dpp_solver._solve import equilibrium

    game, traces = placement.game, solution_traces(equilibrium(placement.game))
    view = MapView.of(game, [*visited(traces), *map(game.streets.index, placement.sensors)])
    handles = goal_legend(game)
    columns = 5 if max(len(label(name, 20)) for name in game.goal_names) <= 12 else 3
    height = max(view.height(0.56 * PAGE_WIDTH), 2.2) + 0.75 + 0.17 * -(-len(handles) // columns)
    with new_figure(PAGE_WIDTH, height) as figure:
        ground, chart = figure.subplots(1, 2, width_ratios=[1.5, 1])
        view.draw(ground)
        draw_routes(ground, view, traces)
        panel_title(ground, "Sensors, and the Attacker's answer", "Width: probability")
        _draw_curve(chart, placement)
        figure.legend(handles=handles, loc="outside lower center", ncols=columns, handletextpad=0.1)
        figure.suptitle(f"{label(game.name)}: {_headline(placement)}")
    return figure


def _headline(placement: "Placement") -> str:
    least, most = placement.value_without, placement.value_with_all
    text = f"value {number(placement.value)} with {count(len(placement.sensors), 'sensor')}"
    if most - least <= 1e-7 * most:
        return f"{text}; more gain nothing"
    return f"{text}, {percent((placement.value - least) / (most - least))} of all gain"


def _draw_curve(axes: Axes, placement: "Placement") -> None:
    curve = placement.curve
    axes.plot([point.count for point in curve], [point.value for point in curve], color=INK, lw=1)
    for optimal, fill in ((False, "white"), (True, INK)):
        points = [(point.count, point.value) for point in curve if point.optimal == optimal]
        if points:
            axes.plot(*zip(*points, strict=True), "o", color=INK, mfc=fill, ms=4, mew=0.8)
    most = placement.value_with_all
    axes.axhline(most, color=MUTED, lw=0.7, ls="--", zorder=1)
    axes.annotate(
        "A sensor on every candidate",
        (0.02, most),
        (0, 3),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        size=7,
        color=MUTED,
    )
    axes.margins(y=0.08)
    axes.set(xlabel="Sensors placed", ylabel="Value: the Attacker's cost")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(axis="y")
    panel_title(axes, "What each one is worth", "Filled: proved best. Hollow: best found")
