"""The backward pass: it turns failures into plans, and carries those toward the start."""

import numpy as np

from .._kernels import LANES, kernel, larger, load, spread, store, total, where
from .forward import FINISHED, IN_DOUBT, PAUSED, SHORT_OF_ROOM
from .heap import pop, push
from .pages import update_page
from .plans import draft_plan, keep_plan, margin_at
from .search_graph import SearchGraph, detours
from .start_plans.table import SteinerTable
from .states import residual_of
from .step import step
from .store import GONE, NONE, OPEN, STANDING, Agenda, PlanPool, StatePool, Workspace

_NOTABLE = 0.7
"""A plan that cuts a margin to this share is passed on, so that earlier states allow for it."""


@kernel
def _alert(graph: SearchGraph, states: StatePool, agenda: Agenda, node: int) -> None:
    """Queue the states one step before a node."""
    for place in range(graph.arriving_indptr[node], graph.arriving_indptr[node + 1]):
        page = agenda.nodes[graph.arriving[place, 1]]["page"]
        while page != NONE:
            for lane in range(states.pages.shape[1] - LANES, states.pages.shape[1]):
                state = int(max(states.pages[page, lane], -1.0))
                info = states.info[state]
                if state != NONE and not info["dirty"] and info["status"] == STANDING:
                    info["dirty"], sums = 1, spread(0.0)
                    for at in range(0, states.claim.shape[1], LANES):
                        sums = sums + load(states.claim[state], at)
                    push(agenda.heaps[0], total(sums), state)
            page = states.next[page]


@kernel
def _slack_of_new_plans(
    graph: SearchGraph, plans: PlanPool, states: StatePool, agenda: Agenda, state: int
) -> float:
    """The least slack that a state's allocation leaves against plans it has not met."""
    info, lowest, rate = states.info[state], np.inf, agenda.tally[0]["rate"]
    for edge in range(graph.indptr[info["node"]], graph.indptr[info["node"] + 1]):
        head, weight = graph.heads[edge], graph.weights[edge]
        plan = agenda.nodes[head]["plans"]
        while plan >= info["checked"] and weight < np.inf:
            sums = spread(0.0)
            for at in range(0, plans.mass.shape[1], LANES):
                claim = load(states.claim[state], at)
                owed = claim - weight * load(states.allocation[state], at)
                owed = owed - rate * detours(graph.distance, info["node"], head, weight, at)
                sums = sums + where(claim > 0.0, load(plans.mass[plan], at) * owed, 0.0)
            lowest = min(lowest, plans.info[plan]["cost"] - total(sums))
            plan = plans.info[plan]["next"]
    return lowest


@kernel
def _examine(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    agenda: Agenda,
    work: Workspace,
    node: int,
) -> tuple[float, float, float]:
    """Solve the step LP for the claim `vectors[5]`, into `vectors[6]`, and draft its dual plan.

    Returns the margin that the allocation achieves, the margin that the draft allows at most, and
    the margin under the node's plans so far. The first two agree unless the simplex has erred.
    """
    claim, allocation = work.vectors[5], work.vectors[6]
    margin, count = step(graph, table, plans, agenda, work, node, claim, allocation)
    depth = draft_plan(graph, table, plans, agenda.tally[0], work, node, count, claim)
    agenda.tally[0]["taken"] = count
    return margin, depth, margin_at(graph, table, plans, agenda.nodes, node, claim, work.vectors[3])


@kernel
def backward(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    states: StatePool,
    agenda: Agenda,
    work: Workspace,
    allowance: int,
) -> int:
    """Make plans of the rows that have failed. With an allowance, then spread the new plans.

    States meet them least claim first. A state whose allocation fails gets another, and one whose
    claim fails is dropped. `IN_DOUBT` asks the caller to solve the program exactly and call again.
    """
    tally, heap, claim, allocation = (
        agenda.tally[0],
        agenda.heaps[0],
        work.vectors[5],
        work.vectors[6],
    )
    while True:
        number = 0 if agenda.halves[0]["failed"] else 1
        half, tolerance, slack, row = agenda.halves[number], tally["tolerance"], -np.inf, NONE
        if (
            tally["longest"] >= tally["room"]
            or tally["plans"] >= len(plans.info)
            or tally["branches"] + len(claim) + 2 > len(plans.branches)
        ):
            return SHORT_OF_ROOM
        if half["failed"]:
            row = agenda.failed[number, half["failed"] - 1]
            state = states.jumps[states.rows[row]["first"]]["target"]
            residual_of(graph, states, tally, row, claim)
        elif allowance <= 0:
            return PAUSED
        elif tally["news"] > 0:
            _alert(graph, states, agenda, plans.info[tally["plans"] - tally["news"]]["node"])
            tally["news"] -= 1
            continue
        elif heap[0]["item"] == 0:
            return FINISHED
        else:
            # Stricter than the forward pass, which would else meet the same failure for ever.
            state, tolerance, allowance = heap[1]["item"], tolerance / 4, allowance - 1
            slack = _slack_of_new_plans(graph, plans, states, agenda, state)
            for at in range(0, len(claim), LANES):
                store(claim, at, load(states.claim[state], at))
        info = states.info[state]
        node, checked = info["node"], tally["plans"]
        if slack < max(info["margin"] * _NOTABLE, 0.0) - tolerance:
            margin, depth, known = _examine(graph, table, plans, agenda, work, node)
            if margin < -tolerance and not depth < -tolerance / 2 and not tally["exact"]:
                return IN_DOUBT
            tally["exact"] = 0
            if row != NONE:
                if margin < -tolerance and depth < -tolerance / 2:
                    keep_plan(plans, agenda)
                    states.rows[row]["status"] = OPEN
                    tally["fresh"] += depth < known - tolerance / 4
                for at in range(0, len(claim), LANES):
                    store(states.claim[state], at, larger(load(claim, at) + min(margin, 0.0), 0.0))
                update_page(states, agenda, state)
            elif depth < min(known * _NOTABLE, known) - 2 * tolerance:
                keep_plan(plans, agenda)
                tally["fresh"] += 1
            info["margin"] = margin if slack < -tolerance else slack
            if row == NONE and slack < -tolerance and margin < -tolerance:
                info["status"] = GONE
                update_page(states, agenda, state)
            elif slack < -tolerance:
                for at in range(0, len(claim), LANES):
                    store(states.allocation[state], at, load(allocation, at))
                for rank in range(graph.indptr[node + 1] - graph.indptr[node]):
                    states.rows[info["first"] + rank]["status"] = OPEN
        info["dirty"], info["checked"] = 0, checked
        if row == NONE:
            pop(heap)
        else:
            half["failed"] -= 1
