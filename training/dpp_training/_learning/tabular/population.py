"""Populations of routes and of Defenders, and the matrix game between them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from dpp_env._base import Floats, Ints, require_memory

from .attacker import Attacker
from .scale import ATTACKER, COPIES_PER_GOAL, DEFENDER, MakeEnv
from .tables import Saved, Table

_ROUTES, _DEFENDERS = 400, 100
"""The most members. A large map has fewer Defenders, as many as fit in `_DEFENDER_BYTES`."""
_DEFENDER_BYTES = 32e6
_LEAST_DEFENDERS = 16


class Episode(NamedTuple):
    """One played route. The arrays have an entry for each move."""

    goal: int
    fee: float
    """The cost of the goal step."""
    edges: Ints
    """The last edge before the move."""
    actions: Ints
    lengths: Floats


class GreedyPlayer:
    """Plays an Attacker's likeliest moves, in an environment of its own."""

    def __init__(self, make_env: MakeEnv, attacker: Attacker) -> None:
        self._env, self._attacker = make_env(COPIES_PER_GOAL * attacker.num_goals), attacker

    def play(self, rng: np.random.Generator) -> tuple[list[Episode], Ints, int]:
        """An episode for each goal that is reached in time, each copy's goal, and the steps."""
        env, attacker = self._env, self._attacker
        env.reset(seed=int(rng.integers(2**31)))
        goals = np.arange(env.num_envs) % attacker.num_goals
        seen, fees, ended, _, infos = env.step({ATTACKER: goals, DEFENDER: goals})
        walking, late = ~ended[ATTACKER], np.zeros(len(goals), bool)
        goals = np.where(walking, seen[ATTACKER]["goal"], infos[ATTACKER]["goal"])
        moves, steps = np.zeros(len(goals), np.int64), []
        while walking.any():
            rows, edges = attacker.meet(env, seen[ATTACKER]), seen[ATTACKER]["edge"]
            actions = attacker.policy.probabilities.take(rows, 1).argmax(axis=0)
            seen, rewards, ended, _, infos = env.step({ATTACKER: actions, DEFENDER: goals})
            steps.append((edges, actions, rewards[DEFENDER] / attacker.scale.unit))
            moves += walking
            late |= walking & infos[ATTACKER]["out_of_time"]
            walking &= ~ended[ATTACKER]
        played, episodes = np.reshape(steps, (len(steps), 3, len(goals))), []
        for goal, copy in zip(*np.unique(goals, return_index=True), strict=True):
            if not late[copy]:
                edges, actions, lengths = played[: moves[copy], :, copy].T
                fee = fees[DEFENDER][copy] / attacker.scale.unit
                episodes.append(Episode(goal, fee, edges.astype(int), actions.astype(int), lengths))
        return episodes, goals, (1 + len(steps)) * len(goals)


