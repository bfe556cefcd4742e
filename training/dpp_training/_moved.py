"""Earlier homes of classes and functions, which users' pickles and settings still name."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# Old module: (new module, its names). `a>b` is a name that changed.
MOVED = {
    "_agents": ("._runs.agents", "LearnedAttacker LearnedDefender"),
    "_experiment._results": ("._experiment.results", "Summary Curve Result Failure Experiment"),
    "_experiment._running": ("._experiment.running", "run_experiment"),
    "_progress": ("._loop.progress", "TrainingProgress"),
    "_record": ("._runs.record", "Record"),
    "_run": ("._runs.run", "Run load_run"),
    "_settings": ("._runs.settings", "Settings"),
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
