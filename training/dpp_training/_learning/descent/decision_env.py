"""A batch of single decisions as a Stable-Baselines3 environment."""

from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from dpp_env._base import Bools, Floats, Ints

DIGIT = 1 << 20
"""A situation's number is observed as two digits of this base, which float32 holds exactly."""


class DecisionEnv(VecEnv):
    """Each copy holds one situation. An episode is one action there, and then it begins again."""

    def __init__(self, size: int, actions: int) -> None:
        self.render_mode = None
        super().__init__(size, spaces.Box(0, DIGIT, (2,), np.float32), spaces.Discrete(actions))
        self._seen = np.zeros((size, 2), np.float32)
        self._rewards, self._masks = np.zeros((size, actions)), np.ones((size, actions), bool)
        self._infos: list[dict[str, Any]] = [{} for _ in range(size)]

    def pose(self, situations: Ints, rewards: Floats, masks: Bools | None = None) -> None:
        """Put new situations, with each action's reward, into the array that the model holds."""
        self._seen[:, 0], self._seen[:, 1] = np.divmod(situations, DIGIT)
        self._rewards = rewards
        self._masks[:] = True if masks is None else masks

    def action_masks(self) -> Bools:
        return self._masks

    def reset(self) -> np.ndarray:
        return self._seen

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        rewards = self._rewards[np.arange(self.num_envs), self._actions]
        return self._seen, rewards, np.ones(self.num_envs, bool), self._infos

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name)] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """One answer for the whole batch, which MaskablePPO reshapes."""
        return [getattr(self, method_name)(*args, **kwargs)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False] * self.num_envs
