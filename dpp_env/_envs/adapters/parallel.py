"""The game as a PettingZoo environment."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec

from ..._game import Side
from ..episode import Episode
from .single import RENDER_MODES, SingleAdapter

ATTACKER, DEFENDER = "attacker_0", "defender_0"
SIDES: dict[str, Side] = {ATTACKER: "attacker", DEFENDER: "defender"}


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
        self.possible_agents = list(SIDES)
        self.agents: list[str] = []
        self.observation_spaces = {name: view.observation_space(s) for name, s in SIDES.items()}
        self.action_spaces = {
            name: view.marked_action_space(side, both=True) for name, side in SIDES.items()
        }
        size = view.features.size("attacker") + view.game.num_goals + 2
        self.state_space = spaces.Box(-view.features.bound, view.features.bound, (size,))
        # Made at the first reset, so that copies of a new environment do not all draw alike.
        self.np_random: np.random.Generator | None = None

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict | None = None) -> tuple[dict, dict]:
        """Begin an episode, and return each agent's observation and info. `options` is ignored."""
        if seed is not None or self.np_random is None:
            self.np_random = np.random.default_rng(seed)
        self.agents = list(SIDES)
        return self._present(self._begin(self.np_random))

    def step(self, actions: dict[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        """Play both agents' actions, as PettingZoo's `ParallelEnv.step` does."""
        episode = self.running_episode()
        cost = episode.step(actions.get(ATTACKER), actions.get(DEFENDER))
        if episode.done:
            self.agents = []
        seen, infos = self._present(episode)
        return (
            seen,
            {ATTACKER: 0.0 - cost, DEFENDER: cost},
            {ATTACKER: episode.done, DEFENDER: episode.done},
            {ATTACKER: False, DEFENDER: False},
            infos,
        )

    def state(self) -> np.ndarray:
        """The Attacker's features, then θ one-hot, the last edge's number and the clock."""
        state, game = self.episode.state, self.game
        edge = (state.edges + 2) / (game.network.num_edges + 2)
        clock = min(max(state.steps, 0) / self.max_cycles, 1)
        seen = self.view.features.observe("attacker", state)
        goal = np.arange(game.num_goals) == state.goals
        return np.concatenate((seen, goal, [edge, clock]), dtype=np.float32)

    def _present(self, episode: Episode) -> tuple[dict[str, Any], dict[str, dict]]:
        seen, infos, present = {}, {}, self.view.present
        for agent, side in SIDES.items():
            seen[agent], infos[agent] = present(episode.observe(side), episode.info())
        return seen, infos


def parallel_env(
    game: Any = "grid-10", render_mode: str | None = None, **options: Any
) -> DPPParallelEnv:
    """The game as a PettingZoo parallel environment.

    Args:
        game: Anything that `load_game` takes.
        render_mode: "ansi" or "rgb_array".
        **options: `max_cycles`, the most moves in an episode; `history`, how many steps an
            observation stacks; `clock` and `one_hot`, whether it holds the time and the node
            one-hot; `ids`, whether it also gives the node, the last edge and the Attacker's goal as
            numbers; `flat`, to observe the vector alone, with the rest in the info; `same_spaces`,
            to pad the Defender's spaces to the Attacker's; `strict`, to raise on an illegal action.

    Returns:
        An environment with the agents `attacker_0` and `defender_0`.

    Raises:
        InputError: If the game or an option is not usable.
        LimitError: If the game's tables do not fit in memory.

    Example:
        >>> env = dpp_env.parallel_env("fork", flat=True)
        >>> observations, infos = env.reset(seed=0)
        >>> infos["attacker_0"]["action_mask"].tolist()
        [1, 1, 0]
    """
    return DPPParallelEnv(game, render_mode, **options)


def aec_env(game: Any = "grid-10", render_mode: str | None = None, **options: Any) -> AECEnv:
    """`parallel_env` behind PettingZoo's turn-by-turn interface.

    The game moves, and both sides are paid, once the Defender has acted. `last()` gives each agent
    its rewards since its own turn, so read them there.

    Do not train through Tianshou's `PettingZooEnv`. It credits an agent only with the steps on
    which it acted, so the Attacker would get no reward and no ending. With Tianshou, train one side
    at a time in `gymnasium.make("dpp_env:DPP-Attacker-v0", game=game, flat=True)` or
    `DPP-Defender-v0`, and pass the other as `opponent`.

    Args:
        game: Anything that `load_game` takes.
        render_mode: "ansi" or "rgb_array".
        **options: As for `parallel_env`.

    Returns:
        An environment in which `attacker_0` acts first.

    Raises:
        InputError: If the game or an option is not usable.
        LimitError: If the game's tables do not fit in memory.
    """
    return parallel_to_aec(parallel_env(game, render_mode, **options))
