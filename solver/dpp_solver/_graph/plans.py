"""Kernels on plans: the margin that they leave a claim, and making and pricing new ones."""

import numpy as np

from dpp_env._base import Floats

from .._kernels import (
    LANES,
    bits,
    greatest,
    kernel,
    lane_numbers,
    load,
    spread,
    store,
    total,
    where,
)
from .heap import Record, Records
from .search_graph import SET_BITS, SearchGraph, detours, dot, sum_over
from .start_plans.table import SteinerTable
from .store import NONE, Agenda, PlanPool, Workspace

_NEGLIGIBLE = 1e-13
"""Dual weights that move nothing by this much are rounding, and make no branch."""


@kernel
def margin_at(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    nodes: Records,
    node: int,
    claim: Floats,
    spare: Floats,
) -> float:
    """`min (c − m·q)` per unit of mass, over a node's plans for the types with a claim."""
    alone = spread(-np.inf)
    for at in range(0, len(claim), LANES):
        own, distance = load(claim, at), load(graph.distance[node], at)
        store(spare, at, where(own > 0.0, own, -np.inf))
        alone = where(
            (own > 0.0) & (distance >= 0.0) & (own - distance > alone), own - distance, alone
        )
    lowest = -greatest(alone)
    for entry in table.entries[table.first[node] : table.first[node + 1]]:
        slack = entry["cost"] - sum_over(spare, entry["members"])
        if slack < lowest * entry["size"]:
            lowest = slack / entry["size"]
    plan = nodes[node]["plans"]
    while plan != NONE:
        slack, masses = plans.info[plan]["cost"] - dot(plans.mass[plan], claim), spread(0.0)
        for at in range(0, len(claim), LANES):
            masses = masses + where(load(claim, at) > 0.0, load(plans.mass[plan], at), 0.0)
        if slack < lowest * total(masses):
            lowest = slack / total(masses)
        plan = plans.info[plan]["next"]
    return lowest


@kernel
def read_plan(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    node: int,
    plan: int,
    claim: Floats,
    mass: Floats,
) -> tuple[float, float]:
    """Write a plan's masses on the types with a claim. Returns their sum, and its cost."""
    entry, sums = -1 - plan - len(graph.goals), spread(0.0)
    for at in range(0, len(claim), LANES):
        if plan >= 0:
            shares = load(plans.mass[plan], at)
        elif entry < 0:
            shares = where(lane_numbers(at) == float(-1 - plan), 1.0, 0.0)
        else:
            shares = where(bits(table.entries[entry]["members"] >> min(at, SET_BITS)), 1.0, 0.0)
        shares = where(load(claim, at) > 0.0, shares, 0.0)
        store(mass, at, shares)
        sums = sums + shares
    if plan >= 0:
        return total(sums), plans.info[plan]["cost"]
    if entry < 0:
        return total(sums), graph.distance[node, -1 - plan]
    return total(sums), table.entries[entry]["cost"]


@kernel
def draft_plan(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    tally: Record,
    work: Workspace,
    node: int,
    count: int,
    claim: Floats,
) -> float:
    """Write the dual of a step LP into the next free plan, and return its `c − m·q`."""
    new, part, largest = tally["plans"], work.vectors[3], 0.0
    plan, mass = plans.info[new], plans.mass[new]
    for goal in range(len(claim)):
        mass[goal], largest = 0.0, max(largest, claim[goal])
    plan["node"], plan["first"], plan["count"] = node, tally["branches"], 0
    for j in range(count):
        edge, child = work.constraints[j]["edge"], work.constraints[j]["child"]
        if work.program.mix[j] * max(graph.weights[edge], largest) > _NEGLIGIBLE * largest:
            whole, _ = read_plan(graph, table, plans, graph.heads[edge], child, claim, part)
            weight = work.program.mix[j] / whole
            for at in range(0, len(claim), LANES):
                store(mass, at, load(mass, at) + weight * load(part, at))
            branch = plans.branches[plan["first"] + plan["count"]]
            branch["edge"], branch["child"], branch["weight"] = edge, child, weight
            plan["count"] += 1
    reprice(graph, table, plans, work.vectors, tally["rate"], new, new + 1)
    return plan["cost"] - dot(mass, claim)


@kernel
def keep_plan(plans: PlanPool, agenda: Agenda) -> None:
    """Add the draft to its node's list, in place of the plans that it outdoes."""
    tally = agenda.tally[0]
    new = tally["plans"]
    plan = plans.info[new]
    home = agenda.nodes[plan["node"]]
    plan["next"], home["plans"] = home["plans"], new
    home["plan_count"] += 1
    tally["plans"] += 1
    tally["news"] += 1
    tally["branches"] += plan["count"]
    tally["longest"] = max(tally["longest"], home["plan_count"])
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
    table: SteinerTable,
    plans: PlanPool,
    vectors: Floats,
    rate: float,
    first: int,
    last: int,
) -> None:
    """Work out the costs of plans `first` to `last - 1` from their branches."""
    part, loads = vectors[3], vectors[4]
    for number in range(first, last):
        plan, cost, heaviest = plans.info[number], 0.0, 0.0
        for at in range(0, len(loads), LANES):
            store(loads, at, spread(0.0))
        for branch in plans.branches[plan["first"] : plan["first"] + plan["count"]]:
            head, length = graph.heads[branch["edge"]], graph.weights[branch["edge"]]
            _, onward = read_plan(
                graph, table, plans, head, branch["child"], plans.mass[number], part
            )
            cost += branch["weight"] * onward
            for at in range(0, len(loads), LANES):
                flow = branch["weight"] * load(part, at)
                cost += rate * total(flow * detours(graph.distance, plan["node"], head, length, at))
                store(loads, at, load(loads, at) + flow * length)
                heaviest = max(heaviest, greatest(load(loads, at)))
        plan["cost"] = cost + heaviest
