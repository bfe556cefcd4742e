"""The simplest Defender, who is there before any search."""

import numpy as np

from dpp_env import Game
from dpp_env._base import Ints

from ..._certificate import States


def corner_defender(game: Game, starts: Ints) -> tuple[States, float]:
    """One who draws a goal and allocates to it for ever, and what it secures at the first start."""
    distance = game.distances[starts]
    if game.prior is None:
        odds = np.divide(1.0, distance, out=np.zeros_like(distance), where=distance > 0)
    else:
        odds = np.eye(game.num_goals)[(distance * game.prior).argmax(axis=1)]
    total = odds.sum(axis=1, keepdims=True)
    odds /= np.where(total > 0, total, 1.0)
    states = States(
        node=np.zeros(0, np.int64),
        claim=np.zeros((0, game.num_goals)),
        allocation=np.zeros((0, game.num_goals)),
        first=np.arange(len(starts) + 1) * game.num_goals,
        target=np.tile(-1 - np.arange(game.num_goals), len(starts)),
        weight=odds.ravel(),
    )
    reached = distance[0] < np.inf
    share = (1 - game.leak) * odds[0, reached] + game.leak
    paid = share * distance[0, reached] + np.array(game.allocation)[reached]
    return states, float(paid.min() if game.prior is None else paid @ game.prior)
