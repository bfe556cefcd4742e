"""How much work a figure may take."""

import math
import time
from dataclasses import dataclass
from numbers import Integral, Real

from dpp_env import InputError

DEFAULT_SECONDS = 10.0


class OutOfTimeError(Exception):
    """The clock ran out in the middle of a step."""


@dataclass(frozen=True)
class WorkLimit:
    seconds: float | None = DEFAULT_SECONDS
    samples: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        seconds, samples, seed = self.seconds, self.samples, self.seed
        if seconds is not None and not (isinstance(seconds, Real) and float(seconds) >= 0):
            raise InputError(f"time_limit must be a number of seconds or None, not {seconds!r}")
        if samples is not None and not (isinstance(samples, Integral) and int(samples) > 0):
            raise InputError(f"samples must be a positive integer or None, not {samples!r}")
        if not (isinstance(seed, Integral) and int(seed) >= 0):
            raise InputError(f"seed must be an integer of 0 or more, not {seed!r}")

    def start(self) -> "Deadline":
        return Deadline(math.inf if self.seconds is None else self.seconds)


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._began = time.monotonic()
        self._seconds = seconds

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        return max(self._seconds - self.elapsed, 0.0)

    @property
    def passed(self) -> bool:
        return self.remaining == 0

    def share(self, fraction: float) -> "Deadline":
        """A deadline after this much of the time that is left."""
        return Deadline(fraction * self.remaining)

    def check(self) -> None:
        if self.passed:
            raise OutOfTimeError
