"""One side of the game as a Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np

from ..._game import Side, other_side
from ..opponents import Opponents
from .single import RENDER_MODES, SingleAdapter

_ONLY_ROW = np.zeros(1, np.int64)


class DPPEnv(SingleAdapter, gymnasium.Env):
    """The learner plays `side`, with that agent's spaces and rewards in `parallel_env`."""

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        side: Side,
        game: Any = "grid-10",
        opponent: Any = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(game, render_mode, options)
        self.side = side
        self._opponents = Opponents(self.game, other_side(side), opponent, 1)
        self.observation_space = self.view.observation_space(side)
        self.action_space = self.view.marked_action_space(side)

    def set_opponent(self, opponent: Any) -> None:
        """Meet this strategy, or one drawn from this list, from the next episode on."""
        self._opponents.replace(opponent)

    def action_masks(self) -> Any:
        """The legal actions, as MaskablePPO asks for them."""
        return self.view.masks(self.side, self.episode.state).astype(bool)

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Any, dict]:
        """Begin an episode, and return its first observation and info. `options` is ignored."""
        super().reset(seed=seed)
        episode = self._begin(self.np_random)
        self._opponents.begin(_ONLY_ROW, self.np_random)
        return self.view.present(episode.observe(self.side), {})

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        """Play one action, as Gymnasium's `Env.step` does. `truncated` is always False."""
        episode = self.running_episode()
        theirs = self._opponents.act_one(episode.state, self.np_random)
        if self.side == "attacker":
            reward = 0.0 - episode.step(action, theirs)
        else:
            reward = episode.step(theirs, action)
        seen, info = self.view.present(episode.observe(self.side), episode.info())
        return seen, reward, episode.done, False, info
