"""The Attacker's best plan at each start, and the claim that would prove it best."""

from typing import NamedTuple

import numpy as np

from dpp_env import Game
from dpp_env._base import Floats, Ints

from .._kernels import kernel, padded
from .heap import Records
from .plans import read_plan
from .programs.exact import exact_cover
from .programs.simplex import cheapest_cover
from .search_graph import SearchGraph, dot
from .start_plans.table import SteinerTable
from .store import NONE, PlanPool, Workspace

_ROUNDING = 1e-13


class Roots(NamedTuple):
    node: Ints
    charge: Floats
    """(roots, padded goals): what each goal costs before the first step, less the root's least."""
    prior: Floats
    """All 0 if the Attacker chooses."""
    upper: Floats
    plan: Ints
    """(roots, goals): the plans to mix, numbered as a branch's child."""
    weight: Floats
    fixed: Floats
    """What `upper` leaves out, in the game's units."""


def new_roots(game: Game, graph: SearchGraph, starts: Ints) -> Roots:
    distance, count = game.distances[starts][:, graph.goals], game.num_goals
    reachable = np.isfinite(distance)
    before = np.where(reachable, game.leak * np.where(reachable, distance, 0.0), np.inf)
    before += np.array(game.allocation)[graph.goals]
    prior, charge = np.zeros(padded(count)), np.full((len(starts), padded(count)), 1e300)
    if game.prior is not None:
        prior[:count] = np.array(game.prior)[graph.goals]
    fixed = before.min(axis=1) if game.prior is None else before @ prior[:count]
    charge[:, :count] = np.minimum((before - fixed[:, None]) / (1 - game.leak), 1e300)
    return Roots(
        starts,
        charge,
        prior,
        np.zeros(len(starts)),
        np.zeros(distance.shape, np.int64),
        np.zeros(distance.shape),
        fixed,
    )


@kernel
def _mix_for_prior(work: Workspace, roots: Roots, root: int, count: int, claim: Floats) -> bool:
    """Find the cheapest mixture of the plans in the program. Returns whether it checks out."""
    program, goals, covered = work.program, roots.plan.shape[1], work.vectors[2]
    cheapest_cover(program, count, goals, roots.prior, -1.0)
    cost = 0.0
    for goal in range(len(claim)):
        claim[goal] = max(program.point[goal], 0.0) if roots.prior[goal] > 0.0 else 0.0
        covered[goal] = 0.0
    for i in range(goals):
        j, share = int(program.tableau.basic[i]), program.tableau.entries[0, i]
        if j >= 0 and share > 0.0:
            roots.plan[root, i] = -1 - j if j < goals else work.constraints[j - goals]["child"]
            roots.weight[root, i] = share
            cost += share * program.constants[j]
            for goal in range(goals):
                covered[goal] += share * (
                    goal == j if j < goals else program.columns[goal, j - goals]
                )
    roots.upper[root] = cost
    sound, noise = cost <= dot(claim, roots.prior) * (1 + 100 * _ROUNDING), 0.0
    for goal in range(goals):
        sound &= covered[goal] >= roots.prior[goal] * (1 - 100 * _ROUNDING)
        noise = max(noise, _ROUNDING * claim[goal])
    for j in range(goals + count):
        worth = claim[j] if j < goals else 0.0
        for goal in range(goals * (j >= goals)):
            worth += claim[goal] * program.columns[goal, j - goals]
        sound &= worth <= program.constants[j] * (1 + _ROUNDING) + noise
    return sound


@kernel
def price_roots(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    nodes: Records,
    work: Workspace,
    roots: Roots,
    claims: Floats,
    first: int,
) -> tuple[int, int]:
    """Fill in the best plans, their cost, and the claims, from root `first` on.

    Returns the number of roots; or a root in doubt, with the number of its vectors in the program.
    """
    goals, program, mass, wanted = len(graph.goals), work.program, work.vectors[0], work.vectors[1]
    chooses = dot(roots.prior, roots.prior) == 0.0
    for goal in range(len(wanted)):
        wanted[goal] = 1.0 if chooses else roots.prior[goal]
    for root in range(first, len(roots.node)):
        node, count, best = roots.node[root], 0, np.inf
        for goal in range(goals):
            roots.weight[root, goal] = 0.0
        entries, learned = table.first[node + 1] - table.first[node], nodes[node]["plans"]
        for place in range(goals + entries + nodes[node]["plan_count"]):
            plan = -1 - place if place < goals else -1 - place - table.first[node]
            if place >= goals + entries:
                plan, learned = learned, plans.info[learned]["next"]
            whole, cost = read_plan(graph, table, plans, node, plan, wanted, mass)
            if chooses:
                if cost >= 0.0 and (cost + dot(mass, roots.charge[root])) / whole < best:
                    best = (cost + dot(mass, roots.charge[root])) / whole
                    roots.plan[root, 0], roots.weight[root, 0] = plan, 1 / whole
            elif place < goals:
                program.constants[place] = cost * whole
            elif whole > 0.0:
                for goal in range(goals):
                    program.columns[goal, count] = mass[goal]
                program.constants[goals + count], work.constraints[count]["child"] = cost, plan
                count += 1
        if chooses:
            roots.upper[root] = best
            for goal in range(goals):
                claims[root, goal] = max(best - roots.charge[root, goal], 0.0)
        elif not _mix_for_prior(work, roots, root, count, claims[root]):
            return root, count
    return len(roots.node), NONE


def mix_exactly(work: Workspace, roots: Roots, root: int, count: int, claim: Floats) -> None:
    """Settle a root that `price_roots` left in doubt."""
    program, goals = work.program, roots.plan.shape[1]
    vectors = np.vstack([np.eye(goals), program.columns[:, :count].T])
    costs = program.constants[: goals + count]
    mix, claim[:goals] = exact_cover(vectors, costs, roots.prior[:goals])
    used = np.flatnonzero(mix)
    plans = np.concatenate([-1 - np.arange(goals), work.constraints["child"][:count]])
    roots.weight[root], roots.upper[root] = 0.0, mix @ costs
    roots.plan[root, : len(used)], roots.weight[root, : len(used)] = plans[used], mix[used]
