"""A user's function of observations as a policy."""

import copy
import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from dpp_env import InputError
from dpp_env._base import Floats, distributions
from dpp_env._strategies import RepeatCheck, as_numbers

from .inputs import Shown, mapped, rows_of


class FunctionPolicy:
    """Maps a batch of inputs and a memory to action probabilities and the next memory.

    The result has one more column than there are actions, for an action outside the space.
    A recurrent policy is given batches of one.
    """

    def __init__(self, function: Callable, batched: bool, recurrent: bool) -> None:
        if not callable(function):
            raise InputError(f"a policy is a model or a function, not a {type(function).__name__}")
        self.function, self.batched, self.recurrent = function, batched, recurrent

    @cached_property
    def _wanted(self) -> list[str]:
        """The parameters, after the observation and the memory, that are filled in by name."""
        try:
            signature = inspect.signature(getattr(self.function, "forward", self.function))
        except (TypeError, ValueError):
            return []
        return [
            name
            for name, parameter in list(signature.parameters.items())[1 + self.recurrent :]
            if name == "action_mask" or (name == "info" and parameter.default is parameter.empty)
        ]

    @property
    def reads_masks(self) -> bool:
        return "action_mask" in self._wanted

    @cached_property
    def _check(self) -> RepeatCheck:
        advice = "" if self.recurrent else "; if it has a memory, it needs recurrent=True"
        return RepeatCheck(self.function, "the policy", advice)

    def __call__(self, shown: Shown, memory: Any) -> tuple[Floats, Any]:
        answer, after = self._ask_all(shown, memory)
        free = shown.masks.sum(axis=1) > 1
        self._check(answer, lambda: self._ask_all(shown, memory)[0], free)
        return answer, after

    def _ask_all(self, shown: Shown, memory: Any) -> tuple[Floats, Any]:
        if self.batched:
            return self._ask(tuple(shown), memory)
        answers = [self._ask(rows_of(tuple(shown), row), memory) for row in range(len(shown.masks))]
        return np.array([probabilities for probabilities, _ in answers]), answers[0][1]

    def _ask(self, shown: tuple[Any, ...], memory: Any) -> tuple[Floats, Any]:
        *batch, actions = shown[1].shape
        answer, after = self._call(shown, memory)
        answer = as_numbers(getattr(answer, "probs", answer))
        try:
            action = np.asarray(answer)
        except ValueError:
            raise InputError(f"the policy gave {answer!r:.60}, not a list of numbers") from None
        if list(action.shape) != batch:
            probabilities = distributions(answer, (*batch, actions), "the policy")
            return np.concatenate((probabilities, np.zeros((*batch, 1))), axis=-1), after
        if action.dtype.kind not in "iu":
            raise InputError(f"the policy gave {answer!r:.60}, not an action or probabilities")
        inside = (action >= 0) & (action < actions)
        return np.eye(actions + 1)[np.where(inside, action, actions)], after

    def _call(self, shown: tuple[Any, ...], memory: Any) -> tuple[Any, Any]:
        # Paths branch, so an observation or a memory is used again after the function has had it.
        seen, extras = mapped(_copied, shown[0]), {"action_mask": shown[1], "info": shown[2]}
        named = {name: mapped(_copied, extras[name]) for name in self._wanted}
        if not self.recurrent:
            return self.function(seen, **named), None
        result = self.function(seen, copy.deepcopy(memory), **named)
        if not isinstance(result, tuple) or len(result) != 2:
            raise InputError("a recurrent policy must return (probabilities or action, memory)")
        return result[0], _detached(result[1])


def _copied(array: Any) -> Any:
    return array.copy()


def _detached(memory: Any) -> Any:
    """The memory with no gradients, which torch refuses to copy."""
    if hasattr(memory, "requires_grad"):
        return memory.detach()
    if type(memory) in (list, tuple):
        return type(memory)(map(_detached, memory))
    if isinstance(memory, tuple) and hasattr(memory, "_make"):
        return memory._make(map(_detached, memory))
    if type(memory) is dict:
        return {key: _detached(item) for key, item in memory.items()}
    return memory
