"""From the search's pools to the arrays of a certificate."""

from functools import cache, partial

import numpy as np

from dpp_env import Game
from dpp_env._base import Floats, Ints

from .._certificate import Plans, States, ranges
from .roots import Roots
from .search_graph import SearchGraph, closed_edges
from .start_plans.filling import fork_of, members_of
from .start_plans.steiner_table import FORK, SteinerTable
from .store import PlanPool, StatePool

Branch = tuple[int, int, float]
"""Edge, child and weight."""


class _Writer:
    """Copies the plans that are in use, children first, and spells out the Steiner ones."""

    def __init__(
        self, game: Game, graph: SearchGraph, steiner: SteinerTable, pool: PlanPool
    ) -> None:
        self._graph, self._steiner, self._pool = graph, steiner, pool
        self._goal_at = {node: goal for goal, node in enumerate(game.goal_indices.tolist())}
        self._goals = game.num_goals
        self._members = cache(partial(members_of, steiner))
        self._masses = cache(self._mass_of_set)
        self._written: dict[int, int] = {}
        self.rows: list[tuple[int, Floats, list[Branch]]] = []

    def _mass_of_set(self, subset: int) -> Floats:
        mass = np.zeros(self._goals)
        mass[[goal for goal, _ in self._members(subset)]] = 1.0
        return mass

    def read(self, plan: int) -> tuple[int, Floats, list[Branch]]:
        """A plan's node, masses and branches, in the search's numbering."""
        if plan >= 0:
            info = self._pool.info[plan]
            found = self._pool.branches[info["first"] : info["first"] + info["count"]].tolist()
            branches = [(edge, child, weight) for weight, edge, child in found]
            return int(info["node"]), self._pool.mass[plan], branches
        sets = len(self._steiner.subsets)
        node, subset = divmod(-1 - plan, sets)
        mass = self._masses(subset)
        if node in self._goal_at:
            subset = dict(self._members(subset)).get(self._goal_at[node], subset)
        parts = []
        if self._members(subset):
            via = self._steiner.via.item(node, subset)
            parts = [(via, subset)]
            if via == FORK:
                parts = fork_of(self._graph, self._steiner, node, subset)
        heads = self._graph.heads
        return (
            node,
            mass,
            [(edge, -1 - heads.item(edge) * sets - part, 1.0) for edge, part in parts],
        )

    def write(self, plan: int) -> int:
        """Copy a plan after all that it leads to, and return its new number."""
        written = self._written
        stack = [] if plan in written else [(plan, self.read(plan))]
        while stack:
            current, (node, mass, branches) = stack[-1]
            for _, child, _ in branches:
                if child not in written:
                    stack.append((child, self.read(child)))
                    break
            else:
                stack.pop()
                written[current] = len(self.rows)
                self.rows.append((node, mass, [(e, written[c], w) for e, c, w in branches]))
        return written[plan]

    def mixture(self, plans: Ints, weights: Floats) -> tuple[Floats, list[Branch]]:
        """The masses and branches of several plans at one node, played together."""
        total, together = np.zeros(self._goals), []
        for plan, share in zip(plans.tolist(), weights.tolist(), strict=True):
            if share > 0:
                _, mass, branches = self.read(plan)
                total += share * mass
                for edge, child, weight in branches:
                    number = self.write(child)
                    node, carried, onward = self.rows[number]
                    if plan >= 0 and carried[mass == 0].any():  # Another plan sends those types.
                        number = len(self.rows)
                        self.rows.append((node, carried * (mass > 0), onward))
                    together.append((edge, number, share * weight))
        return total, together


def plans_of(
    game: Game, graph: SearchGraph, steiner: SteinerTable, pool: PlanPool, roots: Roots
) -> Plans:
    """The Attacker. Its last plans are those of the roots, in their order."""
    writer = _Writer(game, graph, steiner, pool)
    tops = []
    for node, plans, weights in zip(roots.node.tolist(), roots.plan, roots.weight, strict=True):
        mass, branches = writer.mixture(plans, weights)
        # A goal whose prior is below the LP's rounding may have been left out. It travels alone.
        for goal in np.flatnonzero(mass < roots.prior / 2) if game.prior else ():
            alone = (steiner.subsets["size"] == 1) & (steiner.subsets["goal"] == goal)
            plan = -1 - node * len(alone) - np.flatnonzero(alone)
            branches += writer.mixture(plan, roots.prior[[goal]])[1]
        tops.append((node, mass / mass.sum() if game.prior is None else roots.prior, branches))
    nodes, masses, branches_of = zip(*writer.rows, *tops, strict=True)
    flat = np.array([branch for branches in branches_of for branch in branches]).reshape(-1, 3)
    return Plans(
        node=np.array(nodes, np.int64),
        mass=np.array(masses),
        first=np.cumsum([0, *map(len, branches_of)]),
        edge=flat[:, 0].astype(np.int64),
        child=flat[:, 1].astype(np.int64),
        weight=flat[:, 2].copy(),
    )


def states_of(game: Game, graph: SearchGraph, pool: StatePool, kept: Ints) -> States:
    """The Defender, from states that jump only to each other. Its first rows are the roots'."""
    node = pool.info["node"][kept]
    own = ranges(pool.info["first"][kept], np.diff(graph.indptr)[node])
    rows = np.concatenate([np.arange(len(pool.root_claim)), own])
    counts = pool.rows["count"][rows]
    jumps = ranges(pool.rows["first"][rows], counts)
    target = pool.jumps["target"][jumps]
    number = np.empty(kept.max(initial=0) + 1, np.int64)
    number[kept] = np.arange(len(kept))
    target[target >= 0] = number[target[target >= 0]]
    claim, allocation = pool.claim[kept], pool.allocation[kept]
    # An edge is free for a type that gets nothing, however long it is. A trace keeps it closed.
    closed = closed_edges(game, pool.rows["node"][: len(pool.root_claim)])
    if closed.any():
        shortest = np.full(len(graph.distance), np.inf)
        np.minimum.at(shortest, game.network.tails[closed], graph.weights[closed])
        allocation += 2 * claim / shortest[node, None]
        allocation /= allocation.sum(axis=1, keepdims=True)
    return States(
        node=node,
        claim=(1 - game.leak) * claim + game.leak * graph.distance[node],
        allocation=allocation,
        first=np.concatenate([[0], np.cumsum(counts)]),
        target=target,
        weight=pool.jumps["weight"][jumps],
    )
