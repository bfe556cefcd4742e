"""The way into training."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from dpp_env import InputError, load_game
from dpp_env._base import require_extra, whole_number
from dpp_env._scenarios import GameSource

from ._loop import TrainingProgress, require_not_importing
from ._runs import Run, Settings

if TYPE_CHECKING:
    from dpp_solver import Solution


def train(
    game: GameSource,
    out: str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: Callable[[TrainingProgress], None] | None = None,
    cores: int | None = None,
    solution: "Solution | None" = None,
    gap: float | None = None,
) -> Run:
    """Train agents and keep them in the folder `out`.

    However the call ends, Ctrl-C and a kill included, the folder holds the last checkpoint.

    Args:
        game: Anything that `load_game` takes.
        out: The run folder. A run that is already there is an error, unless asked for below.
        settings: By default `Settings()`, or those of the run that is resumed.
        resume: Go on with the run in `out`, if there is one. Only its budget may change.
        overwrite: Replace the run in `out`, if there is one.
        progress: Called after every update.
        cores: The most cores to keep busy; by default all. With 1, no other process is started.
        solution: The game's solution, to save solving it for the log. No learner sees it.
            It may be one that was stopped early.
        gap: Stop the solve for the log once its bounds are this close, as `dpp_solver.solve` does.

    Returns:
        The finished run.

    Raises:
        InputError: If an argument, the learner or the folder is not usable.
        LimitError: If the game needs more memory than there is, or a training process is killed.

    Example:
        >>> settings = dpp_training.Settings(steps=32_768)
        >>> run = dpp_training.train("fork", "runs/fork", settings, cores=1)
        >>> run.report.nash_conv < 0.1 * run.value
        True
    """
    require_not_importing()
    if resume and overwrite:
        raise InputError("a run can be resumed or overwritten, not both")
    if settings is not None and not isinstance(settings, Settings):
        raise InputError(f"settings must be a dpp_training.Settings, not {settings!r:.60}")
    if solution is not None and gap is not None:
        raise InputError("gap is for the solve that a given solution replaces: leave one out")
    if cores is not None:
        whole_number(cores, "cores")
    require_extra("train", "training")
    from ._loop import Session
    from ._runs import locked

    session = Session(
        load_game(game), Path(out), progress or (lambda _: None), cores, solution, gap
    )
    with locked(session.folder):
        return session.resume(settings) if resume else session.start(settings, overwrite)
