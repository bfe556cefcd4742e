"""Every built-in strategy, by the name that the command line takes."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from dpp_env import Attacker, Defender, Game
from dpp_env._strategies import ClosestGoalDefender, ShortestPathAttacker

from .from_solver import equilibrium_attacker, equilibrium_defender, steiner_attacker
from .observers import BoltzmannObserver, ObserverDefender, SigmoidObserver
from .planners import AmbiguousAttacker, DecoyAttacker, TargetAttacker
from .simple import UniformDefender

if TYPE_CHECKING:
    from dpp_solver import Solution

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


def built_in(game: Game, side: str, name: str, solution: "Solution") -> Any:
    """A named strategy that does not solve again, nor take much longer than a stopped solve did."""
    if name == "equilibrium":
        return getattr(solution, side)
    if name == "steiner" and solution.stopped_by:
        return steiner_attacker(game, max(solution.seconds, 1.0))
    return (ATTACKERS if side == "attacker" else DEFENDERS)[name](game)
