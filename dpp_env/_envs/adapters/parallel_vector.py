"""Many copies of the parallel environment, stepped as arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ..._base import Bools, InputError, Ints, as_flag, shown
from ..._game import Side
from ..episode_batch import Episodes
from ..observed_game import Observation
from .adapter import Adapter
from .make import make_view
from .parallel import ATTACKER, DEFENDER, SIDES


class DPPParallelVectorEnv(Adapter):
    """`num_envs` copies of the parallel environment. Each agent's entry is an array over copies.

    A copy that ends begins again in the same step: its reward and `terminated` are the old
    episode's, and its observation and mask are the new one's.
    """

    def __init__(self, game: Any, num_envs: int, features: bool = True, **options: Any) -> None:
        self._features = as_flag(features, "features")
        self.view = view = make_view(game, options if self._features else {"ids": True} | options)
        if not self._features and (view.options.flat or not view.options.ids):
            raise InputError("features=False leaves only the ids: it needs ids=True and flat=False")
        self._episodes = Episodes(view, num_envs)
        self.num_envs = self._episodes.size
        self.possible_agents, self.agents = list(SIDES), list(SIDES)
        self.observation_spaces = {name: self._space(side) for name, side in SIDES.items()}
        self.action_spaces = {
            name: view.marked_action_space(side, both=True) for name, side in SIDES.items()
        }

    def observation_space(self, agent: str) -> spaces.Space:
        """This agent's observations in one copy."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        """This agent's actions in one copy."""
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict | None = None) -> tuple[dict, dict]:
        """Begin new episodes, and return each agent's observations and infos.

        `options["reset_mask"]`, a boolean for each copy, resets only those that it marks.
        """
        episodes = self._episodes
        rows = episodes.marked(options)
        if seed is not None:
            episodes.rng = np.random.default_rng(seed)
        episodes.restart(rows)
        return self._present(np.full(self.num_envs, -1), np.zeros(self.num_envs, bool))

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        """Play each agent's array of actions.

        Returns each agent's observations, rewards, `terminated`, `truncated` and infos. The infos
        hold `goal`, which is -1 in a copy that did not end, and `out_of_time`.
        """
        episodes = self._episodes
        if not isinstance(actions, Mapping) or not SIDES.keys() <= actions.keys():
            raise InputError(f"actions must map {ATTACKER} and {DEFENDER} to arrays of integers")
        costs, done = episodes.advance(
            episodes.checked("attacker", actions[ATTACKER]),
            episodes.checked("defender", actions[DEFENDER]),
        )
        (rows,) = done.nonzero()
        goals, late = np.full(self.num_envs, -1), np.zeros(self.num_envs, bool)
        goals[rows], late[rows] = episodes.state.goals[rows], episodes.out_of_time(rows)
        episodes.restart(rows)
        seen, infos = self._present(goals, late)
        return (
            seen,
            {ATTACKER: 0.0 - costs, DEFENDER: costs},
            {ATTACKER: done, DEFENDER: done.copy()},
            {agent: np.zeros(self.num_envs, bool) for agent in SIDES},
            infos,
        )

    def observe(self, agent: str, rows: Any = None) -> Observation:
        """The agent's whole observation now, as a mapping, in the copies `rows` or else in all."""
        if agent not in SIDES:
            raise InputError(f"the agents are {ATTACKER} and {DEFENDER}, not {shown(agent)}")
        return self._episodes.observe_as(SIDES[agent], rows)

    def close(self) -> None:
        """There is nothing to release."""

    def _space(self, side: Side) -> spaces.Space:
        if self._features:
            return self.view.observation_space(side)
        parts = self.view.dict_space(side).spaces
        return spaces.Dict(
            {name: parts[name] for name in ("node", "edge", "goal") if name in parts}
        )

    def _present(self, goals: Ints, late: Bools) -> tuple[dict, dict]:
        seen, infos, view, episodes = {}, {}, self.view, self._episodes
        for agent, side in SIDES.items():
            info = {"goal": goals.copy(), "out_of_time": late.copy()}
            whole = episodes.observe_as(side) if self._features else view.ids(side, episodes.state)
            seen[agent], infos[agent] = view.present(whole, info)
        return seen, infos


def parallel_vector_env(
    game: Any = "grid-10", num_envs: int = 1, *, features: bool = True, **options: Any
) -> DPPParallelVectorEnv:
    """Many copies of `parallel_env`, stepped as arrays: the quickest way to play both sides.

    Args:
        game: Anything that `load_game` takes.
        num_envs: How many episodes run at once.
        features: If False, observations hold only the numbers of the option `ids`, which is
            quicker. `observe(agent, rows)` still gives the features and masks of any copies.
        **options: As for `parallel_env`.

    Returns:
        An environment with the calls of `parallel_env`, in which every observation, action, reward
        and info has a first axis over the copies. A copy that ends begins again in the same step.

    Raises:
        InputError: If the game or an option is not usable.
        LimitError: If the game's tables do not fit in memory.

    Example:
        >>> env = dpp_env.parallel_vector_env("fork", 2)
        >>> observations, infos = env.reset(seed=0)
        >>> _ = env.step({"attacker_0": [0, 1], "defender_0": [0, 0]})
        >>> env.step({"attacker_0": [0, 0], "defender_0": [0, 0]})[1]["defender_0"].tolist()
        [4.0, 0.0]
    """
    return DPPParallelVectorEnv(game, num_envs, features, **options)
