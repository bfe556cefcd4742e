"""One call for each kind of environment."""

from typing import TYPE_CHECKING, Any

from ..._base import require_extra
from ..._game import Side
from ..._scenarios import load_game
from ..episode_batch import EpisodeBatch
from ..observed_game import EnvOptions, ObservedGame

if TYPE_CHECKING:
    from .sb3 import SB3VecEnv


def make_view(game: Any, options: dict[str, Any]) -> ObservedGame:
    return ObservedGame(load_game(game), EnvOptions.from_keywords(options))


def sb3_vec_env(
    game: Any, side: Side, num_envs: int = 1, opponent: Any = None, **options: Any
) -> "SB3VecEnv":
    """A Stable-Baselines3 `VecEnv` in which the learner plays `side`.

    Args:
        game: Anything that `load_game` takes.
        side: "attacker" or "defender".
        num_envs: How many episodes run at once.
        opponent: A strategy, or a list from which each episode draws one. By default the
            closest-goal Defender or the shortest-path Attacker.
        **options: As for `parallel_env`.

    Returns:
        An environment for "MultiInputPolicy", or with `flat=True` for "MlpPolicy".

    Raises:
        InputError: If an argument is not usable, or Stable-Baselines3 is not installed.
        LimitError: If the game's tables do not fit in memory.

    Example:
        >>> dpp_env.sb3_vec_env("fork", "defender", 8).action_masks().shape
        (8, 2)
    """
    require_extra("train", "sb3_vec_env", "stable_baselines3")
    from .sb3 import SB3VecEnv

    return SB3VecEnv(EpisodeBatch(make_view(game, options), side, num_envs, opponent))
