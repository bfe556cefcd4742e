"""Cutting a run's budget into rounds, each of which ends in a checkpoint."""

from dataclasses import dataclass

from .._runs import DEFAULT_MINUTES, Settings

SAMPLES = 1024
"""The histories that judge an Attacker at a checkpoint."""
_ROUNDS = 25
_STEP_BLOCK = 16_384
_MOST_BLOCKS = 16
_SECONDS = (1.0, 10.0)


@dataclass(frozen=True)
class Round:
    """Train until a learner has taken `steps` in all, or else for `seconds`."""

    number: int
    start: float
    """The share of the budget used before this round."""
    end: float
    steps: int | None = None
    seconds: float = 0.0


def next_round(settings: Settings, number: int, steps: int, seconds: float) -> Round | None:
    """The round that follows `steps` and `seconds` of training; None if the budget is spent."""
    if (total := settings.steps) is not None:
        length = _STEP_BLOCK * min(max(total // (_ROUNDS * _STEP_BLOCK), 1), _MOST_BLOCKS)
        until = min(steps + length, total)
        return Round(number, steps / total, until / total, until) if steps < total else None
    budget = 60 * (settings.minutes or DEFAULT_MINUTES)
    span = min(max(budget / _ROUNDS, _SECONDS[0]), _SECONDS[1])
    left = budget - seconds
    span = left if left < 1.5 * span else span
    if left <= 0:
        return None
    return Round(number, seconds / budget, (seconds + span) / budget, seconds=span)
