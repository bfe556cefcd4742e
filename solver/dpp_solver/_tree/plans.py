"""The Attacker's strategy on Ĥ as the certificate's plans."""

from typing import NamedTuple

import numpy as np

from dpp_env import Game
from dpp_env._base import Floats
from dpp_env._game import shortest_moves

from .._certificate import Plans
from .histories import OUTSIDE, Histories
from .programs import Play


class _Branch(NamedTuple):
    edge: int
    child: int
    weight: float


class _Builder:
    def __init__(self, game: Game) -> None:
        self._game = game
        self._plans: list[tuple[int, Floats, list[_Branch]]] = []
        self._alone: dict[tuple[int, int], int] = {}

    def add(self, node: int, mass: Floats, branches: list[_Branch]) -> int:
        self._plans.append((node, mass / mass.sum(), branches))
        return len(self._plans) - 1

    def by_shortest_path(self, goal: int, node: int, weight: float) -> _Branch:
        """The first branch of a shortest path from `node`, for one type alone."""
        heads, mass = self._game.network.heads, np.eye(self._game.num_goals)[goal]
        onward: list[_Branch] = []
        for edge in reversed(shortest_moves(self._game, node, goal)):
            if (goal, heads[edge]) not in self._alone:
                self._alone[goal, heads[edge]] = self.add(heads[edge], mass, onward)
            onward = [_Branch(edge, self._alone[goal, heads[edge]], 1.0)]
        return onward[0]._replace(weight=weight)

    def plans(self) -> Plans:
        nodes, masses, branches = zip(*self._plans, strict=True)
        first = np.cumsum([0, *map(len, branches)])
        edge, child, weight = np.reshape([b for own in branches for b in own], (-1, 3)).T
        edge, child = edge.astype(np.int64), child.astype(np.int64)
        return Plans(np.array(nodes), np.array(masses), first, edge, child, weight.astype(float))


def plans_of(histories: Histories, play: Play) -> Plans:
    """One plan for each history reached. Where z says nothing, a type takes a shortest path."""
    game = histories.game
    first = np.searchsorted(histories.origin, np.arange(len(histories) + 1))
    # Each visit is (history, node, arriving masses, its moves as (edge, later visit)).
    visits: list[tuple[int, int, Floats, list[tuple[int, int]]]] = []
    visits.append((0, game.start_index, play.chances, []))
    for history, _, mass, onward in visits:
        for move in range(first[history], first[history + 1]) if history != OUTSIDE else ():
            flow = play.flow[move] * (mass > 0)
            if flow.any():
                onward.append((histories.edge[move], len(visits)))
                visits.append((histories.child[move], histories.head[move], flow, []))

    builder = _Builder(game)
    plan_of: dict[int, int] = {}
    for visit, (_, node, mass, onward) in reversed(list(enumerate(visits))):
        total, stranded = mass.sum(), (mass > 0) & (game.goal_indices != node)
        branches = []
        for edge, later in onward:
            flow = visits[later][2]
            branches.append(_Branch(edge, plan_of[later], flow.sum() / total))
            stranded &= flow == 0
        for goal in np.flatnonzero(stranded).tolist():
            branches.append(builder.by_shortest_path(goal, node, mass[goal] / total))
        plan_of[visit] = builder.add(node, mass, branches)
    return builder.plans()
