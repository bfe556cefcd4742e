"""Strategies that a user wrote, named as module:object or file.py:object."""

import importlib
import inspect
import runpy
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dpp_env import InputError

if TYPE_CHECKING:
    from dpp_env import Game


def load_strategy(text: str, side: str, game: "Game") -> Any:
    """The object itself or, from a class or function, what it makes of the game."""
    from dpp_env._strategies import METHODS

    module, _, name = text.rpartition(":")
    methods = METHODS[side]
    try:
        with redirect_stdout(sys.stderr):
            found = _member(module, name)
            if inspect.isclass(found) or (callable(found) and not hasattr(found, methods[0])):
                found = found(game) if _wants_game(found) else found()
    except (Exception, SystemExit) as error:
        raise InputError(f"{text}: {_describe(error, [module])}") from error
    for method in methods:
        if not callable(getattr(found, method, None)):
            raise InputError(f"{text}: this is no {side.capitalize()}: it has no method {method}")
    return found


@contextmanager
def blaming(texts: Iterable[str | None]) -> Iterator[None]:
    """An exception that passed through the module of one of these strategies is bad input."""
    modules = [text.rpartition(":")[0] for text in texts if text and ":" in text]
    try:
        yield
    except Exception as error:
        if _last_place(error, modules) is None:
            raise
        raise InputError(_describe(error, modules)) from error


def _member(module: str, name: str) -> Any:
    is_file = module.endswith(".py")
    folder = str(Path(module).absolute().parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    members = runpy.run_path(module) if is_file else vars(importlib.import_module(module))
    if name in members:
        return members[name]
    if not is_file and hasattr(sys.modules[module], name):
        return getattr(sys.modules[module], name)
    raise InputError(f"{module} defines no {name!r}")


def _wants_game(factory: Any) -> bool:
    try:
        inspect.signature(factory).bind(None)
    except TypeError:
        return False
    return True


def _last_place(error: BaseException, modules: list[str]) -> str | None:
    places = [
        f"{frame.f_code.co_filename}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") in modules or frame.f_code.co_filename in modules
    ]
    return places[-1] if places else None


def _describe(error: BaseException, modules: list[str]) -> str:
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    place = _last_place(error, modules)
    return f"{place}: {cause}" if place else cause
