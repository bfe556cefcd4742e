"""Every Attacker against every Defender."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count, product
from typing import TYPE_CHECKING, Any

from dpp_env import Attacker, Defender, Game, InputError, load_game
from dpp_env._base import located
from dpp_env._scenarios import GameSource
from dpp_solver import Figure, Report, evaluate
from dpp_solver._judge import cost_between, solved

from ._baselines import ATTACKERS, DEFENDERS

if TYPE_CHECKING:
    from dpp_solver import Solution


@dataclass(frozen=True)
class Comparison:
    game: Game
    value: Figure
    attackers: Mapping[str, Report]
    """Each against its best response."""
    defenders: Mapping[str, Report]
    costs: Mapping[tuple[str, str], Figure]
    """What the Attacker pays, by (Attacker, Defender). This is not an exploitability."""


def compare(
    game: GameSource,
    attackers: Mapping[str, Attacker] | None = None,
    defenders: Mapping[str, Defender] | None = None,
    *,
    solution: "Solution | None" = None,
    time_limit: float | None = 2.0,
    seed: int = 0,
    progress: Callable[[int, int, str], None] | None = None,
) -> Comparison:
    """Judge each strategy, then each pair. A side that is left out is all the built-in ones.

    `time_limit` is the most seconds for each strategy and each pair. `progress` gets the number
    of those that are done, their total, and the name of the next.
    """
    for side, entrants in (("attackers", attackers), ("defenders", defenders)):
        if entrants is not None and not isinstance(entrants, Mapping):
            raise InputError(f"{side} must be a mapping from names to strategies")
    game = load_game(game)
    solution = solved(game, solution)
    if attackers is None:
        attackers = _built_in(game, ATTACKERS, solution.attacker)
    if defenders is None:
        defenders = _built_in(game, DEFENDERS, solution.defender)
    total, done = (len(attackers) + 1) * (len(defenders) + 1) - 1, count()

    def judged(name: str, judge: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
        if progress:
            progress(next(done), total, name)
        with located(name):
            return judge(game, *arguments, **named, time_limit=time_limit, seed=seed)

    moving = {a: judged(a, evaluate, attackers[a], solution=solution) for a in attackers}
    allocating = {d: judged(d, evaluate, None, defenders[d], solution=solution) for d in defenders}
    costs = {
        (a, d): judged(
            f"{a} against {d}", cost_between, attackers[a], defenders[d], moving[a], allocating[d]
        )
        for a, d in product(attackers, defenders)
    }
    value = evaluate(game, solution=solution).figures["value"]
    return Comparison(game, value, moving, allocating, costs)


def _built_in(game: Game, makers: Mapping[str, Callable[[Game], Any]], optimal: Any) -> Any:
    return {name: optimal if name == "equilibrium" else make(game) for name, make in makers.items()}
