"""From an import path to the learners that it names."""

import hashlib
import importlib
import sys
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from dpp_env import Game, InputError

from .._learning import Learner
from .._runs import Settings, split_import_path

_importing: ContextVar[str | None] = ContextVar("importing", default=None)


def learners_at(import_path: str) -> Sequence[Callable[[Game, Settings], Learner]]:
    """The parts of an algorithm. They share nothing, so each can have a core."""
    source, member = split_import_path(import_path)
    mark = _importing.set(source)
    try:
        module = _from_file(Path(source)) if source.endswith(".py") else _from_name(source)
    finally:
        _importing.reset(mark)
    try:
        found: Any = reduce(getattr, member.split("."), module)
    except AttributeError:
        raise InputError(f"{source} defines no {member!r}") from None
    parts = list(found) if isinstance(found, list | tuple) else [found]
    if not parts or not all(map(callable, parts)):
        raise InputError(f"{import_path} must be a learner's class, or a list of such classes")
    return parts


def portable(import_path: str) -> str | None:
    """The path by which another process finds the same learner; None if there is none."""
    source, member = split_import_path(import_path)
    if source != "__main__":
        return import_path
    if spec := getattr(sys.modules["__main__"], "__spec__", None):  # Run by `python -m`.
        return f"{spec.name}:{member}"
    script = _script()
    return f"{script}:{member}" if script and script.suffix == ".py" else None


def require_not_importing() -> None:
    """Stop a learner's file from training again as it is imported."""
    if source := _importing.get():
        raise InputError(
            f'{source} trains when it is imported: put that call under `if __name__ == "__main__":`'
        )


def _from_name(name: str) -> ModuleType:
    """As `python -m` does, this looks in the current folder too."""
    if (here := str(Path.cwd())) not in sys.path and name.partition(".")[0] not in sys.modules:
        sys.path.append(here)
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise InputError(f"there is no module {name!r} to take the learner from") from None


def _from_file(path: Path) -> ModuleType:
    """The file is run once for each content, and can import its neighbours."""
    if path == _script():
        return sys.modules["__main__"]
    try:
        code = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    name = f"_dpp_learner_{hashlib.sha256(bytes(path) + code).hexdigest()[:16]}"
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(code, path, "exec", dont_inherit=True), vars(module))
        except BaseException as error:
            del sys.modules[name]
            if isinstance(error, SyntaxError):
                raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from error
            raise
    return sys.modules[name]


def _script() -> Path | None:
    file = getattr(sys.modules["__main__"], "__file__", None)
    return Path(file).resolve() if file else None
