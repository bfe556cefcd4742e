"""The page's tables. They only read what is finished, and never train or solve."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import median

from dpp_env import SCENARIOS
from dpp_solver import Figure, Report

from .runs import MAPS, Measured, Task

NOT_RUN = "not run"
SIDES = ("attacker_exploitability", "defender_exploitability")

Runs = Mapping[Task, Measured]
Baselines = Mapping[tuple[str, str, str], Report]
"""By game, side and name."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def percent(share: float) -> str:
    number = 100 * share
    digits = 2 if abs(number) < 0.995 else 1 if abs(number) < 99.95 else 0
    return f"{round(number, digits) + 0.0:.{digits}f}"


def shown(figure: Figure, unit: float) -> str:
    if figure.kind == "bounds":
        return f"{percent(figure.lower / unit)} to {percent(figure.upper / unit)}"
    # A bare tilde would start struck-out text.
    return "\\~" * (figure.kind == "estimate") + percent(figure.value / unit)


def cell(reports: Iterable[Report | None], metric: str) -> str:
    figures = (
        shown(report.figures[metric], 1.0 if metric == "voi" else report.value)
        for report in reports
        if report
    )
    return ", ".join(figures) or NOT_RUN


def seeds_of(runs: Runs, learner: str, game: str) -> list[Measured]:
    return [runs[task] for task in sorted(runs) if task[:2] == (learner, game)]


def reports_of(found: Iterable[Measured]) -> list[Report]:
    return [item.run.report for item in found]


def nash_conv_table(runs: Runs, learners: Sequence[str], games: Sequence[str]) -> str:
    """Seed 0, with each learner's budget beneath."""
    rows = [
        [
            game,
            *(cell(reports_of(seeds_of(runs, name, game)[:1]), "nash_conv") for name in learners),
        ]
        for game in games
    ]
    own = [[item for task, item in runs.items() if task.learner == name] for name in learners]
    rows.append(["**Million steps**", *(_range(map(_millions, found), "g") for found in own)])
    rows.append(["**CPU minutes**", *(_range(map(_minutes, found), ".1f") for found in own)])
    return table(["Game", *(f"`{name}`" for name in learners)], rows)


def learner_table(runs: Runs, learner: str, games: Sequence[str]) -> str:
    """Each seed's figures, and the median of their budgets."""
    header = ["Game", "Attacker", "Defender", "NashConv", "Last", "VoI", "RoD", *_BUDGET]
    rows = []
    for game in games:
        if not (found := seeds_of(runs, learner, game)):
            rows.append([game, NOT_RUN, *[""] * (len(header) - 2)])
            continue
        reports = reports_of(found)
        gaps = (cell(reports, metric) for metric in (*SIDES, "nash_conv"))
        last = ", ".join(map(_last, found))
        styles = (cell(reports[:1], metric) for metric in ("voi", "rod"))
        rows.append([game, *gaps, last, *styles, *_budget(found)])
    return table(header, rows)


def one_sided_table(runs: Runs, learners: Sequence[str], games: Sequence[str]) -> str:
    rows = []
    for learner in learners:
        for game in games:
            if not (found := seeds_of(runs, learner, game)):
                rows.append([learner, "", game, NOT_RUN, "", ""])
                continue
            side = found[0].run.settings.side
            gap = cell(reports_of(found), f"{side}_exploitability")
            rows.append([learner, side.capitalize(), game, gap, *_budget(found)])
    return table(["Learner (opponent)", "Side", "Game", "Exploitability", *_BUDGET], rows)


def baseline_table(
    baselines: Baselines, side: str, names: Sequence[str], metric: str, games: Sequence[str]
) -> str:
    rows = [
        [game, *(cell([baselines.get((game, side, name))], metric) for name in names)]
        for game in games
    ]
    return table(["Game", *(f"`{name}`" for name in names)], rows)


def games_table(runs: Runs, games: Sequence[str]) -> str:
    known, rows = {task.game: item.run for task, item in runs.items()}, []
    for name in filter(known.__contains__, games):
        game, what = known[name].game, SCENARIOS.get(name) or MAPS[name].about
        rows.append(
            [name, game.network.num_nodes, game.num_goals, f"{known[name].value:.6g}", what]
        )
    return table(["Game", "Nodes", "Goals", "Value", "What it tests"], rows)


_BUDGET = ("Million steps", "CPU minutes")


def _budget(found: Sequence[Measured]) -> tuple[str, str]:
    return f"{median(map(_millions, found)):g}", f"{median(map(_minutes, found)):.1f}"


def _millions(item: Measured) -> float:
    return item.run.settings.steps / 1e6


def _minutes(item: Measured) -> float:
    return item.cpu_seconds / 60


def _range(numbers: Iterable[float], style: str) -> str:
    ordered = sorted(numbers)
    ends = (format(number, style) for number in ordered[:1] + ordered[-1:])
    return " to ".join(dict.fromkeys(ends))


def _last(item: Measured) -> str:
    record = item.run.history[-1]
    mark = {"exact": "", "estimate": "\\~", "upper bound": "≤ "}[record.kind]
    return mark + percent(record.nash_conv / item.run.value)
