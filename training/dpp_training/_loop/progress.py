"""What a run tells its caller while it works."""

from dataclasses import dataclass
from typing import Literal

from .._runs import Record

Stage = Literal["compiling", "solving", "training", "judging"]


@dataclass(frozen=True)
class TrainingProgress:
    """What `train` tells its `progress`."""

    stage: Stage
    """The game is solved for the log's sake, and the solver compiles on its first use."""
    fraction: float
    """The share of the budget that is used."""
    latest: Record | None
    """The last checkpoint's figures."""
