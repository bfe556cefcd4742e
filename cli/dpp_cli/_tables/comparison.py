"""A `Comparison`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .._console import describe_game, say, show_table
from .figure import KEY, cost_cell, estimate, figure_columns, share_cell
from .solution import summary

if TYPE_CHECKING:
    from dpp_agents import Comparison, MeanDeception
    from dpp_solver import Figure, Report

_DECEPTION = {
    "truthful_share": "Truthful nodes",
    "last_deceptive_share": "Last deceptive point",
    "posterior": "Belief in the goal",
    "entropy": "Entropy, bits",
}
Deceptions = Mapping[str, "MeanDeception"]


def comparison_json(comparison: "Comparison") -> dict[str, object]:
    costs = comparison.costs
    return {
        **describe_game(comparison.game),
        "value": comparison.value.value,
        "attackers": {name: report.to_dict() for name, report in comparison.attackers.items()},
        "defenders": {name: report.to_dict() for name, report in comparison.defenders.items()},
        "costs": [{"attacker": a, "defender": d, **figure_columns(costs[a, d])} for a, d in costs],
    }


def deception_json(deception: Deceptions) -> dict[str, object]:
    return {"deception": {name: vars(means) for name, means in deception.items()}}


def comparison_csv(comparison: "Comparison", deception: Deceptions) -> list[dict[str, object]]:
    """One row a figure."""
    rows = [("", "", "value", comparison.value)]
    for name, report in comparison.attackers.items():
        rows += [(name, "", *item) for item in report.figures.items() if item[0] != "value"]
    for name, report in comparison.defenders.items():
        rows += [("", name, *item) for item in report.figures.items() if item[0] != "value"]
    rows += [(*pair, "cost", figure) for pair, figure in comparison.costs.items()]
    judged: list[dict[str, object]] = [
        {"attacker": attacker, "defender": defender, "figure": name, **figure_columns(figure)}
        for attacker, defender, name, figure in rows
    ]
    return judged + [
        {
            "attacker": attacker,
            "figure": name,
            "value": getattr(means, name),
            "kind": "estimate",
            "standard_error": means.standard_errors[name],
        }
        for attacker, means in deception.items()
        for name in _DECEPTION
    ]


def show_rankings(comparison: "Comparison") -> None:
    """Each side's strategies, from the least exploitable to the most."""
    value = comparison.value.value
    headline = f"value {cost_cell(comparison.value, value)} ({comparison.value.kind})"
    say(f"{summary(comparison.game)}; {headline}", "bold")
    attackers = [
        (
            name,
            cost_cell(gap, value, 4),
            share_cell(gap, value),
            share_cell(report.figures["voi"]),
            cost_cell(report.figures["rod"], value, 4),
            gap.kind,
        )
        for name, report, gap in _ranked(comparison.attackers, "attacker_exploitability")
    ]
    header = ("Attacker", "Exploitability", "Of the value", "VoI", "RoD", "Kind")
    show_table(header, attackers, numeric=range(1, 5))
    defenders = [
        (name, cost_cell(gap, value, 4), share_cell(gap, value), gap.kind)
        for name, _, gap in _ranked(comparison.defenders, "defender_exploitability")
    ]
    show_table(("Defender", "Exploitability", "Of the value", "Kind"), defenders, numeric=(1, 2))


def show_deception(deception: Deceptions) -> None:
    rows = [
        (
            name,
            *(estimate(getattr(means, key), means.standard_errors[key], 3) for key in _DECEPTION),
        )
        for name, means in deception.items()
    ]
    say()
    say("How the paths look to a Boltzmann observer (estimates; shares run from 0 to 1)", "bold")
    show_table(("Attacker", *_DECEPTION.values()), rows, numeric=range(1, 5))


def show_pairings(comparison: "Comparison") -> None:
    value = comparison.value.value
    rows = [
        (d, *(cost_cell(comparison.costs[a, d], value, 4) for a in comparison.attackers))
        for d in comparison.defenders
    ]
    say()
    say("The Attacker's expected cost against each Defender", "bold")
    header = ("Defender", *comparison.attackers)
    show_table(header, rows, numeric=range(1, len(header)))


def show_notes(comparison: "Comparison") -> None:
    say()
    say(KEY, "dim")
    if "steiner" in comparison.attackers:
        say("steiner is the exact solver's first plan, and is often close to optimal.", "dim")
    notes: dict[str, dict[str, None]] = {}
    for name, report in [*comparison.attackers.items(), *comparison.defenders.items()]:
        for figure in report.figures.values():
            if figure.note:
                notes.setdefault(figure.note, {})[name] = None
    for note, names in notes.items():
        say(f"Note on {', '.join(names)}: {note}")


def _ranked(reports: Mapping[str, "Report"], metric: str) -> list[tuple[str, "Report", "Figure"]]:
    rows = [(name, report, report.figures[metric]) for name, report in reports.items()]
    return sorted(rows, key=lambda row: row[2].value)
