"""Earlier homes of classes and functions, which users' pickles and settings still name."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# Old module: (new module, its names). `a>b` is a name that changed.
MOVED = {
    "_checker": ("._certificate.checker", "Bounds Checked>ProvedBounds"),
    "_judge._asking": (
        "dpp_env._strategies.checked",
        "AskedAttacker>CheckedAttacker AskedDefender>CheckedDefender",
    ),
    "_judge._attacker": (
        "._judge.attacker.metrics",
        "AttackerMetrics attacker_metrics worst_case_cost",
    ),
    "_judge._defender": ("._judge.defender.guarantee", "guaranteed_cost"),
    "_judge._evaluate": ("._judge.evaluation", "evaluate"),
    "_judge._figure": ("._judge.figure", "Figure"),
    "_judge._report": ("._judge.report", "Report"),
    "_judge._response": (
        "._judge.response",
        "BestResponse PosteriorDefender best_response",
    ),
    "_players": ("._certificate.players", "_Memo _Player PlanAttacker StateDefender"),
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
