"""Kernels on plans: the margin that they leave a claim, and making and pricing new ones."""

import numpy as np

from dpp_env._base import Floats, Ints

from .._kernels import kernel
from .search_graph import SearchGraph
from .simplex import Program
from .start_plans.steiner_table import SteinerTable
from .store import NONE, PlanPool, Workspace

_NEGLIGIBLE = 1e-12
"""Dual weights below this are rounding, and make no branch."""


@kernel
def support_of(claim: Floats, support: Ints) -> int:
    size = 0
    for goal in range(len(claim)):
        if claim[goal] > 0.0:
            support[size] = goal
            size += 1
    return size


@kernel
def margin_at(
    steiner: SteinerTable, plans: PlanPool, space: Workspace, node: int, claim: Floats
) -> float:
    """`min (c − m·q)` over a node's plans, restricted to the types with a claim."""
    least, sums = np.inf, space.sums
    for subset in range(len(steiner.subsets)):
        entry = steiner.subsets[subset]
        if entry["size"] == 0:
            sums[subset] = 0.0
        else:
            own = claim[entry["goal"]]
            sums[subset] = sums[entry["rest"]] + (own if own > 0.0 else -np.inf)
            slack = steiner.cost[node, subset] - sums[subset]
            if slack < least * entry["size"]:
                least = slack / entry["size"]
    plan = space.nodes[node]["plans"]
    while plan != NONE:
        slack, mass = plans.info[plan]["cost"], 0.0
        for goal in range(len(claim)):
            slack -= plans.mass[plan, goal] * claim[goal]
            mass += plans.mass[plan, goal] if claim[goal] > 0.0 else 0.0
        if slack < least * mass:
            least = slack / mass
        plan = plans.info[plan]["next"]
    return least


@kernel
def masses_of(
    steiner: SteinerTable, plans: PlanPool, plan: int, claim: Floats, mass: Floats
) -> float:
    """Write a plan's masses on the types with a claim, and return their sum.

    Plan `-1 - set` is a Steiner plan.
    """
    total = 0.0
    for goal in range(len(claim)):
        mass[goal] = plans.mass[plan, goal] if plan >= 0 and claim[goal] > 0.0 else 0.0
        total += mass[goal]
    subset = -1 - plan
    while plan < 0 and steiner.subsets[subset]["size"] > 0:
        mass[steiner.subsets[subset]["goal"]] = 1.0
        total += 1.0
        subset = steiner.subsets[subset]["rest"]
    return total


@kernel
def draft_plan(
    graph: SearchGraph,
    steiner: SteinerTable,
    plans: PlanPool,
    space: Workspace,
    program: Program,
    count: int,
    claim: Floats,
) -> float:
    """Write the dual of a step LP into the next free plan, and return its `c − m·q`."""
    counters, part = space.counters[0], space.vectors[3]
    new = counters["plans"]
    plan, mass = plans.info[new], plans.mass[new]
    for goal in range(len(claim)):
        mass[goal] = 0.0
    plan["first"], plan["count"] = counters["branches"], 0
    for j in range(count):
        if program.mix[j] > _NEGLIGIBLE:
            edge, child = program.source[j, 0], program.source[j, 1]
            weight = program.mix[j] / masses_of(steiner, plans, child, claim, part)
            if child < 0:
                child -= graph.heads[edge] * len(steiner.subsets)
            for goal in range(len(claim)):
                mass[goal] += weight * part[goal]
            branch = plans.branches[plan["first"] + plan["count"]]
            branch["edge"], branch["child"], branch["weight"] = edge, child, weight
            plan["count"] += 1
    reprice(graph, steiner, plans, space, new, new + 1)
    slack = plan["cost"]
    for goal in range(len(claim)):
        slack -= mass[goal] * claim[goal]
    return slack


@kernel
def keep_plan(plans: PlanPool, space: Workspace, node: int) -> None:
    """Add the draft to a node's list, in place of the plans that it outdoes."""
    counters, home = space.counters[0], space.nodes[node]
    new = counters["plans"]
    plan = plans.info[new]
    plan["node"], plan["next"], home["plans"] = node, home["plans"], new
    home["plan_count"] += 1
    counters["plans"] += 1
    counters["news"] += 1
    counters["branches"] += plan["count"]
    counters["longest"] = max(counters["longest"], home["plan_count"])
    before, old = new, plan["next"]
    while old != NONE:
        outdone = True
        for goal in range(plans.mass.shape[1]):
            ours, theirs = plans.mass[new, goal], plans.mass[old, goal]
            if ours * plans.info[old]["cost"] * (1 + 1e-14) < theirs * plan["cost"] or (
                ours > 0.0
            ) != (theirs > 0.0):
                outdone = False
                break
        if outdone:
            plans.info[before]["next"] = plans.info[old]["next"]
            home["plan_count"] -= 1
        else:
            before = old
        old = plans.info[old]["next"]


@kernel
def reprice(
    graph: SearchGraph,
    steiner: SteinerTable,
    plans: PlanPool,
    space: Workspace,
    first: int,
    last: int,
) -> None:
    """Work out the costs of plans `first` to `last - 1` from their branches."""
    part, load, sets = space.vectors[3], space.vectors[4], len(steiner.subsets)
    for number in range(first, last):
        plan, cost, heaviest = plans.info[number], 0.0, 0.0
        for goal in range(len(load)):
            load[goal] = 0.0
        for place in range(plan["first"], plan["first"] + plan["count"]):
            branch = plans.branches[place]
            edge, child, weight = branch["edge"], branch["child"], branch["weight"]
            if child >= 0:
                cost += weight * plans.info[child]["cost"]
            else:
                child += graph.heads[edge] * sets
                cost += weight * steiner.cost[graph.heads[edge], -1 - child]
            masses_of(steiner, plans, child, plans.mass[number], part)
            for goal in range(len(load)):
                if part[goal] > 0.0:
                    cost += weight * part[goal] * graph.toll[edge, goal]
                    load[goal] += weight * part[goal] * graph.weights[edge]
                    heaviest = max(heaviest, load[goal])
        plan["cost"] = cost + heaviest
