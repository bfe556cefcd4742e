"""A `Report`."""

from typing import TYPE_CHECKING

from .._console import percent, say, show_table
from .figure import KEY, cost_cell, gap_cell, notes_of, share_cell
from .solution import goal_titles, summary

if TYPE_CHECKING:
    from dpp_env import Game
    from dpp_solver import Report

TITLES = {
    "value": "Value of the game",
    "worst_case_cost": "Attacker's worst-case cost",
    "attacker_exploitability": "Attacker's exploitability",
    "guaranteed_cost": "Defender's guaranteed cost",
    "defender_exploitability": "Defender's exploitability",
    "nash_conv": "NashConv",
    "cost": "Cost when the two meet",
    "voi": "Value of information (VoI)",
    "rod": "Risk of deception (RoD)",
}
_GOAL_TITLES = {
    "goal_costs": "Cost",
    "goal_voi": "VoI",
    "goal_rod": "RoD",
    "goal_guarantees": "Defender guarantees",
}
GAPS = ("attacker_exploitability", "defender_exploitability", "nash_conv")


def show_report(game: "Game", report: "Report", attacker: str | None, defender: str | None) -> None:
    sides = {"Attacker": attacker, "Defender": defender}
    say(summary(game), "bold")
    say("; ".join(f"{side}: {name}" for side, name in sides.items() if name))
    figures = {name: report.figures[name] for name in TITLES if name in report.figures}
    rows = [
        (
            TITLES[name],
            share_cell(figure) if name == "voi" else cost_cell(figure, report.value),
            gap_cell(report, name) if name in GAPS else "",
            figure.kind,
        )
        for name, figure in figures.items()
    ]
    show_table(("Figure", "Result", "Of the value", "Kind"), rows, numeric=(1, 2))
    _show_goals(game, report)
    say()
    say(KEY, "dim")
    for note in notes_of(report):
        say(f"Note: {note}")


def _show_goals(game: "Game", report: "Report") -> None:
    columns = {"Goal": goal_titles(game)}
    if report.goal_probabilities is not None:
        columns["Chosen"] = [percent(share) for share in report.goal_probabilities]
    for name, title in _GOAL_TITLES.items():
        if figures := report.goal_figures.get(name):
            columns[title] = [
                share_cell(figure) if name == "goal_voi" else cost_cell(figure, report.value)
                for figure in figures
            ]
    show_table(list(columns), zip(*columns.values(), strict=True), numeric=range(1, len(columns)))
