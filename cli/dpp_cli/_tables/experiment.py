"""An `Experiment`."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from .._console import ABSENT, number, percent, say, show_table
from .report import GAPS

if TYPE_CHECKING:
    from dpp_training import Experiment, Result, Run


def experiment_json(experiment: "Experiment") -> dict[str, object]:
    results = [asdict(result) for result in experiment.results]
    return {"results": results, "failures": [asdict(failure) for failure in experiment.failures]}


def experiment_csv(experiment: "Experiment") -> list[dict[str, object]]:
    """One row for each scenario, learner and figure, in cost units."""
    return [
        {
            "scenario": result.scenario,
            "learner": result.learner,
            "seeds": len(result.seeds),
            "game_value": result.value,
            "figure": name,
            **{field: getattr(summary, field) for field in ("mean", "low", "high", "kind")},
        }
        for result in experiment.results
        for name, summary in result.final.items()
    ]


def show_experiment(experiment: "Experiment") -> None:
    say("Exploitability as a share of the value: mean over seeds [95% confidence interval]", "bold")
    rows = [
        (
            result.scenario,
            result.learner,
            str(len(result.seeds)),
            *(_cell(result, metric) for metric in GAPS),
            _weakest_kind(result),
        )
        for result in experiment.results
    ]
    header = ("Scenario", "Learner", "Seeds", "Attacker", "Defender", "NashConv", "Each run")
    show_table(header, rows, numeric=range(2, 6))
    for scenario in dict.fromkeys(r.scenario for r in experiment.results if r.value is None):
        say(f"{scenario} was not solved: its shares are of a lower bound on the value.", "dim")


def least_value(found: "Result | Run") -> float:
    """The value, or else its lower bound, of which no share is too small; 0 if neither."""
    return found.value or (found.value_bounds or (0.0,))[0]


def _cell(result: "Result", metric: str) -> str:
    summary = result.final.get(metric)
    unit = least_value(result)
    if summary is None or not unit:
        return ABSENT
    at_most = result.value is None or summary.kind == "bounds"
    mean = ("≤ " if at_most else "") + percent(summary.mean / unit)
    if summary.low is None or summary.high is None:
        return mean
    low, high = (number(100 * end / unit, 3) for end in (summary.low, summary.high))
    return f"{mean} [{low}, {high}]"


def _weakest_kind(result: "Result") -> str:
    from dpp_solver._judge import least_known

    kinds = [result.final[metric].kind for metric in GAPS if metric in result.final]
    return least_known(kinds) if kinds else ABSENT
