"""The step LP: the allocation with which a state defends its claim."""

import numpy as np

from dpp_env._base import Floats

from .._kernels import kernel
from .plans import masses_of, support_of
from .search_graph import SearchGraph
from .simplex import Program, maximin
from .start_plans.steiner_table import SteinerTable
from .store import NONE, PlanPool, Workspace

_WINDOW = 6.0
"""Plans within this many edge weights of deciding δ take part in breaking ties."""
_ROWS_PER_GOAL = 40
"""The window narrows to hold about this many: more cost more time than their ties are worth."""


@kernel
def _gather(
    graph: SearchGraph,
    steiner: SteinerTable,
    plans: PlanPool,
    space: Workspace,
    program: Program,
    node: int,
    claim: Floats,
    window: float,
) -> tuple[float, int]:
    """List the successors' plans that matter to a claim, each with its slack at π = 0.

    No π lifts δ above the returned ceiling, so a plan whose slack starts there cannot decide δ.
    """
    sums, count, ceiling = space.sums, 0, np.inf
    for edge in range(graph.indptr[node], graph.indptr[node + 1]):
        head, weight, toll = graph.heads[edge], graph.weights[edge], graph.toll[edge]
        for subset in range(len(sums)):
            entry = steiner.subsets[subset]
            members, goal = entry["size"], entry["goal"]
            if members == 0:
                sums[subset] = 0.0
                continue
            own = claim[goal] - toll[goal] if claim[goal] > 0.0 else -np.inf
            sums[subset] = sums[entry["rest"]] + own
            slack = steiner.cost[head, subset] - sums[subset]
            if slack < (ceiling + window) * members or (members == 1 and slack < np.inf):
                ceiling = min(ceiling, (slack + weight) / members)
                program.constants[count] = slack / members
                program.source[count, 0], program.source[count, 1] = edge, -1 - subset
                count += 1
        plan = space.nodes[head]["plans"]
        while plan != NONE:
            slack, mass, most = plans.info[plan]["cost"], 0.0, 0.0
            for goal in range(len(claim)):
                share = plans.mass[plan, goal]
                if share > 0.0 and claim[goal] > 0.0:
                    slack -= share * (claim[goal] - toll[goal])
                    mass += share
                    most = max(most, share)
            if mass > 0.0 and slack < (ceiling + window) * mass:
                ceiling = min(ceiling, (slack + weight * most) / mass)
                program.constants[count] = slack / mass
                program.source[count, 0], program.source[count, 1] = edge, plan
                count += 1
            plan = plans.info[plan]["next"]
    return ceiling, count


@kernel
def step(
    graph: SearchGraph,
    steiner: SteinerTable,
    plans: PlanPool,
    space: Workspace,
    program: Program,
    node: int,
    claim: Floats,
    allocation: Floats,
) -> tuple[float, int]:
    """The step LP: `max δ` over π, with `m·(q − w·π − toll) + δ ≤ c` for the successors' plans.

    Returns δ and the number of constraints, whose dual stays in `program`.
    """
    support, mass, unit, largest = space.support, space.vectors[3], space.counters[0]["stride"], 0.0
    size = support_of(claim, support)
    for edge in range(graph.indptr[node], graph.indptr[node + 1]):
        unit = max(unit, graph.weights[edge])
    for i in range(size):
        largest = max(largest, claim[support[i]])
    unit = min(unit, largest)
    window = _WINDOW * unit
    ceiling, count = _gather(graph, steiner, plans, space, program, node, claim, window)
    for _ in range(10):
        kept = 0
        for j in range(count):
            kept += program.constants[j] <= ceiling + window
        if kept <= _ROWS_PER_GOAL * size:
            break
        window *= 0.6
    kept, floor = 0, np.inf
    for j in range(count):
        floor = min(floor, program.constants[j])
    for j in range(count):
        edge, plan = program.source[j, 0], program.source[j, 1]
        single = plan < 0 and steiner.subsets[-1 - plan]["size"] == 1  # These settle the last ties.
        if single or program.constants[j] <= ceiling + window:
            program.constants[kept] = (program.constants[j] - floor) / unit
            program.source[kept, 0], program.source[kept, 1] = edge, plan
            scale = graph.weights[edge] / unit / masses_of(steiner, plans, plan, claim, mass)
            for i in range(size):
                program.vectors[kept, i] = mass[support[i]] * scale
            kept += 1
    least = maximin(program, kept, size)
    for goal in range(len(claim)):
        allocation[goal] = 0.0
    for i in range(size):
        allocation[support[i]] = program.point[i]
    return floor + least * unit, kept
