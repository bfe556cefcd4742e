"""Every built-in strategy, by the name that the command line takes."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from dpp_env import Attacker, Defender, Game
from dpp_env._strategies import ClosestGoalDefender, ShortestPathAttacker

from .from_solver import equilibrium_attacker, equilibrium_defender, steiner_attacker
from .observers import BoltzmannObserver, ObserverDefender, SigmoidObserver
from .planners import AmbiguousAttacker, DecoyAttacker, TargetAttacker
from .simple import UniformDefender

ATTACKERS: Mapping[str, Callable[[Game], Attacker]] = MappingProxyType(
    {
        "shortest-path": ShortestPathAttacker,
        "decoy": DecoyAttacker,
        "target": TargetAttacker,
        "ambiguous": AmbiguousAttacker,
        "steiner": steiner_attacker,
        "equilibrium": equilibrium_attacker,
    }
)

DEFENDERS: Mapping[str, Callable[[Game], Defender]] = MappingProxyType(
    {
        "closest": ClosestGoalDefender,
        "uniform": UniformDefender,
        "boltzmann": lambda game: ObserverDefender(BoltzmannObserver(game)),
        "sigmoid": lambda game: ObserverDefender(SigmoidObserver(game)),
        "boltzmann-likeliest": lambda game: ObserverDefender(BoltzmannObserver(game), True),
        "sigmoid-likeliest": lambda game: ObserverDefender(SigmoidObserver(game), True),
        "equilibrium": equilibrium_defender,
    }
)
