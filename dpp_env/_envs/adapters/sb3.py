"""The batched game as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ..episode_batch import EpisodeBatch
from ..observed_game import Observation
from .adapter import Adapter


class SB3VecEnv(Adapter, VecEnv):
    """All copies share their attributes and methods, so `indices` only selects among results."""

    def __init__(self, match: EpisodeBatch) -> None:
        self.match, self.view, self.render_mode = match, match.view, None
        spaces = self.view.observation_space(match.side), self.view.action_space(match.side)
        VecEnv.__init__(self, match.size, *spaces)

    def set_opponent(self, opponent: Any) -> None:
        """Each copy meets this strategy, or one drawn from this list, from its next episode on."""
        self.match.opponents.replace(opponent)

    def action_masks(self) -> Any:
        return self.view.masks(self.match.side, self.match.state).astype(bool)

    def reset(self) -> Observation:
        seed = self._seeds[0]
        self.match.reset(self.match.rng if seed is None else np.random.default_rng(seed))
        self._reset_seeds()
        self._reset_options()
        return self.match.observe()

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        match = self.match
        rewards, done = match.step(self._actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        rows = np.flatnonzero(done)
        if len(rows):
            last = match.observe(rows)
            ends = match.state.goals[rows].tolist(), match.out_of_time()[rows].tolist()
            for row, seen, mask, goal, late in zip(
                rows.tolist(), *last.values(), *ends, strict=True
            ):
                infos[row] = {
                    "goal": goal,
                    "out_of_time": late,
                    "terminal_observation": {"observation": seen, "action_mask": mask},
                    "TimeLimit.truncated": False,
                }
            match.restart(rows)
        return match.observe(), rewards, done, infos

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name)] * len(self._rows(indices))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        result, rows = getattr(self, method_name)(*args, **kwargs), self._rows(indices)
        return list(result[rows]) if method_name == "action_masks" else [result] * len(rows)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False] * len(self._rows(indices))

    def _rows(self, indices: VecEnvIndices) -> Sequence[int]:
        return list(self._get_indices(indices))
