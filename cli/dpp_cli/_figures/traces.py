"""Routes in the form in which they are drawn, from a solution or from play."""

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dpp_env import Attacker, Defender, Game, Node
from dpp_env._base import Floats
from dpp_env._game import on_streets

if TYPE_CHECKING:
    from dpp_agents import Playout
    from dpp_solver import Solution

_MOST_ROUTES = 300
_MOST_EPISODES = 200
_MOST_MOVES = 10_000


class Trace(NamedTuple):
    nodes: list[int]
    """On the streets."""
    goal: int
    probability: float
    allocations: Floats
    """(steps, goals): the Defender's, as a mean over each step."""


def solution_traces(solution: "Solution") -> list[Trace]:
    """The likeliest routes."""
    game, allocation = solution.game, solution.defender.allocation
    return [
        _trace(
            game,
            route.path,
            route.goal,
            route.probability,
            np.array([allocation(route.path[:end]) for end in range(1, len(route.path))]),
        )
        for route in islice(solution.routes(), _MOST_ROUTES)
        if route.probability > 0
    ]


def sampled_traces(game: Game, attacker: Attacker, defender: Defender, seed: int) -> list[Trace]:
    """One trace for each of a few hundred episodes, or fewer if they are long."""
    from dpp_agents import play

    rng = np.random.default_rng(seed)
    episodes: list[Playout] = []
    moves = 0
    while len(episodes) < _MOST_EPISODES and moves < _MOST_MOVES:
        episodes.append(play(game, attacker, defender, rng))
        moves += len(episodes[-1].picks)
    return [playout_trace(episode, 1 / len(episodes)) for episode in episodes]


def playout_trace(episode: "Playout", probability: float = 1.0) -> Trace:
    return _trace(episode.game, episode.path, episode.goal, probability, episode.allocations)


def _trace(
    game: Game, path: Sequence[Node], goal: Node, probability: float, allocations: Floats
) -> Trace:
    nodes, means = on_streets(game, [game.network.index(node) for node in path], allocations)
    return Trace(nodes, game.goals.index(goal), probability, means)


def visited(traces: list[Trace]) -> list[int]:
    return [node for trace in traces for node in trace.nodes]
