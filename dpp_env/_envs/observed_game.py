"""Observations and spaces, as the environments hand them to a policy."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from gymnasium import spaces

from .._base import InputError, as_flag, suggestion, whole_number
from .._game import BLANK, CHOOSING, Game, Rules, Side, State
from .features import Features

Observation = dict[str, Any]


@dataclass(frozen=True)
class EnvOptions:
    """The keywords that every environment takes."""

    max_cycles: int | None = None
    """The most moves in an episode; by default ample for the map."""
    history: int = 1
    """How many steps an observation stacks, oldest first."""
    clock: bool = True
    """Whether observations hold the elapsed share of `max_cycles`."""
    one_hot: bool | None = None
    """Whether observations hold the node one-hot; by default on maps of up to 128 nodes."""
    same_spaces: bool = False
    """Pad the Defender's spaces to the Attacker's, for tools that share one policy."""
    strict: bool = False
    """Raise on an illegal action, in place of taking the default one."""

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "EnvOptions":
        known = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in known:
                raise InputError(f"unknown option {name!r}: {suggestion(name, known)}")
        flags = {
            name: as_flag(value, name)
            for name, value in keywords.items()
            if name in ("clock", "same_spaces", "strict")
            or (name == "one_hot" and value is not None)
        }
        return cls(**keywords | flags)


class ObservedGame:
    """The rules and features of one game under one set of options.

    A *trail* holds the last `history` entries of `State.edges`, oldest first, on its last axis.
    """

    def __init__(self, game: Game, options: EnvOptions) -> None:
        self.game, self.options = game, options
        self.history = whole_number(options.history, "history")
        self.rules = Rules(game, options.max_cycles)
        self.features = Features(self.rules, options.clock, options.one_hot)
        self._padding = self._size("defender") - self.features.size("defender")
        self._picks = (np.arange(self.num_actions("defender")) < game.num_goals).astype(np.int8)

    def num_actions(self, side: Side) -> int:
        wide = side == "attacker" or self.options.same_spaces
        return self.rules.num_actions if wide else self.game.num_goals

    def _size(self, side: Side) -> int:
        return self.features.size("attacker" if self.options.same_spaces else side)

    def action_space(self, side: Side) -> spaces.Discrete:
        return spaces.Discrete(self.num_actions(side))

    def observation_space(self, side: Side) -> spaces.Dict:
        bound, shape = self.features.bound, (self.history * self._size(side),)
        return spaces.Dict(
            observation=spaces.Box(-bound, bound, shape, np.float32),
            action_mask=spaces.Box(0, 1, (self.num_actions(side),), np.int8),
        )

    def first_trail(self) -> Any:
        return np.array([BLANK] * (self.history - 1) + [CHOOSING])

    def observe(self, side: Side, state: State, trail: Any = None) -> Observation:
        """Fresh arrays for one episode or a batch. The trail is read only if `history` > 1."""
        if self.history == 1:
            seen = self._frames(side, state)
        else:
            steps = np.expand_dims(state.steps, -1) + np.arange(1 - self.history, 1)
            seen = self._frames(side, State(np.expand_dims(state.goals, -1), trail, steps))
            seen = seen.reshape(*seen.shape[:-2], -1)
        return {"observation": seen, "action_mask": self.masks(side, state)}

    def masks(self, side: Side, state: State) -> Any:
        if side == "attacker":
            return self.rules.masks(state)
        if isinstance(state.edges, np.ndarray):
            return np.tile(self._picks, (len(state.edges), 1))
        return self._picks.copy()

    def _frames(self, side: Side, state: State) -> Any:
        seen = self.features.observe(side, state)
        if side == "attacker" or not self._padding:
            return seen
        padding = np.zeros((*seen.shape[:-1], self._padding), np.float32)
        return np.concatenate((seen, padding), axis=-1)


def extend_trail(trail: Any, edges: Any) -> Any:
    """The trail one step later."""
    return np.concatenate((trail[..., 1:], np.expand_dims(edges, -1)), axis=-1)
