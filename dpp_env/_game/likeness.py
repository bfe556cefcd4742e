"""Whether what was made for one game holds in another."""

import numpy as np

from .game import Game
from .variants import VARIANTS


def numbered_alike(game: Game, other: object) -> bool:
    """False if `other` is a game in which the numbers of edges or goals mean something else."""
    if other is game or not isinstance(other, Game):
        return True
    return (game.start, game.goals) == (other.start, other.goals) and _same_edges(game, other)


def difference(game: Game, other: Game) -> str | None:
    """The first of "map", "start" and "goals" in which two games differ. The variant may."""
    if not _same_edges(game, other) or (game.network.weights != other.network.weights).any():
        return "map"
    if game.start != other.start:
        return "start"
    return "goals" if game.goals != other.goals else None


def same_game(game: Game, other: Game) -> bool:
    """Whether two games have the same rules and the same numbering."""
    ours, theirs = ([getattr(one, key) for key in VARIANTS] for one in (game, other))
    return game is other or (ours == theirs and difference(game, other) is None)


def _same_edges(game: Game, other: Game) -> bool:
    ours, theirs = game.network, other.network
    return (
        ours.labels == theirs.labels
        and np.array_equal(ours.indptr, theirs.indptr)
        and np.array_equal(ours.heads, theirs.heads)
    )
