"""Readings of results that tables, files and figures share."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dpp_env import Game

CHOSEN = 1e-9
"""A goal counts as chosen if its probability is above this."""


def describe_game(game: "Game") -> dict[str, object]:
    return {
        "scenario": game.name,
        "start": game.start,
        "goals": game.goals,
        "goal_names": game.goal_names,
        **({} if game.sensors is None else {"sensors": game.sensors, "reaction": game.reaction}),
    }
