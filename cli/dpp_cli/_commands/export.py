"""`dpp export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import dpp_solver

from .._console import describe_game, print_json, working
from .._files import announce, output_option
from .common.game_options import with_game
from .common.options import AsJson

if TYPE_CHECKING:
    from dpp_env import Game


@with_game
def export(
    game: "Game",
    out: Annotated[Path, output_option("--out", "The .efg file to write.", [".efg"])],
    as_json: AsJson = False,
) -> None:
    """Write a small game in Gambit's extensive form, which OpenSpiel reads too."""
    with working("Exporting"):
        dpp_solver.export_efg(game, out)
    announce(out)
    if as_json:
        print_json({**describe_game(game), "out": out})
