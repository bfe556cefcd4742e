"""A user's function of observations as a policy."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from dpp_env import InputError
from dpp_env._base import Floats, distributions
from dpp_env._envs import Observation


class FunctionPolicy:
    """Maps a batch of observations and a memory to action probabilities and the next memory.

    The result has one more column than there are actions, for an action outside the space.
    A recurrent policy is given batches of one.
    """

    def __init__(self, function: Callable, actions: int, batched: bool, recurrent: bool) -> None:
        if not callable(function):
            raise InputError(f"a policy is a model or a function, not a {type(function).__name__}")
        self.function, self.actions = function, actions
        self.batched, self.recurrent = batched, recurrent

    def __call__(self, seen: Observation, memory: Any) -> tuple[Floats, Any]:
        if self.batched:
            return self._ask(seen, memory)
        rows = [dict(zip(seen, row, strict=True)) for row in zip(*seen.values(), strict=True)]
        answers = [self._ask(row, memory) for row in rows]
        return np.array([probabilities for probabilities, _ in answers]), answers[0][1]

    def _ask(self, seen: Observation, memory: Any) -> tuple[Floats, Any]:
        batch = seen["action_mask"].shape[:-1]
        answer, after = self._call(seen, memory)
        if np.shape(answer) != batch:
            probabilities = distributions(answer, (*batch, self.actions), "the policy")
            return np.concatenate((probabilities, np.zeros((*batch, 1))), axis=-1), after
        action = np.asarray(answer)
        if action.dtype.kind not in "iu":
            raise InputError(f"the policy gave {answer!r:.60}, not an action or probabilities")
        if not np.array_equal(action, self._call(seen, memory)[0]):
            raise InputError(
                "the policy gave two different actions for one observation: a random policy must "
                "return its probabilities, and one with a memory needs recurrent=True"
            )
        inside = (action >= 0) & (action < self.actions)
        return np.eye(self.actions + 1)[np.where(inside, action, self.actions)], after

    def _call(self, seen: Observation, memory: Any) -> tuple[Any, Any]:
        # Paths branch, so an observation or a memory is used again after the function has had it.
        seen = {name: array.copy() for name, array in seen.items()}
        if not self.recurrent:
            return self.function(seen), None
        result = self.function(seen, copy.deepcopy(memory))
        if not isinstance(result, tuple) or len(result) != 2:
            raise InputError("a recurrent policy must return (probabilities or action, memory)")
        return result
