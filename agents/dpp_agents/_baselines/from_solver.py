"""Strategies that the solver computes."""

from dpp_env import Attacker, Defender, Game
from dpp_solver._certificate import PlanAttacker
from dpp_solver._graph import best_steiner_plans
from dpp_solver._solve import equilibrium


def equilibrium_attacker(game: Game) -> Attacker:
    return equilibrium(game).attacker


def equilibrium_defender(game: Game) -> Defender:
    return equilibrium(game).defender


def steiner_attacker(game: Game, time_limit: float | None = None) -> Attacker:
    """The best Steiner plan: some goals, drawn evenly, that share a cheapest tree of routes.

    Args:
        game: The game.
        time_limit: Seconds, after which the best plan so far is taken.

    Returns:
        The Attacker. With very many goals its tree is a good one, and maybe not the cheapest.

    Raises:
        LimitError: If the game is too large for the memory at hand.
    """
    return PlanAttacker(game, best_steiner_plans(game, time_limit))
