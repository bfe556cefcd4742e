"""NashConv against steps, for every learner that trains both sides."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.ticker import EngFormatter

from dpp_cli import save_figure
from dpp_cli._figures.style import PAGE_WIDTH, colour, new_figure

from .runs import TWO_SIDED, Task
from .tables import Runs

FLOOR = 5e-4
"""The axis is logarithmic, and an estimate can be 0."""
_MARKERS = "osD^vP"


def draw_curves(runs: Runs, games: Sequence[str], file: Path) -> None:
    """A panel for each game, in two rows, from the logs of seed 0."""
    with new_figure(PAGE_WIDTH, 5.4) as figure:
        grid, lines = figure.subplots(2, len(games) // 2, sharex=True, sharey=True), {}
        for game, axes in zip(games, grid.flat, strict=True):
            axes.set(xscale="log", yscale="log")
            for place, learner in enumerate(TWO_SIDED):
                if found := runs.get(Task(learner, game)):
                    history, value = found.run.history, found.run.value
                    (lines[learner],) = axes.plot(
                        [record.steps for record in history],
                        [max(record.nash_conv / value, FLOOR) for record in history],
                        color=colour(place),
                        marker=_MARKERS[place],
                        markevery=[-1],
                        markersize=4.5,
                        linewidth=1.1,
                    )
            axes.set_title(game, weight="bold")
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
            axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
            axes.grid()
        for axes in grid[-1]:
            axes.set_xlabel("Steps of each side")
        for axes in grid[:, 0]:
            axes.set_ylabel("NashConv, as a share of the value")
        if lines:
            figure.legend(lines.values(), lines, loc="outside lower center", ncols=3)
    file.parent.mkdir(parents=True, exist_ok=True)
    save_figure(figure, file, dpi=130)
