"""What `evaluate` found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dpp_env import InputError

from .figure import Figure, json_safe

_FORMAT = 1
_OVERALL = (
    "value",
    "attacker_exploitability",
    "defender_exploitability",
    "nash_conv",
    "voi",
    "rod",
    "worst_case_cost",
    "guaranteed_cost",
    "cost",
)
_PER_GOAL = ("goal_costs", "goal_voi", "goal_rod", "goal_guarantees")

PerGoal = tuple[float | None, ...] | None


@dataclass(frozen=True)
class Report:
    """Figures in the game's cost units. Those of a side that was left out are None.

    `figures` and `goal_figures` say, under the same names, how well each is known.
    """

    value: float
    attacker_exploitability: float | None
    """worst_case_cost − value."""
    defender_exploitability: float | None
    """value − guaranteed_cost."""
    nash_conv: float | None
    """The sum of the two exploitabilities."""
    voi: float | None
    """The Attacker's value of information, against a best-responding Defender."""
    rod: float | None
    """The Attacker's risk of deception."""
    worst_case_cost: float | None
    """What the Attacker pays against a best response."""
    guaranteed_cost: float | None
    """What a best response pays against the Defender."""
    cost: float | None
    """What the Attacker pays against the Defender."""
    goal_probabilities: tuple[float, ...] | None
    goal_costs: PerGoal
    """The Attacker's J[θ] against a best response; None for a goal that it never chooses."""
    goal_voi: PerGoal
    goal_rod: PerGoal
    goal_guarantees: PerGoal
    """What the cheapest route to each goal costs against the Defender."""
    figures: Mapping[str, Figure]
    goal_figures: Mapping[str, tuple[Figure | None, ...]]

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: an infinite number is the text "Infinity" or "-Infinity"."""
        saved: dict[str, Any] = {"format": _FORMAT}
        saved |= {name: json_safe(getattr(self, name)) for name in _OVERALL}
        for name in ("goal_probabilities", *_PER_GOAL):
            values = getattr(self, name)
            saved[name] = values and [json_safe(value) for value in values]
        saved["figures"] = {name: figure.to_dict() for name, figure in self.figures.items()}
        saved["goal_figures"] = {
            name: [figure and figure.to_dict() for figure in figures]
            for name, figures in self.goal_figures.items()
        }
        return saved

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Report":
        """The inverse of `to_dict`."""
        try:
            if saved["format"] != _FORMAT:
                raise ValueError(f"its format is {saved['format']!r}, not {_FORMAT}")
            figures = {name: Figure.from_dict(item) for name, item in saved["figures"].items()}
            by_goal = {
                name: tuple(item and Figure.from_dict(item) for item in items)
                for name, items in saved["goal_figures"].items()
            }
            chances = saved["goal_probabilities"]
            return report_of(figures, by_goal, chances and tuple(map(float, chances)))
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"not a saved report: {error!r}") from error


def report_of(
    figures: Mapping[str, Figure],
    goal_figures: Mapping[str, tuple[Figure | None, ...]],
    goal_probabilities: tuple[float, ...] | None,
) -> Report:
    plain: dict[str, Any] = dict.fromkeys(_OVERALL + _PER_GOAL)
    plain |= {name: figure.value for name, figure in figures.items()}
    for name, by_goal in goal_figures.items():
        plain[name] = tuple(figure and figure.value for figure in by_goal)
    return Report(
        **plain, goal_probabilities=goal_probabilities, figures=figures, goal_figures=goal_figures
    )
