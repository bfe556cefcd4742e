"""The sizes of a game, measured by playing it, which free the learners from the map's units."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dpp_env._base import Floats

ATTACKER, DEFENDER = "attacker_0", "defender_0"

MakeEnv = Callable[[int], Any]
"""Gives a `parallel_vector_env` of so many copies, with `features=False` and no clock."""

COPIES_PER_GOAL = 8
_FAR = 10.0
"""A goal this many times dearer than the cheapest sets no scale."""


class Scale(NamedTuple):
    unit: float
    """The mean length of a move on a direct walk to a goal. Other lengths are in this unit."""
    moves: float
    """The mean number of moves of such a walk."""
    cost: float
    """The least that such a walk costs, if its goal is always defended."""
    distance: float
    """The length that 1 stands for in the feature `distances`."""
    leak: float
    """The share of a move's length that is paid when another goal is defended."""
    drawn: bool
    """Whether the Attacker has no choice of goal."""


class _Walks(NamedTuple):
    """One entry for each copy."""

    fees: Floats
    """The cost of the goal step."""
    lengths: Floats
    """The cost of the moves, but for the one that met the step limit."""
    totals: Floats
    moves: Floats
    distances: Floats
    """The feature, from the start to the goal."""
    drawn: bool


def measure(make_env: MakeEnv, goals: int) -> Scale:
    """Walk to each goal by the moves of least `detours`: once defended, and once not."""
    env = make_env(COPIES_PER_GOAL * goals)
    defended, missed = _walk(env, goals, 0), _walk(env, goals, 1)
    near = defended.drawn | (defended.totals <= _FAR * (defended.totals.min() or np.inf))
    lengths = defended.totals - defended.fees
    unit = _ratio(lengths[near].sum(), defended.moves[near].sum()) or 1.0
    return Scale(
        unit=unit,
        moves=max(float(defended.moves[near].mean()), 1.0),
        cost=float(defended.totals.min()) / unit or 1.0,
        distance=_ratio(lengths.sum(), defended.distances.sum()) / unit,
        leak=_ratio(missed.lengths.sum(), defended.lengths.sum()),
        drawn=defended.drawn,
    )


def _walk(env: Any, goals: int, shift: int) -> _Walks:
    """An episode in each copy, with the Defender's pick `shift` places after the goal."""
    layout, copies, rng = env.layout("attacker"), np.arange(env.num_envs), np.random.default_rng(0)
    env.reset(seed=0)
    first = env.observe(ATTACKER)
    seen, rewards, ended, _, infos = env.step({ATTACKER: copies % goals, DEFENDER: 0 * copies})
    walking, fees = ~ended[ATTACKER], rewards[DEFENDER]
    chosen = np.where(walking, seen[ATTACKER]["goal"], infos[ATTACKER]["goal"])
    lengths, totals, moves = np.zeros(len(copies)), fees.copy(), np.zeros(len(copies))
    while walking.any():
        whole = env.observe(ATTACKER)
        detours = whole["observation"][:, layout["detours"]]
        # Ties are broken at random, or a loop of free moves could hold the walk for ever.
        order = detours + 1e-6 * rng.random(detours.shape) - 2.0 * whole["action_mask"]
        actions = {ATTACKER: order.argmin(axis=1), DEFENDER: (chosen + shift) % goals}
        _, rewards, ended, _, infos = env.step(actions)
        lengths += rewards[DEFENDER] * (walking & ~infos[ATTACKER]["out_of_time"])
        totals += rewards[DEFENDER] * walking
        moves += walking
        walking &= ~ended[ATTACKER]
    distances = first["observation"][:, layout["distances"]][copies, chosen]
    return _Walks(fees, lengths, totals, moves, distances, bool(first["action_mask"][0].sum() == 1))


def _ratio(part: Any, whole: Any) -> float:
    return float(part / whole) if whole else 0.0
