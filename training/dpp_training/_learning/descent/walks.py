"""Kernels that walk an Attacker's routes against a smoothed best response to it.

That Defender knows the Attacker's strategy and reads the whole path. It keeps the posterior over
goals, and plays the softmax of what each goal would yield on the next step, as a share of the
most that any would. *Dice* are uniform random numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpp_env._base import Floats, Ints
from dpp_solver._kernels import kernel

from .position_tables import PositionTables

_NEGLIGIBLE = -12.0
_LEAST_BELIEF, _LEAST_MOVE = 1e-100, 1e-12


class Play(NamedTuple):
    """An Attacker and the temperature of its opponent."""

    tables: PositionTables
    moves: Floats
    """(positions, goals, moves) γ^θ, above 0 for every legal move."""
    strides: Floats
    """(positions, goals) the expected length of the next move."""
    mixture: Floats
    """γ_type, above 0 for every goal."""
    temperature: float


class Exploration(NamedTuple):
    goals: Floats
    """How often each type practises."""
    stray: float
    """The chance of a random move on the way to a decision."""
    follow: float
    """The chance of walking as another type would, to learn when to part from it."""
    keep: float
    """The share of a route's decisions that are kept."""


class Decisions(NamedTuple):
    positions: Ints
    goals: Ints
    beliefs: Floats
    """(decisions, goals) the Defender's posterior."""


@kernel
def fill_moves(play: Play, logits: NDArray[np.float32]) -> None:
    """Set `moves` to the softmax over the legal moves, and `strides` to match. Both start at 0."""
    legal, moves = play.tables.legal, play.moves
    size, count, width = legal.shape
    for position in range(size):
        for goal in range(count):
            row, most, total = position * count + goal, -np.inf, 0.0
            for move in range(width):
                if legal[position, goal, move] and logits[row, move] > most:
                    most = logits[row, move]
            for move in range(width):
                if legal[position, goal, move]:
                    moves[position, goal, move] = np.exp(logits[row, move] - most) + _LEAST_MOVE
                    total += moves[position, goal, move]
            for move in range(width if total else 0):
                moves[position, goal, move] /= total
                length = play.tables.weights[position, move]
                play.strides[position, goal] += moves[position, goal, move] * length


@kernel
def wander(
    play: Play, explore: Exploration, dice: Floats, belief: Floats, out: Decisions, found: int
) -> int:
    """Walk routes and add decisions to the `found` in `out`, until it is full or the dice run
    out. Returns the new count."""
    tables, moves, die = play.tables, play.moves, 0
    while die + 2 + 3 * tables.horizon <= len(dice):
        goal = leader = _draw(explore.goals, dice[die])
        if dice[die + 1] < explore.follow:
            leader = _draw(play.mixture, dice[die + 1] / explore.follow)
        position, die = 0, die + 2
        _copy(play.mixture, belief)
        for _ in range(tables.horizon):
            if found == len(out.goals):
                return found
            if tables.arrived[position, goal]:
                break
            if dice[die] < explore.keep:
                out.positions[found], out.goals[found] = position, goal
                _copy(belief, out.beliefs[found])
                found += 1
            leader = leader if play.strides[position, leader] > 0 else goal
            move = _draw(moves[position, leader], dice[die + 1])
            if dice[die + 2] < explore.stray:
                move = int(dice[die + 2] / explore.stray * moves.shape[2]) % moves.shape[2]
            if not tables.legal[position, goal, move]:
                move = _draw(moves[position, goal], dice[die + 1])
            _observe(moves, belief, goal, position, move)
            position, die = tables.successors[position, move], die + 3
    return found


@kernel
def try_moves(play: Play, at: Decisions, dice: Floats, belief: Floats, costs: Floats) -> None:
    """Fill in each legal move's cost to the end of one route. The moves of a decision share their
    row of dice, so that much of the noise cancels."""
    tables = play.tables
    for row in range(len(costs)):
        position, goal = at.positions[row], at.goals[row]
        charge = _charge(play, at.beliefs[row], goal, position)
        for move in range(costs.shape[1]):
            if tables.legal[position, goal, move]:
                _copy(at.beliefs[row], belief)
                _observe(play.moves, belief, goal, position, move)
                rest = _cost_to_go(play, belief, goal, tables.successors[position, move], dice[row])
                costs[row, move] = charge * tables.weights[position, move] + rest


@kernel
def expose(play: Play, goal: int, dice: Floats, belief: Floats, rows: Floats) -> tuple[int, int]:
    """Walk one route, and write each step's posterior times strides into `rows`. Returns the
    number of steps and the last position."""
    position = 0
    _copy(play.mixture, belief)
    for step in range(len(dice)):
        if play.tables.arrived[position, goal]:
            return step, position
        going_on = _LEAST_BELIEF  # A type that ends here takes no step, so it writes no row.
        for other in range(len(belief)):
            going_on += 0.0 if play.tables.arrived[position, other] else belief[other]
        for other in range(len(belief)):
            rows[step, other] = belief[other] / going_on * play.strides[position, other]
        move = _draw(play.moves[position, goal], dice[step])
        _observe(play.moves, belief, goal, position, move)
        position = play.tables.successors[position, move]
    return len(dice), position


@kernel
def _cost_to_go(play: Play, belief: Floats, goal: int, position: int, dice: Floats) -> float:
    tables, cost = play.tables, 0.0
    for die in dice:
        if tables.arrived[position, goal]:
            break
        cost += _charge(play, belief, goal, position) * play.strides[position, goal]
        move = _draw(play.moves[position, goal], die)
        _observe(play.moves, belief, goal, position, move)
        position = tables.successors[position, move]
    return cost + tables.distances[position, goal]


@kernel
def _charge(play: Play, belief: Floats, goal: int, position: int) -> float:
    """What this type pays for each unit of length on the next step."""
    most, total, own = _LEAST_BELIEF, _LEAST_BELIEF, 0.0
    for other in range(len(belief)):
        most = max(most, belief[other] * play.strides[position, other])
    sharpness = 1 / (most * play.temperature)
    for other in range(len(belief)):
        logit = (belief[other] * play.strides[position, other] - most) * sharpness
        weight = 1.0 if logit == 0 else np.exp(logit) if logit > _NEGLIGIBLE else 0.0
        total += weight
        own = weight if other == goal else own
    return play.tables.leak + (1 - play.tables.leak) * own / total


@kernel
def _observe(moves: Floats, belief: Floats, goal: int, position: int, move: int) -> None:
    """Bayes' rule, in place. The true goal is never ruled out by rounding."""
    belief[goal] += _LEAST_BELIEF
    total = 0.0
    for other in range(len(belief)):
        belief[other] *= moves[position, other, move]
        total += belief[other]
    for other in range(len(belief)):
        belief[other] *= 1 / total


@kernel
def _draw(probabilities: Floats, die: float) -> int:
    last = 0
    for option in range(len(probabilities)):
        if probabilities[option] > 0:
            last = option
            die -= probabilities[option]
            if die < 0:
                break
    return last


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for place in range(len(source)):
        target[place] = source[place]
