"""The algorithms, by name. Nothing here imports a learner."""

import os
import sys
from pathlib import Path

from dpp_env import InputError
from dpp_env._base import shown

DEFAULT = "exploitability-descent"
FIXED_OPPONENT = "fixed-opponent"

_BUILT_IN = (
    "anchored-self-play",
    DEFAULT,
    "fictitious-play",
    FIXED_OPPONENT,
    "magnetic-mirror-descent",
    "psro",
    "self-play",
)
"""Each is a module of `_learning/algorithms`, whose `LEARNERS` lists its parts."""

_import_paths = {
    name: f"dpp_training._learning.algorithms.{name.replace('-', '_')}:LEARNERS"
    for name in _BUILT_IN
}

ALGORITHMS: tuple[str, ...] = tuple(sorted(_import_paths))
"""The names that `Settings.algorithm` takes: the built-in ones, and those registered so far."""


def register_algorithm(name: str, import_path: str) -> None:
    """Let `Settings`, `train` and `run_experiment` use a learner of your own under this name.

    The learner is imported when a run needs it, in whichever process trains it. Registering a name
    again replaces it.

    Args:
        name: What `Settings.algorithm` and the run's folder will call it.
        import_path: `"module:Class"` or `"file.py:Class"`, for a class that follows `Learner`.
            It may also name a list of such classes: parts that share nothing, train different
            sides and get a core each.

    Raises:
        InputError: If the name is empty or built in, the path has neither form, or the file does
            not exist.

    Example:
        >>> dpp_training.register_algorithm("mine", "my_learners:Mine")  # doctest: +SKIP
        >>> dpp_training.Settings("mine", steps=100_000).algorithm  # doctest: +SKIP
        'mine'
    """
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"an algorithm's name must be one line of text, not {shown(name)}")
    if is_built_in(name):
        raise InputError(f"{name} is a built-in algorithm: choose another name")
    source, member = split_import_path(import_path)
    if source.endswith(".py"):
        if not os.path.isfile(source := os.path.expanduser(source)):  # noqa: PTH111, PTH113
            raise InputError(f"{source}: there is no such file")
        source = str(Path(source).resolve())
    _import_paths[name] = f"{source}:{member}"
    _refresh_names()


def _refresh_names() -> None:
    """The packages above remember a name once they have looked it up, so they must forget it."""
    global ALGORITHMS
    ALGORITHMS = tuple(sorted(_import_paths))
    for package in ("dpp_training", "dpp_training._runs"):
        vars(sys.modules[package]).pop("ALGORITHMS", None)


def algorithm_named(text: str, folder: Path = Path()) -> str:
    """The algorithm that a user means, in a command or a file that lies in `folder`.

    An import path is registered as `stem:Class`, which does not depend on where its file lies.
    """
    if not isinstance(text, str) or not (":" in text or text.endswith(".py")):
        return text
    source, member = split_import_path(text)
    if source.endswith(".py"):
        name, text = (
            f"{Path(source).stem}:{member}",
            f"{folder / Path(source).expanduser()}:{member}",
        )
    else:
        name = text
    register_algorithm(name, text)
    return name


def is_built_in(algorithm: str) -> bool:
    return algorithm in _BUILT_IN


def import_path_of(algorithm: object) -> str:
    """Where the algorithm's learner is found."""
    if isinstance(algorithm, str) and algorithm in _import_paths:
        return _import_paths[algorithm]
    raise InputError(
        f"unknown algorithm {algorithm!r}: the algorithms are {', '.join(ALGORITHMS)}. For a"
        " learner of your own, call register_algorithm first, or give dpp --algorithm FILE.py:CLASS"
    )


def split_import_path(import_path: object) -> tuple[str, str]:
    """The module or file, and the name in it."""
    if isinstance(import_path, str):
        source, _, member = import_path.rpartition(":")
        dotted = [member] if source.endswith(".py") else [source, member]
        if all(part.isidentifier() for name in dotted for part in name.split(".")):
            return source, member
    raise InputError(
        f'an import path is text like "module:Class" or "file.py:Class", not {shown(import_path)}'
    )
