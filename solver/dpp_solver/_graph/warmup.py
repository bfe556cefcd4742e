"""The first use: compiling every kernel, half of them in a second process."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from dpp_env import Game, load_game

from .._certificate import check
from .._kernels import cache_folder, compiled, interpreted
from .._limits import Budget, Progress
from .forward import forward
from .method import runner_for, solve_graph

_SAMPLE = {
    "edges": [["s", "m", 6], ["m", "a", 1], ["m", "b", 2], ["s", "x", 1], ["x", "a", 5.5]],
    "start": "s",
    "goals": ["a", "b"],
}
"""A game that needs every kernel: it has a failing claim and a detour."""
_ready = False


def prepare(game: Game, progress: Callable[[Progress], None] | None) -> None:
    """Load the kernels if this game needs them, so that no time limit pays for that."""
    global _ready
    if _ready or runner_for(game) is not compiled:
        return
    if _is_cached():
        _compile(True)
    else:
        if progress is not None:
            progress(Progress("compiling", 0.0))
        _compile_in_two_processes()
    _compile(False)
    _ready = True


def _compile_in_two_processes() -> None:
    code = f"import sys; sys.path[:] = {[*map(str, sys.path)]!r}; "
    code += f"from {__name__} import _compile; _compile(False)"
    helper = None
    with suppress(OSError):  # Whatever the second process fails to cache is compiled here.
        helper = subprocess.Popen(
            [sys.executable, "-I", "-c", code], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
    try:
        _compile(True)
        if helper is not None:
            helper.wait()
    finally:
        if helper is not None and helper.poll() is None:
            helper.kill()
            helper.wait()


def _is_cached() -> bool:
    version = f"py{sys.version_info.major}{sys.version_info.minor}"
    return all(
        any(cache_folder().glob(f"*/*{name}-*{version}*.nbi")) for name in ("forward", "backward")
    )


def _compile(first_half: bool) -> None:
    """Solve the sample with the forward pass compiled, or with all else."""

    def run(function: Callable[..., Any]) -> Callable[..., Any]:
        return compiled(function) if (function is forward) == first_half else interpreted(function)

    sample = load_game(_SAMPLE)
    certificate, _ = solve_graph(sample, Budget(), run=run)
    if not first_half:
        check(sample, certificate)
