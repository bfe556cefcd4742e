"""A `Sweep`."""

from collections import Counter
from typing import TYPE_CHECKING, Any

from .._console import CHOSEN, at_most, count, denoised, number, percent, say, show_table
from .solution import goal_titles, summary

if TYPE_CHECKING:
    from dpp_solver import Sweep

_SETS_SHOWN = 12
_FIGURES = ("value", "lower", "upper", "voi", "rod")


def sweep_json(sweep: "Sweep") -> dict[str, Any]:
    game = sweep.game
    starts = [
        {
            "start": start,
            **{name: float(getattr(sweep, name)[row]) for name in _FIGURES},
            "goals": [game.goals[goal] for goal in _chosen(sweep, row)],
            "goal_probabilities": sweep.goal_probabilities[row],
        }
        for row, start in enumerate(sweep.starts)
    ]
    return {
        "scenario": game.name,
        "goals": game.goals,
        "goal_names": game.goal_names,
        "certified": sweep.certified,
        "least_rod": sweep.least_rod,
        "starts": starts,
    }


def sweep_csv(sweep: "Sweep") -> list[dict[str, object]]:
    game, positions = sweep.game, sweep.game.network.positions
    axes = ("lon", "lat") if game.network.geographic else ("x", "y")
    return [
        {
            "start": start,
            **({} if positions is None else dict(zip(axes, positions[node], strict=True))),
            **{name: getattr(sweep, name)[row] for name in _FIGURES},
            "goals": " | ".join(game.goal_names[goal] for goal in _chosen(sweep, row)),
            **{f"p{goal}": p for goal, p in enumerate(sweep.goal_probabilities[row], 1)},
        }
        for row, (start, node) in enumerate(zip(sweep.starts, sweep.nodes, strict=True))
    ]


def show_sweep(sweep: "Sweep") -> None:
    import numpy as np

    say(f"{summary(sweep.game)}; {count(len(sweep.starts), 'start')}", "bold")
    scale = float(sweep.value.max())
    gap = float((sweep.upper - sweep.lower).max())
    kind = (
        "exact"
        if sweep.certified
        else f"for the best Attacker; bounds up to {at_most(gap, 2)} apart"
    )
    least = "" if sweep.least_rod else ", perhaps not the least"
    value, voi, rod = (np.quantile(x, [0, 0.5, 1]) for x in (sweep.value, sweep.voi, sweep.rod))
    rows = [
        ("Value", *map(number, value), kind),
        ("Value of information (VoI)", *map(percent, voi), kind),
        ("Risk of deception (RoD)", *(number(denoised(x, scale)) for x in rod), kind + least),
    ]
    show_table(("Figure", "Least", "Median", "Greatest", "Kind"), rows, numeric=(1, 2, 3))
    sets = Counter(_chosen(sweep, row) for row in range(len(sweep.starts)))
    counts = [
        (", ".join(str(goal + 1) for goal in goals), f"{size:,}", percent(size / sets.total()))
        for goals, size in sets.most_common(_SETS_SHOWN)
    ]
    show_table(("Chosen goals", "Starts", "Share"), counts, numeric=(1, 2))
    if len(sets) > _SETS_SHOWN:
        say(f"and {count(len(sets) - _SETS_SHOWN, 'rarer set')}")
    say()
    say(f"Goals: {'; '.join(goal_titles(sweep.game))}")


def _chosen(sweep: "Sweep", row: int) -> tuple[int, ...]:
    return tuple((sweep.goal_probabilities[row] > CHOSEN).nonzero()[0].tolist())
