"""Copying someone's environment, wrappers and all, so that trying it out disturbs nothing.

`copy.deepcopy` will not do: it fails on a `Monitor`'s file, drops what a `VecNormalize` wraps,
and leaves a function that encloses the environment tied to the original.
"""

import inspect
import io
import pickle
import pkgutil
import sys
from functools import partial
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import gymnasium
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorEnv
from pettingzoo import AECEnv, ParallelEnv

from dpp_env import Game, Network
from dpp_env._envs import Adapter, ObservedGame, Opponents

_LEFT_OUT = {
    "PassiveEnvChecker": "env",
    "RecordVideo": "env",
    "HumanRendering": "env",
    "RenderCollection": "env",
    "VecVideoRecorder": "venv",
}
"""Wrappers that only film or warn, and where they keep what they wrap."""
_OUTSIDE = ("logging", "multiprocessing", "queue", "socket", "threading", "mlflow", "wandb")
_LOGGERS = ("stable_baselines3.common.logger", "tensorboard", "torch.utils.tensorboard")
_EXPORT = "dpp_export"


class OutOfReachError(Exception):
    """The environment runs in processes that cannot be asked."""


class Sink:
    """Stands in for files, loggers and opponents: it takes any call, and does nothing."""

    def __getattr__(self, name: str) -> "Sink":
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __call__(self, *arguments: Any, **named: Any) -> "Sink":
        return self

    __enter__ = __call__

    def __exit__(self, *error: Any) -> None:
        return None


def is_sb3_env(env: Any) -> bool:
    module = sys.modules.get("stable_baselines3.common.vec_env")
    return module is not None and isinstance(env, module.VecEnv)


def is_env(item: Any) -> bool:
    kinds = (gymnasium.Env, VectorEnv, ParallelEnv, AECEnv, Adapter)
    return isinstance(item, kinds) or is_sb3_env(item)


def copy_of(env: Any) -> tuple[Any, list[Any]]:
    """A copy in this process, and every environment and wrapper in it, outermost first."""
    file = io.BytesIO()
    writer = _LocalWriter(file)
    writer.dump(env)
    writer.dump(writer.layers)
    reader = _LocalReader(io.BytesIO(file.getvalue()))
    reader.shared = writer.shared
    return reader.load(), reader.load()


def to_bytes(item: Any) -> bytes:
    """What `pickle.loads` makes a copy of, in any process."""
    file = io.BytesIO()
    _Writer(file).dump(item)
    return file.getvalue()


class _Writer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.layers: list[Any] = []

    def reducer_override(self, item: Any) -> Any:
        kind = type(item)
        if isinstance(item, type | FunctionType | BuiltinFunctionType):
            return super().reducer_override(item)
        if is_env(item):
            return self._layer(item)
        outside = kind.__module__.partition(".")[0] in _OUTSIDE
        file = isinstance(item, io.IOBase) and not isinstance(item, io.BytesIO | io.StringIO)
        if outside or file or kind.__module__.startswith(_LOGGERS) or isinstance(item, Opponents):
            return Sink, ()
        if kind in self.dispatch_table:
            return NotImplemented
        try:
            return item.__reduce_ex__(pickle.HIGHEST_PROTOCOL - 1)
        except TypeError:
            return Sink, ()

    def _layer(self, env: Any) -> Any:
        names, state = [kind.__name__ for kind in type(env).__mro__], dict(vars(env))
        if names[0] in _LEFT_OUT:
            return _same, (state[_LEFT_OUT[names[0]]],)
        if "SubprocVecEnv" in names or isinstance(env, AsyncVectorEnv):
            return _same, (_brought_home(env),)
        if "ProcConcatVec" in names:
            raise OutOfReachError("SuperSuit runs it in other processes")
        if "venv" in state and state["venv"] is None:
            raise OutOfReachError(f"its {names[0]} wraps nothing")
        self.layers.append(env)
        if "class_attributes" in state:
            state["class_attributes"] = None
        return _blank, (type(env),), state, None, None, _fill


class _LocalWriter(_Writer):
    """Shares what does not change, and classes, which cloudpickle would define again."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.shared: dict[int, Any] = {}

    def persistent_id(self, item: Any) -> int | None:
        if not isinstance(item, type | ModuleType | Game | Network | ObservedGame):
            return None
        self.shared[id(item)] = item
        return id(item)


class _LocalReader(pickle.Unpickler):
    shared: dict[int, Any]

    def persistent_load(self, key: int) -> Any:
        return self.shared[key]


class _WorkerWriter(_Writer):
    """Names the script's own classes, so that the process which started this one keeps them."""

    def reducer_override(self, item: Any) -> Any:
        if (
            isinstance(item, type)
            and item.__module__ == "__main__"
            and "<" not in item.__qualname__
        ):
            return pkgutil.resolve_name, (f"__main__:{item.__qualname__}",)
        return super().reducer_override(item)


def _same(item: Any) -> Any:
    return item


def _blank(kind: type) -> Any:
    return object.__new__(kind)


def _fill(env: Any, state: dict[str, Any]) -> None:
    vars(env).update(state)
    if "class_attributes" in state:
        env.class_attributes = dict(inspect.getmembers(type(env)))


def _brought_home(env: Any) -> Any:
    """The same vector environment, with its workers' environments copied into this process."""
    if env.closed or getattr(env, "waiting", False):
        raise OutOfReachError("it is closed" if env.closed else "it is in the middle of a step")
    try:
        if is_sb3_env(env):
            env.set_attr(_EXPORT, _export)
            answers = env.env_method(_EXPORT)
        else:
            env.set_attr(_EXPORT, [_export] * env.num_envs)
            answers = env.call(_EXPORT)
    except (OSError, EOFError) as error:
        raise OutOfReachError("its workers have ended") from error
    for answer in answers:
        if isinstance(answer, str):
            raise OutOfReachError(f"its workers cannot copy it ({answer})")
    makers: list[Any] = [partial(pickle.loads, answer) for answer in answers]
    if is_sb3_env(env):
        from stable_baselines3.common.vec_env import DummyVecEnv

        return DummyVecEnv(makers)
    return SyncVectorEnv(makers)


def _export() -> bytes | str:
    """Called by a worker's loop, which alone holds the outermost wrapper. It must not raise."""
    try:
        held = sys._getframe(1).f_locals.values()
        (env,) = (item for item in held if isinstance(item, gymnasium.Env))
        file = io.BytesIO()
        _WorkerWriter(file).dump(env)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return file.getvalue()
