"""Earlier homes of classes and functions, which users' pickles and settings still name."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# Old module: (new module, its names). `a>b` is a name that changed.
MOVED = {
    "_from_policy": (
        "._policies.from_policy",
        "PolicyDefender BatchedPolicyDefender PolicyAttacker BatchedPolicyAttacker "
        "attacker_from_policy defender_from_policy",
    ),
    "_from_solver": ("._baselines.from_solver", "steiner_attacker"),
    "_function_policy": ("._policies.function_policy", "FunctionPolicy"),
    "_model_policy": ("._policies.model_policy", "ModelPolicy"),
    "_observers": (
        "._baselines.observers",
        "Observer BoltzmannObserver SigmoidObserver ObserverDefender",
    ),
    "_planners": ("._baselines.planners", "DecoyAttacker TargetAttacker AmbiguousAttacker"),
    "_readers": ("._policies.readers", "Reader"),
    "_simple": ("._baselines.simple", "UniformDefender"),
}


def _find(old: str, name: str) -> Any:
    home, names = MOVED[old]
    for spellings in (entry.split(">") for entry in names.split()):
        if spellings[0] == name:
            return getattr(import_module(home, __package__), spellings[-1])
    raise AttributeError(name)


for _old in MOVED:
    _alias = sys.modules[f"{__package__}.{_old}"] = ModuleType(f"{__package__}.{_old}")
    vars(_alias)["__getattr__"] = partial(_find, _old)
