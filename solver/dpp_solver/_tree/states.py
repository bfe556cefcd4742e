"""The Defender's strategy, π̂ on Ĥ and π̃ outside it, as the certificate's states."""

import numpy as np

from dpp_env._base import Floats, Ints
from dpp_env._game import rates

from .._certificate import States
from .defaults import Defaults
from .histories import OUTSIDE, Histories


def states_of(histories: Histories, allocation: Floats, defaults: Defaults) -> States:
    """One state for each history, then one for each node. A loop leads back to where it began."""
    network, size = histories.game.network, len(histories)
    # A move has a child or an ancestor, never both.
    inside = np.maximum(histories.child, histories.ancestor)
    after_move = np.where(inside == OUTSIDE, size + histories.head, inside)
    target = np.concatenate([[0], after_move, size + network.heads])
    claims = [
        _claims(histories, allocation, defaults),
        np.nan_to_num(defaults.continuation, posinf=0.0),
    ]
    return States(
        node=np.append(histories.node, np.arange(network.num_nodes)),
        claim=np.vstack(claims),
        allocation=np.vstack([allocation, defaults.allocation]),
        first=np.arange(len(target) + 1),
        target=target,
        weight=np.ones(len(target)),
    )


def _claims(histories: Histories, allocation: Floats, defaults: Defaults) -> Floats:
    """What each type still has to pay after each history, of the least that it pays in all.

    These claims only fall along a path, so they also hold on a move back to an ancestor.
    """
    game, levels = histories.game, _moves_by_depth(histories)
    costs = game.network.weights[histories.edge, None] * rates(
        game.leak, allocation[histories.origin]
    )
    least = np.where(histories.running, np.inf, 0.0)
    for moves in reversed(levels):
        child = histories.child[moves]
        outside = defaults.continuation[histories.head[moves]]
        total = costs[moves] + np.where(child[:, None] == OUTSIDE, outside, least[child])
        total[~histories.allowed[moves]] = np.inf
        np.minimum.at(least, histories.origin[moves], total)
    claims = np.zeros_like(least)
    claims[0] = least[0]
    for moves in levels:
        moves = moves[histories.child[moves] != OUTSIDE]
        residual = np.maximum(claims[histories.origin[moves]] - costs[moves], 0.0)
        claims[histories.child[moves]] = residual * histories.continuing[moves]
    return claims


def _moves_by_depth(histories: Histories) -> list[Ints]:
    depth = [0]
    for parent in histories.parent[1:].tolist():
        depth.append(depth[parent] + 1)
    of_move = np.array(depth)[histories.origin]
    return np.split(np.argsort(of_move, kind="stable"), np.cumsum(np.bincount(of_move))[:-1])
