"""The Attacker's best plan at each start, and the claim that would prove it best."""

from typing import NamedTuple

import numpy as np

from dpp_env import Game
from dpp_env._base import Floats, Ints

from .._kernels import kernel
from .plans import masses_of, support_of
from .simplex import Program, cheapest_cover
from .start_plans.steiner_table import SteinerTable
from .store import NONE, PlanPool, Workspace


class Roots(NamedTuple):
    node: Ints
    charge: Floats
    """(roots, goals): what each goal costs before the first step, less the root's least."""
    prior: Floats
    """All 0 if the Attacker chooses."""
    upper: Floats
    plan: Ints
    """(roots, goals): the plans to mix, numbered as a branch's child."""
    weight: Floats
    fixed: Floats
    """What `upper` leaves out, in the game's units."""


def new_roots(game: Game, starts: Ints) -> Roots:
    distance = game.distances[starts]
    reachable = np.isfinite(distance)
    before = np.where(reachable, game.leak * np.where(reachable, distance, 0.0), np.inf)
    before += game.allocation
    prior = np.zeros(game.num_goals) if game.prior is None else np.array(game.prior)
    fixed = before.min(axis=1) if game.prior is None else before @ prior
    return Roots(
        starts,
        (before - fixed[:, None]) / (1 - game.leak),
        prior,
        np.zeros(len(starts)),
        np.zeros(distance.shape, np.int64),
        np.zeros(distance.shape),
        fixed,
    )


@kernel
def price_roots(
    steiner: SteinerTable,
    plans: PlanPool,
    space: Workspace,
    program: Program,
    roots: Roots,
    claims: Floats,
) -> None:
    """Fill in the best plans, their cost, and the claims."""
    goals, sets = len(roots.prior), len(steiner.subsets)
    mass, wanted, target, support = (
        space.vectors[0],
        space.vectors[1],
        space.vectors[2],
        space.support,
    )
    size = support_of(roots.prior, support)
    for goal in range(goals):
        wanted[goal] = roots.prior[goal] if size > 0 else 1.0
    for root in range(len(roots.node)):
        node = roots.node[root]
        count, best = size, np.inf
        for goal in range(goals):
            roots.weight[root, goal], claims[root, goal] = 0.0, 0.0
        plan = space.nodes[node]["plans"]  # NONE is also the empty set, which begins the others.
        while plan >= -sets:
            cost = plans.info[plan]["cost"] if plan >= 0 else steiner.cost[node, -1 - plan]
            total = masses_of(steiner, plans, plan, wanted, mass)
            child = plan if plan >= 0 else plan - node * sets
            if total > 0.0 and cost < np.inf:
                slot = count
                for i in range(size):
                    if plan < 0 and total == 1.0 and mass[support[i]] == 1.0:
                        slot = i
                for i in range(size):
                    program.vectors[slot, i] = mass[support[i]]
                program.constants[slot], program.source[slot, 0] = cost, child
                count += slot == count
                for goal in range(goals):
                    if mass[goal] > 0.0:
                        cost += mass[goal] * roots.charge[root, goal]
                if size == 0 and cost / total < best:
                    best = cost / total
                    roots.plan[root, 0], roots.weight[root, 0] = child, 1 / total
            plan = plans.info[plan]["next"] if plan > NONE else plan - 1
        if size == 0:
            for goal in range(goals):
                claims[root, goal] = max(best - roots.charge[root, goal], 0.0)
        else:
            for i in range(size):
                target[i] = roots.prior[support[i]]
            best, used = cheapest_cover(program, count, size, target, -1.0), 0
            for i in range(size):
                claims[root, support[i]] = max(program.point[i], 0.0)
            for j in range(count):
                if program.mix[j] > 0.0:
                    roots.plan[root, used] = program.source[j, 0]
                    roots.weight[root, used] = program.mix[j]
                    used += 1
        roots.upper[root] = best
