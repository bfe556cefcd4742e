"""The rules of the game, for one episode or a batch of them."""

from functools import cached_property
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


class StepTables(NamedTuple):
    """All that a step looks up. Each table has one axis, which is the quickest to index."""

    successors: Any
    places: Any
    choices: Any
    weights: Any
    allocation: Any
    distances: Any
    goal_indices: Any
    leak: float
    num_goals: int
    width: int
    """The Attacker's actions, with the one that is never legal."""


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

    def step(
        self, state: State, actions: Any, picks: Any, limits: Ints | None = None
    ) -> tuple[State, Any, Any]:
        """The next state, the Attacker's cost and whether the episode has ended.

        `actions` are the Attacker's, from 0 to `num_actions`; the last is never legal. `picks` are
        the Defender's goals. `limits` gives each episode a `max_cycles` of its own.
        """
        limit = self._max_cycles if limits is None else limits
        return _step(self._arrays, limit, state, actions, picks)

    def step_one(self, state: State, action: int, pick: int) -> tuple[State, float, bool]:
        """`step` for one episode, in Python's numbers, which are far quicker than NumPy's."""
        return _step(self.numbers, self._max_cycles, state, action, pick)

    @cached_property
    def numbers(self) -> "StepTables":
        """The tables as memory views, whose entries are Python's numbers."""
        return StepTables._make(
            np.require(item, None, "A").data if isinstance(item, np.ndarray) else item
            for item in self._arrays
        )

    @cached_property
    def _arrays(self) -> "StepTables":
        tables, game = self.tables, self.game
        count, width = game.num_goals, self.num_actions + 1
        return StepTables(
            tables.successors.ravel(),
            tables.places,
            tables.choices.ravel(),
            tables.weights,
            tables.allocation,
            game.distances.ravel(),
            game.goal_indices,
            float(game.leak),
            count,
            width,
        )

    def __getstate__(self) -> dict[str, Any]:
        """Memory views cannot be pickled, and the flat tables would be saved as copies."""
        cached = ("numbers", "_arrays")
        return {name: item for name, item in vars(self).items() if name not in cached}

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


def _step(
    tables: StepTables, limit: Any, state: State, actions: Any, picks: Any
) -> tuple[State, Any, Any]:
    """A leak is charged at its expectation, so the Defender is told nothing."""
    successors, places, choices, weights, allocation, distances, ends, leak, count, width = tables
    goals, edges, steps = state
    choosing = edges == CHOOSING
    goals = goals + (goals < 0) * count  # Until a goal is chosen, any goal's rows will do.
    column = goals * width + actions
    edges = successors[places[edges] * (count * width) + column]
    goals = goals + (choices[column] - goals) * choosing
    nodes, steps = places[edges], steps + 1
    out_of_time = steps >= limit
    costs = (
        weights[edges] * rates(leak, picks == goals)
        + allocation[goals] * choosing
        + distances[nodes * count + goals] * out_of_time
    )
    return State(goals, edges, steps), costs, (nodes == ends[goals]) | out_of_time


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
