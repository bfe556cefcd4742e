"""Checking a Stable-Baselines3 model's last observations, which are saved with it.

They are the one trace that a loaded model keeps of what it was shown.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from gymnasium.spaces import flatdim

from dpp_env._base import Floats
from dpp_env._envs import ObservedGame, make_view
from dpp_env._game import CHOOSING, Side, State

from .inputs import rows_of

_ROWS = slice(32)
_MOST_EDGES = 256
_TOLERANCE = 1e-4


def last_observations(model: Any, name: str = "_last_obs") -> Any:
    """A batch of them, or None."""
    seen = getattr(model, name, None)
    return None if seen is None else rows_of(seen, _ROWS)


def vectors_of(seen: Any, normalizers: tuple[Any, ...] = ()) -> Floats:
    """The feature vectors before normalising. What was clipped cannot be known, and is NaN."""
    for normalizer in reversed(normalizers):
        seen = normalizer.undo(seen)
    return np.asarray(seen["observation"] if isinstance(seen, Mapping) else seen, np.float64)


class StateFinder:
    """Finds a state in which a side would see a given vector."""

    def __init__(self, view: ObservedGame) -> None:
        self._history = view.history
        if view.history > 1:
            options = asdict(view.options) | {"history": 1, "max_cycles": view.rules.max_cycles}
            view = make_view(view.game, options)
        self._view, layout = view, view.features.layout("defender")
        self._clock, self._choosing = layout.get("clock"), layout["choosing"]
        self._edges = edges = np.arange(CHOOSING, view.game.network.num_edges)
        self._public = slice(self._choosing.start, max(part.stop for part in layout.values()))
        sides: tuple[Side, ...] = ("attacker", "defender")
        self._widths = {side: flatdim(view.dict_space(side)["observation"]) for side in sides}
        state = State(np.zeros_like(edges), edges, np.zeros_like(edges))
        self._table = view.observe("defender", state)["observation"][:, self._public]

    def could_be_plain(self, vectors: Floats) -> bool:
        """What holds in any game: the flag of the goal step is 0 or 1."""
        flags = self._last_step(vectors)[:, self._choosing]
        return not (np.minimum(np.abs(flags), np.abs(flags - 1)) > _TOLERANCE).any()

    def states(self, vectors: Floats, side: Side, clock: bool = True) -> list[State | None]:
        """A state for each vector, or None. Without `clock`, any time from 0 to 1 will do."""
        return [self._state(vector, side, clock) for vector in self._last_step(vectors)]

    def _last_step(self, vectors: Floats) -> Floats:
        return vectors[:, -(vectors.shape[1] // self._history) :]

    def _state(self, vector: Floats, side: Side, clock: bool) -> State | None:
        view, rows = self._view, np.arange(len(self._table))
        if len(vector) != self._widths[side]:
            return None
        for column, wanted in enumerate(vector[self._public]):
            rows = rows[~(np.abs(self._table[rows, column] - wanted) > _TOLERANCE)]
        steps = 0
        if self._clock is not None:
            share = float(np.nan_to_num(vector[self._clock][0]))
            steps = round(min(max(share, 0), 1) * view.rules.max_cycles)
            if not clock and -_TOLERANCE <= share <= 1:
                vector = vector.copy()
                vector[self._clock] = np.nan
        count = view.game.num_goals if side == "attacker" else 1
        edges = np.repeat(self._edges[rows[:_MOST_EDGES]], count)
        goals = np.arange(len(edges)) % count
        state = State(goals, edges, np.where(edges < 0, edges + 1, max(steps, 1)))
        if not len(edges):
            return None
        errors = np.abs(view.observe(side, state)["observation"] - vector)
        for row in np.flatnonzero(~(errors > _TOLERANCE).any(axis=1)):
            return State(*(int(column[row]) for column in state))
        return None
