"""A `Comparison`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .._console import describe_game, say, show_table
from .figure import KEY, cost_cell, estimate, figure_columns, gap_cell, notes_of, share_cell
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
    _show_ranking(comparison, "attacker", "worst_case_cost", "Worst-case cost")
    _show_ranking(comparison, "defender", "guaranteed_cost", "Guaranteed cost")


def _show_ranking(comparison: "Comparison", side: str, own: str, title: str) -> None:
    """If the value is only bounded, a side's own cost is known better than its exploitability."""
    value, metric = comparison.value.value, f"{side}_exploitability"
    reports = comparison.attackers if side == "attacker" else comparison.defenders
    names = ranked(reports, metric)

    def column(figure: str) -> list["Figure"]:
        return [reports[name].figures[figure] for name in names]

    columns = {side.capitalize(): names}
    if comparison.value.kind != "exact":
        columns[title] = [cost_cell(cost, value, 4) for cost in column(own)]
    columns["Exploitability"] = [cost_cell(gap, value, 4) for gap in column(metric)]
    columns["Of the value"] = [gap_cell(reports[name], metric) for name in names]
    if side == "attacker":
        columns["VoI"] = [share_cell(voi) for voi in column("voi")]
        columns["RoD"] = [cost_cell(rod, value, 4) for rod in column("rod")]
    columns["Kind"] = [gap.kind for gap in column(metric)]
    rows = list(zip(*columns.values(), strict=True))
    show_table(list(columns), rows, numeric=range(1, len(columns) - 1))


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
        for note in notes_of(report):
            if note != comparison.value.note:
                notes.setdefault(note, {})[name] = None
    if comparison.value.note:
        say(f"Note: {comparison.value.note}, so 'equilibrium' is the best that it found")
    for note, names in notes.items():
        say(f"Note on {', '.join(names)}: {note}")


def ranked(reports: Mapping[str, "Report"], metric: str) -> list[str]:
    """By the plain field, so that a strategy gains nothing from being hard to judge."""
    return sorted(reports, key=lambda name: getattr(reports[name], metric))
