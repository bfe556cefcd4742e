"""Compiling the solver's inner loops with Numba, on demand and once per installation.

A kernel is a plain function over arrays that allocates nothing. Compiled without Numba's
reference counting, it costs no more to call than a C function and runs without the GIL.
"""

import hashlib
import os
import threading
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
Runner = Callable[[Callable[..., Any]], Callable[..., Any]]

_TINY = 250
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_kernels: set[Callable[..., Any]] = set()
_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Mark a function that compiled code may call. It stays callable from Python."""
    _kernels.add(function)
    return function


def compiled(function: Function) -> Function:
    """The compiled form of a kernel."""
    with _lock:
        dispatcher = _dispatcher(function, True)
    return cast(Function, dispatcher if dispatcher.overloads else partial(_first_call, dispatcher))


def _first_call(dispatcher: Any, *arguments: Any) -> Any:
    """Compile without vectorising: loops over the goals are too short to gain by it."""
    numba: Any = import_module("numba")
    with _lock:
        default, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, False
        try:
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
        finally:
            numba.config.LOOP_VECTORIZE = default
    return dispatcher(*arguments)


def interpreted(function: Function) -> Function:
    """A kernel run by Python: the same result, and sooner than Numba loads if the input is tiny."""
    return np.errstate(all="ignore")(function)


def runner(work: float) -> Runner:
    """How to run kernels on an input of this many table entries."""
    loaded = _dispatcher.cache_info().currsize > 0
    return interpreted if work <= _TINY and not loaded else compiled


@cache
def _dispatcher(function: Callable[..., Any], entry: bool) -> Any:
    """A copy of a kernel for Numba, in which the kernels that it calls are such copies too."""
    numba: Any = import_module("numba")
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(scope.get(name), FunctionType) and scope[name] in _kernels:
            scope[name] = _dispatcher(scope[name], False)
    copy = FunctionType(function.__code__, scope, function.__name__)
    if not entry:
        inner = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(copy)
        # Numba would compile it again for each constant that is passed to it.
        typed = inner.get_call_template
        inner.get_call_template = lambda args, kws: typed([*map(numba.types.unliteral, args)], kws)
        return inner
    package = function.__module__.partition(".")[0]
    default, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder(package))
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(copy)
    except RuntimeError:  # No folder is writable: compile in every process.
        return numba.njit(nogil=True, **_OPTIONS)(copy)
    finally:
        numba.config.CACHE_DIR = default


@cache
def cache_folder(package: str = "dpp_solver") -> Path:
    """Where a package's compiled kernels are kept.

    Numba notices a change only in the file of the function called from Python, so the folder is
    named after the text of each part of the package that holds a kernel, with its constants.
    """
    top = Path(str(import_module(package).__file__)).parent
    digest = hashlib.sha256(f"{top} {version('numba')}".encode() + Path(__file__).read_bytes())
    for part in sorted(top.iterdir()):
        sources = [part] if part.suffix == ".py" else sorted(part.rglob("*.py"))
        if b"@kernel" in (text := b"".join(source.read_bytes() for source in sources)):
            digest.update(text)
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(root or "~/.cache").expanduser() / "dpp-env" / digest.hexdigest()[:16]
