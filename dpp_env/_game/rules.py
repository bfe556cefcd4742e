"""The rules of the game, for one episode or a batch of them."""

from typing import Any, Literal, NamedTuple

import numpy as np

from .._base import Floats, InputError, Ints, whole_number
from .game import Game
from .transition_tables import CHOOSING, TransitionTables
from .transitions import rates, shortest_hops

Side = Literal["attacker", "defender"]


class State(NamedTuple):
    """Three integers, or three integer arrays with one entry per episode."""

    goals: Any
    """θ as a place in `game.goals`; -1 until it is chosen or drawn."""
    edges: Any
    """The last edge; `CHOOSING` before the goal step and -1 between it and the first move."""
    steps: Any
    """t: the number of moves made; -1 before the goal step."""


class Rules:
    """Every operation here is a look-up or arithmetic, so it serves numbers and arrays alike."""

    def __init__(self, game: Game, max_cycles: int | None = None) -> None:
        self.game = game
        self.tables = TransitionTables(game)
        self.num_actions = self.tables.num_actions
        self.max_cycles = default_max_cycles(game) if max_cycles is None else max_cycles

    @property
    def max_cycles(self) -> int:
        """The most moves in an episode. The goal step is not a move."""
        return self._max_cycles

    @max_cycles.setter
    def max_cycles(self, limit: int) -> None:
        self._max_cycles = whole_number(limit, "max_cycles")

    def start(self, size: int, rng: np.random.Generator) -> State:
        """`size` new episodes. With a prior, chance draws their goals."""
        prior = self.game.prior
        goals = np.full(size, -1) if prior is None else sample(np.tile(prior, (size, 1)), rng)
        return State(goals, np.full(size, CHOOSING), np.full(size, -1))

    def step(self, state: State, actions: Any, picks: Any) -> tuple[State, Any, Any]:
        """The next state, the Attacker's cost and whether the episode has ended.

        `actions` are the Attacker's, from 0 to `num_actions`; the last is never legal. `picks` are
        the Defender's goals. A leak is charged at its expectation, so the Defender is told nothing.
        """
        tables = self.tables
        goals, edges, steps = state
        choosing = edges == CHOOSING
        edges = tables.successors[tables.places[edges], goals, actions]
        goals = goals + (tables.choices[goals, actions] - goals) * choosing
        nodes, steps = tables.places[edges], steps + 1
        out_of_time = steps >= self._max_cycles
        costs = (
            tables.weights[edges] * rates(self.game.leak, picks == goals)
            + tables.allocation[goals] * choosing
            + self.game.distances[nodes, goals] * out_of_time
        )
        arrived = nodes == self.game.goal_indices[goals]
        return State(goals, edges, steps), costs, arrived | out_of_time

    def masks(self, state: State) -> Any:
        """The Attacker's legal actions, as a fresh int8 array."""
        return self.tables.legal[self.tables.places[state.edges], state.goals, :-1].copy()

    def require_legal(self, side: Side, state: State, actions: Ints) -> None:
        """Raise unless the masks allow every action of a batch."""
        if side == "attacker":
            places = self.tables.places[state.edges]
            legal = self.tables.legal[places, state.goals, self.in_range(actions)] > 0
        else:
            legal = (state.steps < 0) | ((actions >= 0) & (actions < self.game.num_goals))
        if not legal.all():
            raise InputError(f"the {side}'s action {actions[legal.argmin()]} is illegal here")

    def in_range(self, actions: Ints) -> Ints:
        """The Attacker's actions, with any outside its space replaced by the one never legal."""
        return np.where((actions >= 0) & (actions < self.num_actions), actions, self.num_actions)


def default_max_cycles(game: Game) -> int:
    """Room for every path without loops on a small map, and for a tour of the goals on any."""
    hops = shortest_hops(game)
    return max(min(game.network.num_nodes, 200), 4 * max(hops), 2 * sum(hops))


def sample(probabilities: Floats, rng: np.random.Generator) -> Ints:
    """One column for each row, drawn with the row's probabilities."""
    totals = probabilities.cumsum(axis=1)
    return (totals[:, :-1] <= rng.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)


def other_side(side: Side) -> Side:
    if side not in ("attacker", "defender"):
        raise InputError(f'side must be "attacker" or "defender", not {side!r}')
    return "defender" if side == "attacker" else "attacker"
