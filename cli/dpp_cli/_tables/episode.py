"""One episode, and how it looks to an observer."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from .._console import count, number, percent, say, show_table
from .solution import goal_titles, summary

if TYPE_CHECKING:
    from dpp_agents import Deception, Playout

_MOVES_SHOWN = 60


def episode_json(episode: "Playout", deception: "Deception") -> dict[str, object]:
    fields = ("goal", "path", "allocations", "picks", "cost", "out_of_time")
    return {**{field: getattr(episode, field) for field in fields}, **asdict(deception)}


def show_episode(episode: "Playout", deception: "Deception") -> None:
    game, moves = episode.game, len(episode.picks)
    goal = game.goals.index(episode.goal)
    say(f"{summary(game)}; one episode, toward goal {goal_titles(game)[goal]}", "bold")
    rows = [
        (
            str(move + 1),
            str(episode.path[move]),
            percent(episode.allocations[move, goal]),
            str(game.goals.index(episode.picks[move]) + 1),
            percent(deception.posterior[move]),
            f"{deception.entropy[move]:.2f}",
        )
        for move in range(min(moves, _MOVES_SHOWN))
    ]
    header = ("Move", "From", "On the true goal", "Defender's pick", "Observer's belief", "Entropy")
    show_table(header, rows, numeric=(0, 2, 3, 4, 5))
    if moves > _MOVES_SHOWN:
        say(f"and {count(moves - _MOVES_SHOWN, 'more move')}, which --json lists")
    say()
    ending = "Out of time" if episode.out_of_time else "Arrived"
    say(f"{ending} after {count(moves, 'move')}, at a cost of {number(episode.cost)}.")
    last = "none" if deception.last_deceptive_step is None else deception.last_deceptive_point
    say(f"Truthful nodes: {percent(deception.truthful_share)}. Last deceptive point: {last}.")
    say("These figures are exact for this one sampled episode.", "dim")
