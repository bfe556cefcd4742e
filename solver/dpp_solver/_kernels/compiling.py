"""Compiling kernels on demand, and once per installation.

A kernel is a plain function over arrays that allocates nothing. Compiled without Numba's
reference counting, it costs no more to call than a C function and runs without the GIL.
"""

import gc
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from .cache import cache_folder, forgive_faults, is_writable

Function = TypeVar("Function", bound=Callable[..., Any])
Runner = Callable[[Callable[..., Any]], Callable[..., Any]]

_TINY = 250
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_NEEDLESS = ("LOOP_VECTORIZE", "LLVM_REFPRUNE_PASS")
"""Optimisations that only cost time: kernels vectorise their own loops, and count no references."""
_kernels: set[Callable[..., Any]] = set()
_ready: dict[Callable[..., Any], Any] = {}
_lock = threading.RLock()


def kernel(function: Function) -> Function:
    """Mark a function that compiled code may call. It stays callable from Python."""
    _kernels.add(function)
    return function


def compiled(function: Function) -> Function:
    """The compiled form of a kernel; the interpreted one under `NUMBA_DISABLE_JIT`."""
    if function in _ready:
        return cast(Function, _ready[function])
    return (
        cast(Function, partial(_first_call, function)) if can_compile() else interpreted(function)
    )


def interpreted(function: Function) -> Function:
    """A kernel run by Python: the same result, and sooner than Numba loads if the input is tiny."""
    return np.errstate(all="ignore")(function)


def runner(work: float) -> Runner:
    """How to run kernels on an input of this many table entries."""
    return interpreted if work <= _TINY and not _ready else compiled


def can_compile() -> bool:
    """Whether Numba is switched on."""
    return not import_module("numba").config.DISABLE_JIT


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether a kernel has been compiled before, so that it only needs loading."""
    folder = cache_folder(function.__module__.partition(".")[0])
    version = f"py{sys.version_info.major}{sys.version_info.minor}"
    with suppress(OSError):
        return function in _ready or any(folder.glob(f"*/*.{function.__name__}-*{version}*.nbc"))
    return False


def dedicate_process() -> None:
    """Speed up compiling by a quarter, in ways that suit only a process that does nothing else.

    Numba works out the type of a call such as `a + b` anew at each of its thousands of uses.
    """
    gc.disable()
    function_type: Any = import_module("numba.core.types.functions").BaseFunction
    resolve, known = function_type.get_call_type, {}

    def get_call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
        key = function, context, *args, *dict(kws).items()
        if key not in known:
            known[key] = resolve(function, context, args, kws)
        return known[key]

    function_type.get_call_type = get_call_type


def _first_call(function: Callable[..., Any], *arguments: Any) -> Any:
    numba: Any = import_module("numba")
    with _lock:
        dispatcher = _entry(function)
        defaults = {name: getattr(numba.config, name) for name in _NEEDLESS}
        vars(numba.config).update(dict.fromkeys(_NEEDLESS, False))
        try:
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
        finally:
            vars(numba.config).update(defaults)
        _ready[function] = dispatcher
    return dispatcher(*arguments)


@cache
def _entry(function: Callable[..., Any]) -> Any:
    """The dispatcher of a kernel that Python calls."""
    numba: Any = import_module("numba")
    dispatcher = numba.njit(nogil=True, pipeline_class=_pipeline(True), **_OPTIONS)(_copy(function))
    folder = cache_folder(function.__module__.partition(".")[0])
    default, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        if is_writable(folder):  # Else Numba would pick another, where it cannot tell stale code.
            with suppress(RuntimeError, OSError):
                dispatcher.enable_caching()
                forgive_faults(dispatcher._cache)
    finally:
        numba.config.CACHE_DIR = default
    return dispatcher


@cache
def _inner(function: Callable[..., Any]) -> Any:
    """The dispatcher of a kernel that another kernel calls."""
    numba: Any = import_module("numba")
    options = {"no_cpython_wrapper": True, "pipeline_class": _pipeline(False), **_OPTIONS}
    inner = numba.njit(**options)(_copy(function))
    typed = inner.get_call_template

    def general(kind: Any) -> Any:
        """Numba would compile it again for each constant, and each width of integer."""
        return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)

    inner.get_call_template = lambda args, kws: typed([*map(general, args)], kws)
    return inner


def _copy(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of a kernel for Numba, in which the kernels that it calls are such copies too."""
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(scope.get(name), FunctionType) and scope[name] in _kernels:
            scope[name] = _inner(scope[name])
    return FunctionType(function.__code__, scope, function.__name__)


@cache
def _pipeline(entry: bool) -> type:
    """Numba's compiler, made to optimise and assemble each entry once, with all that it calls.

    Left alone it does both for every inner kernel, and again at each level of calls above it.
    """
    base: Any = import_module("numba.core.compiler").Compiler

    class Compiler(base):
        def define_pipelines(self) -> Any:
            import_module(".instructions", __package__)
            state = self.state
            state.targetctx.refresh()
            state.typingctx.refresh()
            library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
            library.enable_object_caching()
            if entry:
                library._optimize_final_module = partial(
                    _optimise_whole, library, library._optimize_final_module
                )
            else:
                library._optimize_final_module = lambda: None
                library._finalize_final_module = lambda: setattr(library, "_finalized", True)
                state.targetctx = state.targetctx.subtarget(get_executable=_no_executable)
            state.library = library
            return super().define_pipelines()

    return Compiler


def _optimise_whole(library: Any, optimise: Callable[[], None]) -> None:
    """Hide the inner kernels first, so that LLVM drops the many arguments that they never read."""
    for function in library.get_defined_functions():
        if function.linkage.name == "linkonce_odr":
            function.linkage = "internal"
    optimise()


def _no_executable(library: Any, *_: Any) -> Any:
    """Python never calls an inner kernel. Numba only needs a distinct built-in to stand for it."""
    library.finalize()
    return [].copy
