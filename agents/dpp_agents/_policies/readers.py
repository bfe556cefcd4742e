"""Showing a policy what the environment would show it, and reading its answer as the rules do."""

from collections import OrderedDict
from collections.abc import Sequence
from typing import Any

import numpy as np

from dpp_env import Node
from dpp_env._base import Floats, Ints
from dpp_env._envs import closest_goals
from dpp_env._game import State, edge_ranks
from dpp_env._strategies import path_edges

from .inputs import Inputs, Shown

_REMEMBERED_PATHS = 20_000


class Reader:
    """One side's policy, asked about states or paths."""

    def __init__(self, inputs: Inputs, policy: Any) -> None:
        self.view, self.side, self.inputs, self.policy = inputs.view, inputs.side, inputs, policy
        self.memoryless = inputs.memoryless and not policy.recurrent
        self._answers: OrderedDict[tuple, tuple[Floats, Any]] = OrderedDict()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "inputs" not in state:  # An older pickle.
            self.inputs = Inputs(self.view, self.side)

    def at_states(self, state: State) -> Floats:
        """Allocations, or moves by rank, of a policy that sees one step and remembers nothing."""
        return self._played(state, self._answer(self.inputs.at_states(state), None)[0])

    def after_path(self, goal: int, path: Sequence[Node]) -> Floats:
        """The allocation, or the moves by rank, of any policy."""
        edges = path_edges(self.view.game, path[-2:])
        state = State(*np.array([[goal], edges[-1:] or [-1], [len(path) - 1]]))
        if self.policy.recurrent:
            return self._played(state, self._replay(goal, tuple(path)))[0]
        return self._played(state, self._ask(goal, path, None)[0])[0]

    def goal_choice(self) -> Floats:
        """The Attacker's goals, in a game without a prior."""
        actions = self._ask(-1, (), None)[0][0]
        choices = self.view.rules.tables.choices[-1]
        return actions @ np.eye(self.view.game.num_goals)[choices]

    def _ask(self, goal: int, path: Sequence[Node], memory: Any) -> tuple[Floats, Any]:
        """The policy's answer after `path`; the empty path is the goal step."""
        return self._answer(self.inputs.after_path(goal, path), memory)

    def _answer(self, shown: Shown, memory: Any) -> tuple[Floats, Any]:
        """Probabilities of the game's own actions, and last of any outside its space."""
        answer, memory = self.policy(shown, memory)
        if (actions := self.inputs.actions) is not None:
            count = self.view.num_actions(self.side)
            columns = np.append(np.where((actions >= 0) & (actions < count), actions, count), count)
            answer = answer @ np.eye(count + 1)[columns]
        return answer, memory

    def _replay(self, goal: int, path: tuple[Node, ...]) -> Floats:
        """Carry a recurrent policy along the path, from the longest part of it seen lately."""
        answers, known = self._answers, len(path)
        while known >= 0 and (goal, path[:known]) not in answers:
            known -= 1
        answer: Any = (None, None)
        if known >= 0:
            answer = answers[goal, path[:known]]
            answers.move_to_end((goal, path[:known]))
        for length in range(known + 1, len(path) + 1):
            answer = answers[goal, path[:length]] = self._ask(goal, path[:length], answer[1])
            if len(answers) > _REMEMBERED_PATHS:
                answers.popitem(last=False)
        return answer[0]

    def _played(self, state: State, actions: Floats) -> Floats:
        """What is really played, once illegal actions have been replaced."""
        game, rows = self.view.game, np.arange(len(actions))
        if self.side == "defender":
            allocations = actions[:, : game.num_goals].copy()
            illegal = actions[:, game.num_goals :].sum(axis=1)
            allocations[rows, closest_goals(self.view, state)] += illegal
            return allocations
        tables = self.view.rules.tables
        taken: Ints = tables.successors[tables.places[state.edges], state.goals]
        moves = np.zeros((len(actions), game.network.max_degree))
        row, action = np.nonzero(taken >= 0)
        np.add.at(moves, (row, edge_ranks(game, taken[row, action])), actions[row, action])
        return moves
