"""The answers of an opponent that never changes, asked for once and then looked up."""

from bisect import bisect_right
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Bools, Floats, Ints
from .._game import Game, Side, State

_MOST_ENTRIES = 1 << 24
_MOST_SINGLE_ENTRIES = 1 << 19


def draw(totals: list[float], rng: np.random.Generator) -> int:
    """`sample` for one row, given as running totals."""
    return bisect_right(totals, rng.random() * totals[-1], 0, len(totals) - 1)


class KeptAnswers:
    """Draws the actions that `sample` would draw, from the same random numbers.

    Answers are kept as running totals of their probabilities. A state is asked about only once an
    episode reaches it.
    """

    def __init__(self, game: Game, side: Side, checked: Any) -> None:
        self._game, self._side, self._checked = game, side, checked
        attacking = side == "attacker"
        self._types = game.num_goals if attacking else 1
        self._width = game.network.max_degree if attacking else game.num_goals
        self._size = (game.network.num_edges + 1) * self._types
        self.fits = self._size * self._width <= _MOST_ENTRIES
        """Whether there is room for the table that `draw` needs."""
        self._singles: dict[int, list[float]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._game, self._side, self._checked)

    def draw(self, state: State, rng: np.random.Generator) -> Ints:
        """An action in each episode of a batch."""
        (moving,) = (state.steps >= 0).nonzero()
        actions = np.zeros(len(state.steps), np.int64)
        if self._side == "attacker" and len(moving) < len(actions):
            marks = rng.random(len(actions)) * self._choice[-1]
            actions = np.searchsorted(self._choice[:-1], marks, side="right")
        keys = (state.edges[moving] + 1) * self._types
        if self._side == "attacker":
            keys += state.goals[moving]
        known, table = self._table
        if not (found := known[keys]).all():
            new, first = np.unique(keys[~found], return_index=True)
            rows = moving[~found][first]
            table[new], known[new] = self._totals(*(column[rows] for column in state)), True
        if len(moving):
            totals = table.take(keys, axis=0)
            marks = rng.random(len(keys)) * totals[:, -1]
            actions[moving] = (totals > marks[:, None]).argmax(axis=1)
        return actions

    def draw_one(self, state: State, rng: np.random.Generator) -> int:
        """An action in one episode, whose state is in Python's numbers."""
        goal, edge, steps = state
        if steps >= 0:
            key = edge * self._types + goal if self._side == "attacker" else edge
            totals = self._singles.get(key) or self._keep_one(key, state)
        elif self._side == "attacker":
            totals = self._choice
        else:
            return 0
        return draw(totals, rng)

    def _keep_one(self, key: int, state: State) -> list[float]:
        if len(self._singles) * self._width > _MOST_SINGLE_ENTRIES:
            self._singles.clear()
        totals = self._singles[key] = self._totals(*np.array(state)[:, None])[0].tolist()
        return totals

    def _totals(self, goals: Ints, edges: Ints, steps: Ints) -> Floats:
        known = (goals, edges, steps) if self._side == "attacker" else (edges, steps)
        return self._checked.after(*known).cumsum(axis=1)

    @cached_property
    def _choice(self) -> list[float]:
        return self._checked.ask_chances().cumsum().tolist()

    @cached_property
    def _table(self) -> tuple[Bools, Floats]:
        """Which rows have been filled, and the rows."""
        return np.zeros(self._size, bool), np.zeros((self._size, self._width))
