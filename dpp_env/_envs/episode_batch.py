"""A batch of episodes in which a learner meets fixed opponents."""

from typing import Any

import numpy as np

from .._base import Bools, Floats, InputError, Ints, whole_number
from .._game import Side, State, first_least, nodes_after, other_side
from .observed_game import Observation, ObservedGame, extend_trail
from .opponents import Opponents


class EpisodeBatch:
    """What the vector environments share. An episode that has ended must be restarted."""

    def __init__(self, view: ObservedGame, side: Side, size: int, opponent: Any = None) -> None:
        self.view, self.side, self.size = view, side, whole_number(size, "num_envs")
        self.opponents = Opponents(view.game, other_side(side), opponent, size)
        self.reset(np.random.default_rng())

    def reset(self, rng: np.random.Generator) -> None:
        """Start every episode afresh, and draw from `rng` from now on."""
        self.rng = rng
        self.state = State(*np.empty((3, self.size), np.int64))
        self.trail = np.empty((self.size, self.view.history), np.int64)
        self.restart(np.arange(self.size))

    def restart(self, rows: Ints) -> None:
        """Start these episodes afresh, in place."""
        if len(rows):
            for column, new in zip(
                self.state, self.view.rules.start(len(rows), self.rng), strict=True
            ):
                column[rows] = new
            self.trail[rows] = self.view.first_trail()
            self.opponents.begin(rows, self.rng)

    def observe(self, rows: Ints | slice = slice(None)) -> Observation:
        state = State(*(column[rows] for column in self.state))
        return self.view.observe(self.side, state, self.trail[rows])

    def step(self, actions: Any, ended: Ints | None = None) -> tuple[Floats, Bools]:
        """The learner's rewards, and which episodes end. Those in `ended` restart instead."""
        rules = self.view.rules
        actions = self._checked(actions, ended)
        if ended is not None:
            # Opponents are never asked about an episode that is over.
            self.state.steps[ended] = -1
        theirs = self.opponents.act(self.state, self.rng)
        if self.side == "attacker":
            self.state, costs, done = rules.step(self.state, rules.in_range(actions), theirs)
        else:
            self.state, costs, done = rules.step(self.state, theirs, self._picks(actions))
        if self.view.history > 1:
            self.trail = extend_trail(self.trail, self.state.edges)
        if ended is not None:
            costs[ended], done[ended] = 0, False
            self.restart(ended)
        return (0.0 - costs if self.side == "attacker" else costs), done

    def out_of_time(self) -> Bools:
        """In an episode that has just ended: whether the Attacker is short of its goal."""
        nodes = self.view.rules.tables.places[self.state.edges]
        return nodes != self.view.game.goal_indices[self.state.goals]

    def _checked(self, actions: Any, ended: Ints | None) -> Ints:
        actions = np.asarray(actions)
        if actions.shape != (self.size,) or actions.dtype.kind not in "iu":
            raise InputError(
                f"actions must be {self.size} integers, not {actions.dtype} {list(actions.shape)}"
            )
        actions = actions.astype(np.int64, copy=False)
        if self.view.options.strict:
            rows = np.delete(np.arange(self.size), [] if ended is None else ended)
            state = State(*(column[rows] for column in self.state))
            self.view.rules.require_legal(self.side, state, actions[rows])
        return actions

    def _picks(self, actions: Ints) -> Ints:
        wrong = (actions < 0) | (actions >= self.view.game.num_goals)
        return (
            np.where(wrong, closest_goals(self.view, self.state), actions)
            if wrong.any()
            else actions
        )


def closest_goals(view: ObservedGame, state: State) -> Ints:
    """What stands in for the Defender's illegal actions."""
    return first_least(view.game.distances[nodes_after(view.game, state.edges)])
