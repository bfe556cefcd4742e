"""The batched game as a Gymnasium vector environment."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..._base import Bools, Floats, InputError
from ..._game import Side
from ..episode_batch import EpisodeBatch
from .adapter import Adapter
from .make import make_view


class DPPVectorEnv(Adapter, VectorEnv):
    """`num_envs` copies of `DPPEnv`. A copy that has ended resets on the next step."""

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        side: Side,
        num_envs: int,
        game: Any = "grid-10",
        opponent: Any = None,
        render_mode: None = None,
        **options: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError(
                'the batched environment does not render: use vectorization_mode="sync"'
            )
        self.view, self.num_envs = make_view(game, options), num_envs
        self._match = EpisodeBatch(self.view, side, num_envs, opponent)
        self._ended = np.zeros(0, np.int64)
        self.single_observation_space = self.view.observation_space(side)
        self.single_action_space = self.view.marked_action_space(side)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def set_opponent(self, opponent: Any) -> None:
        """Each copy meets this strategy, or one drawn from this list, from its next episode on."""
        self._match.opponents.replace(opponent)

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Any, dict]:
        """Begin new episodes, and return every copy's observation and the infos.

        Args:
            seed: For the one generator that all copies share.
            options: `reset_mask`, a boolean for each copy, resets only those that it marks.

        Raises:
            InputError: If `reset_mask` is not one boolean for each copy.
        """
        rows = self._match.marked(options)
        super().reset(seed=seed)
        self._match.rng = self.np_random
        self._match.restart(rows)
        self._ended = np.setdiff1d(self._ended, rows)
        return self._present({})

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, dict]:
        """Play one action in each copy, as Gymnasium's `VectorEnv.step` does."""
        match = self._match
        rewards, done = match.step(actions, self._ended)
        self._ended = done.nonzero()[0]
        info = {}
        if len(self._ended):
            info = {
                "goal": np.where(done, match.state.goals, 0),
                "_goal": done.copy(),
                "out_of_time": done & match.out_of_time(),
                "_out_of_time": done.copy(),
            }
        seen, info = self._present(info)
        return seen, rewards, done, np.zeros(self.num_envs, bool), info

    def _present(self, info: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """Gymnasium marks, for each key of the infos, the copies that have it."""
        seen, info = self.view.present(self._match.observe(), info)
        unmarked = [name for name in info if name[0] != "_" and f"_{name}" not in info]
        return seen, info | {f"_{name}": np.ones(self.num_envs, bool) for name in unmarked}
