"""Settings that fall as a learner ages.

They follow the updates made and not the budget, so a longer run continues a shorter one.
"""

from typing import NamedTuple

from .scale import Scale
from .tables import MirrorStep


def span_of(scale: Scale) -> float:
    """The moves along which changes in the Defender add up. A longer map must learn more slowly."""
    return max(scale.moves, 3.0)


def age_of(updates: int, scale: Scale) -> float:
    return updates / (10 * span_of(scale))


class PowerDecay(NamedTuple):
    """A quantity that falls with a learner's age."""

    first: float
    power: float = 0.0

    def at(self, age: float) -> float:
        return self.first * (1 + age) ** -self.power


class Schedule(NamedTuple):
    """A policy's `MirrorStep` at each age."""

    rate: PowerDecay
    entropy: PowerDecay
    pull: float = 0.0
    follow: PowerDecay = PowerDecay(0.0)
    depth: float = 12.0

    def at(self, age: float, factor: float = 1.0) -> MirrorStep:
        rate = factor * self.rate.at(age)
        return MirrorStep(rate, self.entropy.at(age), self.pull, self.follow.at(age), self.depth)
