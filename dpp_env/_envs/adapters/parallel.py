"""The game as a PettingZoo environment."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec

from ..._game import Side
from ..episode import Episode
from ..observed_game import Observation
from .single import RENDER_MODES, SingleAdapter

ATTACKER, DEFENDER = "attacker_0", "defender_0"
_SIDES: dict[str, Side] = {ATTACKER: "attacker", DEFENDER: "defender"}


class DPPParallelEnv(SingleAdapter, ParallelEnv):
    """Both sides act at once.

    |               | `attacker_0`                           | `defender_0`           |
    |---------------|----------------------------------------|------------------------|
    | Actions       | `Discrete(max(goals, out-degree))`     | `Discrete(goals)`      |
    | First step    | Its goal                               | Ignored                |
    | Later steps   | An out-edge, by rank                   | The goal to defend     |
    | Observation   | `Dict(observation, action_mask)`       | The same, without θ    |
    | Reward        | −cost                                  | +cost                  |

    The first step costs r[θ]. A move costs its edge's weight if the Defender picked θ. The episode
    terminates at θ, or after `max_cycles` moves, when the remaining distance is charged in full.
    """

    metadata = {"name": "dpp_v0", "render_modes": list(RENDER_MODES), "render_fps": 4}  # noqa: RUF012

    def __init__(self, game: Any, render_mode: str | None = None, **options: Any) -> None:
        super().__init__(game, render_mode, options)
        view = self.view
        self.possible_agents = list(_SIDES)
        self.agents: list[str] = []
        self.observation_spaces = {name: view.observation_space(s) for name, s in _SIDES.items()}
        self.action_spaces = {name: view.action_space(side) for name, side in _SIDES.items()}
        size = view.features.size("attacker") + view.game.num_goals + 2
        self.state_space = spaces.Box(-view.features.bound, view.features.bound, (size,))
        # Made at the first reset, so that copies of a new environment do not all draw alike.
        self.np_random: np.random.Generator | None = None

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict | None = None
    ) -> tuple[dict[str, Observation], dict[str, dict]]:
        if seed is not None or self.np_random is None:
            self.np_random = np.random.default_rng(seed)
        self._episode = Episode(self.view, self.np_random)
        self.agents = list(_SIDES)
        return self._observe(self._episode), {ATTACKER: {}, DEFENDER: {}}

    def step(self, actions: dict[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        episode = self.running_episode()
        cost = episode.step(actions.get(ATTACKER), actions.get(DEFENDER))
        if episode.done:
            self.agents = []
        return (
            self._observe(episode),
            {ATTACKER: 0.0 - cost, DEFENDER: cost},
            {ATTACKER: episode.done, DEFENDER: episode.done},
            {ATTACKER: False, DEFENDER: False},
            {ATTACKER: episode.info(), DEFENDER: episode.info()},
        )

    def state(self) -> np.ndarray:
        """The Attacker's features, then θ one-hot, the last edge's number and the clock."""
        state, game = self.episode.state, self.game
        edge = (state.edges + 2) / (game.network.num_edges + 2)
        clock = min(max(state.steps, 0) / self.max_cycles, 1)
        seen = self.view.features.observe("attacker", state)
        goal = np.arange(game.num_goals) == state.goals
        return np.concatenate((seen, goal, [edge, clock]), dtype=np.float32)

    @staticmethod
    def _observe(episode: Episode) -> dict[str, Observation]:
        return {ATTACKER: episode.observe("attacker"), DEFENDER: episode.observe("defender")}


def parallel_env(
    game: Any = "grid-10", render_mode: str | None = None, **options: Any
) -> DPPParallelEnv:
    """The game as a PettingZoo parallel environment.

    Args:
        game: Anything that `load_game` takes.
        render_mode: "ansi" or "rgb_array".
        options: `max_cycles`, the most moves in an episode; `history`, how many steps an
            observation stacks; `clock` and `one_hot`, whether it holds the time and the node
            one-hot; `same_spaces`, to pad the Defender's spaces to the Attacker's; `strict`, to
            raise on an illegal action.
    """
    return DPPParallelEnv(game, render_mode, **options)


def aec_env(game: Any = "grid-10", render_mode: str | None = None, **options: Any) -> AECEnv:
    """`parallel_env` behind PettingZoo's turn-by-turn interface."""
    return parallel_to_aec(parallel_env(game, render_mode, **options))
