"""A pair of strategies on their map."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from dpp_env import Attacker, Defender, Game

from .._console import count, percent
from .map import MapView, goal_legend
from .ribbons import draw_allocation, draw_routes
from .style import PAGE_WIDTH, label, new_figure, panel_title
from .traces import Trace, sampled_traces, visited


def draw_strategies(
    game: Game,
    attacker: Attacker,
    defender: Defender,
    *,
    names: tuple[str, str] = ("Attacker", "Defender"),
    seed: int = 0,
) -> Figure:
    """Any Attacker's routes and any Defender's allocation along them, from sampled episodes.

    Args:
        game: The game.
        attacker: Any Attacker.
        defender: Any Defender.
        names: What the title calls the two.
        seed: For the episodes.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: If a strategy gives an impossible answer.
    """
    traces = sampled_traces(game, attacker, defender, seed)
    shares = attacker.goal_probabilities() if game.prior is None else game.prior
    title = f"{label(game.name)}: {label(names[0])} against {label(names[1])}"
    return draw_traces(game, traces, shares, title, f" (share of {count(len(traces), 'episode')})")


def draw_traces(
    game: Game, traces: list[Trace], shares: Sequence[float], title: str, caveat: str
) -> Figure:
    view = MapView.of(game, visited(traces))
    longest = max(len(label(name, 20)) for name in game.goal_names)
    rows = math.ceil(game.num_goals / (4 if longest <= 8 else 3 if longest <= 15 else 2))
    columns = math.ceil(game.num_goals / rows)
    height = view.height(PAGE_WIDTH / 2) + 0.75 + 0.17 * rows
    with new_figure(PAGE_WIDTH, height) as figure:
        left, right = figure.subplots(1, 2)
        view.draw(left)
        view.draw(right)
        draw_routes(left, view, traces)
        draw_allocation(right, view, traces)
        panel_title(left, "Attacker's routes", f"Width: probability{caveat}")
        panel_title(right, "Defender's allocation along them", "Stripes: each goal's share")
        handles = goal_legend(game, [f", chosen {percent(share)}" for share in shares])
        figure.legend(handles=handles, loc="outside lower center", ncols=columns, handletextpad=0.1)
        figure.suptitle(title)
    return figure