class Routes(Saved):
    """The Attacker's members, each kept as the episode that it played.

    Picks do not change the path, so that one episode gives its cost against every Defender.
    """

    def __init__(self, attacker: Attacker) -> None:
        self._shape = attacker.num_goals, attacker.num_edges
        self._leak = attacker.scale.leak
        size = max(_ROUTES, 4 * attacker.num_goals)
        self.goals = np.full(size, -1)
        """−1 marks an empty slot."""
        self.fees, self.weights, self.idle = np.zeros(size), np.zeros(size), np.zeros(size)
        self.edges = np.full((size, attacker.max_cycles), -1, np.int32)
        """−1 after the end."""
        self.actions = np.zeros_like(self.edges)
        self.lengths = np.zeros(self.edges.shape)

    def add(self, episode: Episode) -> None:
        """A new route takes an empty slot, or that of the route which has gone longest unplayed."""
        moves = len(episode.edges)
        edges, actions = np.full_like(self.edges[0], -1), np.zeros_like(self.actions[0])
        edges[:moves], actions[:moves] = episode.edges, episode.actions
        same = (self.edges == edges).all(axis=1) & (self.actions == actions).all(axis=1)
        if (same & (self.goals == episode.goal)).any():
            return
        slot = np.where(self.goals < 0, np.inf, self.idle).argmax()
        self.goals[slot], self.fees[slot] = episode.goal, episode.fee
        self.edges[slot], self.actions[slot] = edges, actions
        self.weights[slot] = self.idle[slot] = self.lengths[slot] = 0
        self.lengths[slot, :moves] = episode.lengths

    def reweigh(self, weights: Floats) -> None:
        self.weights[:] = weights
        self.idle[:] = np.where(weights > 0, 0, self.idle + 1)

    def costs(self, defenders: Table) -> Floats:
        """[slot, Defender], from a stack of [goal, edge] tables."""
        defended = self._walked() @ defenders.reshape(len(defenders), -1).T
        certain = self.fees + self._leak * self.lengths.sum(axis=1)
        return certain[:, None] + (1 - self._leak) * defended

    def traffic(self) -> Floats:
        """[goal, edge]: the length that the mixture walks in the move after that edge."""
        return (self.weights @ self._walked()).reshape(self._shape)

    def plans(self) -> Iterator[tuple[float, list[int]]]:
        """The mixture as (weight, slots), where each plan has one route for each goal.

        A number drawn from [0, 1) picks every goal's route, by that goal's cumulative weights.
        """
        groups = [
            np.flatnonzero((self.goals == goal) & (self.weights > 0))
            for goal in np.unique(self.goals[self.weights > 0])
        ]
        ends = [self.weights[slots].cumsum() / self.weights[slots].sum() for slots in groups]
        cuts = np.unique(np.concatenate([[0.0, 1.0], *ends]).round(9))
        for low, high in zip(cuts[:-1], cuts[1:], strict=True):  # noqa: RUF007
            places = [np.searchsorted(totals, (low + high) / 2) for totals in ends]
            yield high - low, [slots[place] for slots, place in zip(groups, places, strict=True)]

    def moves(self, slots: list[int], shape: tuple[int, ...]) -> Table:
        """[action, row]: 1 for the moves of these routes."""
        table = np.zeros(shape, np.float32)
        for slot in slots:
            made = self.edges[slot] >= 0
            rows = self.edges[slot, made] * (self._shape[0] + 1) + self.goals[slot]
            table[self.actions[slot, made], rows] = 1
        return table

    def _walked(self) -> csr_array:
        slots, moves = np.nonzero(self.edges >= 0)
        columns = self.goals[slots] * self._shape[1] + self.edges[slots, moves]
        shape = len(self.goals), self._shape[0] * self._shape[1]
        return csr_array((self.lengths[slots, moves], (slots, columns)), shape)


class Defenders(Saved):
    """The Defender's members, as [goal, edge] tables. The first is uniform."""

    def __init__(self, goals: int, edges: int) -> None:
        size = int(np.clip(_DEFENDER_BYTES / (4 * goals * edges), _LEAST_DEFENDERS, _DEFENDERS))
        require_memory(16 * size * goals * edges)
        self.tables = np.full((size, goals, edges), 1 / goals, np.float32)
        self.weights = np.eye(size)[0]
        self.count = np.ones(1, np.int64)

    def members(self) -> Table:
        return self.tables[: self.count.item()]

    def mixture(self) -> Table:
        used = np.flatnonzero(self.weights)
        return np.tensordot(self.weights[used].astype(np.float32), self.tables[used], 1)

    def add(self, table: Table) -> None:
        """If there is no room, the lighter half first gives way to the mixture itself."""
        if self.count.item() == len(self.tables):
            kept = np.argsort(-self.weights, kind="stable")[: len(self.tables) // 2]
            self.tables[0], self.tables[1 : len(kept) + 1] = self.mixture(), self.tables[kept]
            self.weights[:], self.count[:] = np.eye(len(self.tables))[0], len(kept) + 1
        self.tables[self.count.item()] = table
        self.count += 1

    def reweigh(self, weights: Floats) -> None:
        self.weights[:] = np.pad(weights, (0, len(self.weights) - len(weights)))


def matrix_equilibrium(costs: Floats, groups: Ints, shares: Floats) -> tuple[Floats, Floats] | None:
    """Weights for the rows, which pay `costs`, and for the columns; None if the LP fails.

    The rows of group g weigh `shares[g]` together. The LP maximises Σ shares·v over the columns'
    weights y, with v[group of row] ≤ costs[row]·y. The rows' weights are its duals.
    """
    columns, member_of = costs.shape[1], np.eye(len(shares))[groups]
    result = linprog(
        np.append(np.zeros(columns), -shares),
        A_ub=np.hstack([-costs, member_of]),
        b_ub=np.zeros(len(costs)),
        A_eq=[np.append(np.ones(columns), np.zeros(len(shares)))],
        b_eq=[1.0],
        bounds=[(0, None)] * columns + [(None, None)] * len(shares),
        options={"presolve": False},
    )
    if not result.success:
        return None
    rows, weights = -result.ineqlin.marginals, result.x[:columns]
    rows, weights = rows * (rows > 1e-9), weights * (weights > 1e-9)
    return rows, weights / weights.sum()
