"""What sampled routes tell an Attacker about its cost against a best response."""

import numpy as np
from numpy.typing import NDArray

from dpp_env._base import Floats
from dpp_solver._kernels import compiled

from .position_tables import PositionTables
from .walks import Decisions, Exploration, Play, expose, fill_moves, try_moves, wander


def play_of(
    tables: PositionTables, logits: NDArray[np.float32], mixture: Floats, temperature: float
) -> Play:
    """`logits` has a row for each position and goal."""
    moves, strides = np.zeros(tables.legal.shape), np.zeros(tables.arrived.shape)
    play = Play(tables, moves, strides, mixture, temperature)
    compiled(fill_moves)(play, logits)
    return play


def decisions(play: Play, explore: Exploration, count: int, rng: np.random.Generator) -> Decisions:
    """Decisions met along sampled routes."""
    belief, found = np.empty(len(play.mixture)), 0
    positions, goals = np.empty((2, count), np.int64)
    out = Decisions(positions, goals, np.empty((count, len(belief))))
    while found < count:
        dice = rng.random(32 * play.tables.horizon)
        found = compiled(wander)(play, explore, dice, belief, out, found)
    return out


def move_costs(play: Play, at: Decisions, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """One sample of each move's cost to the end, and of each decision's under the policy."""
    costs = np.zeros((len(at.goals), play.moves.shape[2]))
    dice = rng.random((len(costs), play.tables.horizon))
    compiled(try_moves)(play, at, dice, np.empty(len(play.mixture)), costs)
    return costs, (costs * play.moves[at.positions, at.goals]).sum(axis=1)


def goal_costs(play: Play, routes: int, rng: np.random.Generator) -> Floats:
    """Each type's mean cost against the smoothed response."""
    goals = np.repeat(np.arange(len(play.mixture)), routes)
    starts = Decisions(np.zeros_like(goals), goals, np.tile(play.mixture, (len(goals), 1)))
    return play.tables.allocation + move_costs(play, starts, rng)[1].reshape(-1, routes).mean(
        axis=1
    )


def exposures(play: Play, routes: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """`(rows, rest)` such that, for any mixture γ, `Σ max(rows * γ) + rest · γ` estimates the cost
    against an exact best response. A row is one sampled step, with an entry for each goal."""
    tables, mixture, walk = play.tables, play.mixture, compiled(expose)
    belief, steps = np.empty(len(mixture)), np.empty((tables.horizon, len(mixture)))
    blocks, rest = [], tables.allocation.copy()
    for goal, chance in enumerate(mixture):
        for dice in rng.random((routes, tables.horizon)):
            count, last = walk(play, goal, dice, belief, steps)
            blocks.append(steps[:count] * (chance / routes))
            rest[goal] += tables.distances[last, goal] / routes
    rows = np.concatenate(blocks) / mixture
    return (1 - tables.leak) * rows, rest + tables.leak * rows.sum(axis=0)
