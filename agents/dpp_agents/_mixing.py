"""Mixtures of strategies."""

from collections.abc import Iterable, Sequence

from dpp_env import Attacker, Defender, load_game
from dpp_env._scenarios import GameSource
from dpp_env._strategies import MixedAttacker, MixedDefender


def mix_attackers(
    game: GameSource, strategies: Iterable[Attacker], weights: Sequence[float] | None = None
) -> Attacker:
    """The Attacker that secretly draws one of `strategies` and plays it for the whole episode.

    This is not the mean of their moves, which would switch between members along the way.

    Args:
        game: Anything that `load_game` takes.
        strategies: Attackers for that game, mixtures included. They must not change afterwards.
        weights: One for each, scaled to sum to 1. By default they are even.

    Returns:
        A strategy to judge or to play against, with the attributes `strategies` and `weights`.
        Its `max_cycles` is the least that a member of positive weight has.

    Raises:
        InputError: If a member is no Attacker, or the weights are not usable.

    Example:
        >>> game = dpp_env.load_game("fork")
        >>> to_a, to_b = (dpp_agents.TargetAttacker(game, choice) for choice in ([1, 0], [0, 1]))
        >>> mixture = dpp_agents.mix_attackers(game, [to_a, to_b], [3, 1])
        >>> mixture.goal_probabilities()
        [0.75, 0.25]
    """
    return MixedAttacker(load_game(game), strategies, weights)


def mix_defenders(
    game: GameSource, strategies: Iterable[Defender], weights: Sequence[float] | None = None
) -> Defender:
    """The Defender that secretly draws one of `strategies` and plays it for the whole episode.

    Its picks do not change the path, so it allocates the weighted mean of their allocations.

    Args:
        game: Anything that `load_game` takes.
        strategies: Defenders for that game, mixtures included.
        weights: One for each, scaled to sum to 1. By default they are even.

    Returns:
        A strategy to judge or to play against, with the attributes `strategies` and `weights`.
        It has the longest `memory` and the least `max_cycles` of its members of positive weight.

    Raises:
        InputError: If a member is no Defender, or the weights are not usable.

    Example:
        >>> game = dpp_env.load_game("fork")
        >>> both = [dpp_agents.ClosestGoalDefender(game), dpp_agents.UniformDefender(game)]
        >>> dpp_agents.mix_defenders(game, both).allocation([game.start])
        [0.75, 0.25]
    """
    return MixedDefender(load_game(game), strategies, weights)
