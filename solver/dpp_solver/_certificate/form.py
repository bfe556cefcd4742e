"""Whether a certificate describes two strategies at all. The checker's kernels rely on this."""

import numpy as np
from numpy.typing import ArrayLike

from dpp_env import Game
from dpp_env._base import Floats, Ints

from .arrays import Plans, States, first_rows

_RANGE = 1e100
"""Masses and weights lie within this factor of 1, so that their products stay finite."""


class Malformed(ValueError):
    """The arrays of a certificate are not a pair of strategies for this game."""


def _require(holds: ArrayLike, fault: str) -> None:
    if not np.all(holds):
        raise Malformed(fault)


def _rounding(game: Game) -> float:
    """How far probabilities may sum from 1. The checker's bounds allow for it."""
    return float(np.finfo(float).eps) * (game.num_goals + 4)


def _within(numbers: Ints, low: int, high: int | Ints) -> bool:
    return bool(((low <= numbers) & (numbers < high)).all())


def _owners(first: Ints, groups: int, items: int, fault: str) -> Ints:
    """The group of each item, where group i has items `first[i]` to `first[i + 1] - 1`."""
    _require(first.shape == (groups + 1,) and _within(first, 0, items + 1), fault)
    _require(first[0] == 0 and first[-1] == items and (np.diff(first) >= 0).all(), fault)
    return np.repeat(np.arange(groups), np.diff(first))


def _ordinary(numbers: Floats) -> bool:
    return bool(((numbers == 0) | ((numbers > 1 / _RANGE) & (numbers < _RANGE))).all())


def check_distances(game: Game) -> None:
    """No route is shorter than `game.distances` says: no edge is a short cut."""
    network, distance = game.network, game.distances
    onward = (network.weights[:, None] + distance[network.heads]) * (1 + np.finfo(float).eps)
    _require(distance[network.tails] <= onward, "an edge is shorter than the distances allow")
    _require(distance[game.goal_indices].diagonal() == 0, "a goal is not at distance 0 of itself")


def check_plans(game: Game, plans: Plans, starts: Ints) -> None:
    network, count, branches = game.network, len(plans.node), len(plans.edge)
    sizes = "the Attacker's arrays disagree in size"
    _require(plans.mass.shape == (count, game.num_goals) and count >= len(starts), sizes)
    _require(len(plans.child) == len(plans.weight) == branches, sizes)
    owner = _owners(plans.first, count, branches, sizes)
    _require(_within(plans.node, 0, network.num_nodes), "a plan is at no node of the map")
    _require(_within(plans.edge, 0, network.num_edges), "a plan takes an edge that the map lacks")
    _require(_within(plans.child, 0, owner), "a plan does not lead to an earlier plan")
    _require(network.tails[plans.edge] == plans.node[owner], "a plan takes another node's edge")
    _require(network.heads[plans.edge] == plans.node[plans.child], "a plan skips to another node")
    _require(_ordinary(plans.mass) and _ordinary(plans.weight), "a plan has an impossible weight")
    _require(plans.node[-len(starts) :] == starts, "the Attacker does not begin at the start")
    chosen = plans.mass[-len(starts) :]
    slack = _rounding(game)
    _require(abs(chosen.sum(axis=1) - 1) <= slack, "the goals' probabilities do not sum to 1")
    if game.prior is not None:
        _require(abs(chosen - game.prior) <= slack * chosen, "the goals do not follow the prior")
    for goal, mass in zip(game.goal_indices, plans.mass.T, strict=True):
        supply = np.bincount(owner, plans.weight * mass[plans.child], count)
        _require((supply > 0) | (mass == 0) | (plans.node == goal), "a plan strands a type")


def check_states(game: Game, states: States, starts: Ints) -> None:
    network, count, goals = game.network, len(states.node), game.num_goals
    sizes = "the Defender's arrays disagree in size"
    _require(states.claim.shape == states.allocation.shape == (count, goals), sizes)
    _require(len(states.target) == len(states.weight), sizes)
    _require(_within(states.node, 0, network.num_nodes), "a state is at no node of the map")
    rows = first_rows(network, states, len(starts))
    owner = _owners(states.first, int(rows[-1]), len(states.target), sizes)
    _require(_within(states.target, -goals, count), "a jump leads to no state")
    degree = np.diff(rows)
    edges = np.arange(rows[0], rows[-1]) + np.repeat(
        network.indptr[states.node] - rows[:-1], degree
    )
    arrival = np.concatenate([starts, network.heads[edges]])[owner]
    real = states.target >= 0
    _require(states.node[states.target[real]] == arrival[real], "a jump leads to another node")
    slack = _rounding(game)
    _require(states.weight >= 0, "a jump has an impossible weight")
    _require(np.bincount(owner, states.weight) <= 1 + slack, "a row's jumps sum to more than 1")
    _require(states.allocation >= 0, "an allocation has an impossible share")
    _require(abs(states.allocation.sum(axis=1) - 1) <= slack, "an allocation does not sum to 1")
    _require(np.isfinite(states.claim) & (states.claim >= 0), "a claim is no possible cost")
