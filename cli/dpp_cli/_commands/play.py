"""`dpp play`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import dpp_agents

from .. import _figures
from .._console import describe_game, print_json, working
from .._files import announce, output_option
from .._tables import episode_json, show_episode
from .common.game_options import with_game
from .common.options import STRATEGY_HELP, AsJson, Seed
from .common.strategies import Strategies
from .common.user_code import blaming

if TYPE_CHECKING:
    from dpp_env import Game


@with_game
def play(
    game: "Game",
    attacker: Annotated[str, typer.Option(metavar="A", help=STRATEGY_HELP)] = "equilibrium",
    defender: Annotated[str, typer.Option(metavar="D", help=STRATEGY_HELP)] = "equilibrium",
    seed: Seed = 0,
    gif: Annotated[Path | None, output_option("--gif", "Animate the episode.", [".gif"])] = None,
    as_json: AsJson = False,
) -> None:
    """Play one episode: the path, the Defender's allocation, and what an observer believes."""
    strategies = Strategies(game)
    pair = strategies.find("attacker", attacker), strategies.find("defender", defender)
    with working("Playing"), blaming([attacker, defender]):
        episode = dpp_agents.play(game, *pair, seed)
    deception = dpp_agents.deception(game, episode.goal, episode.path)
    if as_json:
        print_json({**describe_game(game), **episode_json(episode, deception)})
    else:
        show_episode(episode, deception)
    if gif:
        with working("Drawing"):
            _figures.save_episode(episode, gif)
        announce(gif)
