"""The forward pass: it builds the Defender from the roots, and finds where claims fail."""

import numpy as np

from dpp_env._base import Floats

from .._kernels import kernel
from .heap import pop, push
from .plans import draft_plan, keep_plan, margin_at
from .search_graph import SearchGraph
from .simplex import Program
from .start_plans.steiner_table import SteinerTable
from .states import add_jump, add_state, cover_by_mixing, cover_simply, residual_of
from .step import step
from .store import COVERED, NONE, OPEN, QUEUED, PlanPool, StatePool, Workspace

# One state may serve several queued rows, by claiming their maximum. Margin that this uses up is
# missed further on, where tight claims multiply and fail, so only near twins are merged.
_GROWTH = 0.51
"""The most that merging adds to Σq, in typical edge weights."""
_KEPT_MARGIN = 0.96


@kernel
def _follow(states: StatePool, space: Workspace, row: int) -> None:
    """Put on the stack the states that a row jumps to, unless this round has seen them."""
    counters, entry = space.counters[0], states.rows[row]
    for jump in range(entry["first"], entry["first"] + entry["count"]):
        target = states.jumps[jump]["target"]
        if target >= 0 and states.info[target]["seen"] != counters["round"]:
            states.info[target]["seen"] = counters["round"]
            space.stack[counters["stack"]] = target
            counters["stack"] += 1


@kernel
def _visit(graph: SearchGraph, states: StatePool, space: Workspace, row: int) -> None:
    """Keep a row's jumps if they stand, cover it if that is easy, and queue it otherwise."""
    entry, owed = states.rows[row], space.vectors[0]
    for jump in range(entry["first"], entry["first"] + entry["count"]):
        target = states.jumps[jump]["target"]
        if target >= 0 and not states.info[target]["alive"]:
            entry["status"] = OPEN
    if entry["status"] != COVERED:
        total = residual_of(graph, states, row, space.counters[0]["tolerance"], owed)
        entry["status"] = COVERED
        if not cover_simply(graph, states, space, row, owed):
            home = space.nodes[entry["node"]]
            entry["status"], entry["next"], home["rows"] = QUEUED, home["rows"], row
            push(space.heap, -total, row)
    _follow(states, space, row)


@kernel
def _merge(
    graph: SearchGraph,
    steiner: SteinerTable,
    plans: PlanPool,
    states: StatePool,
    space: Workspace,
    node: int,
    claim: Floats,
) -> bool:
    """Raise a claim to cover other rows queued at its node. Returns whether it rose."""
    counters, other, home = space.counters[0], space.vectors[1], space.nodes[node]
    floor, spare, raised = np.inf, _GROWTH * counters["stride"], False
    row, home["rows"] = home["rows"], NONE
    while row != NONE:
        entry = states.rows[row]
        following = entry["next"]
        if entry["status"] == QUEUED:
            entry["next"], home["rows"] = home["rows"], row
            residual_of(graph, states, row, counters["tolerance"], other)
            growth = 0.0
            for goal in range(len(claim)):
                other[goal] = max(other[goal], claim[goal])
                growth += other[goal] - claim[goal]
            if 0.0 < growth <= spare:
                if floor == np.inf:
                    floor = margin_at(steiner, plans, space, node, claim) * _KEPT_MARGIN
                if (
                    margin_at(steiner, plans, space, node, other)
                    >= floor - counters["tolerance"] / 100
                ):
                    raised, spare = True, spare - growth
                    for goal in range(len(claim)):
                        claim[goal] = other[goal]
        row = following
    return raised


@kernel
def forward(
    graph: SearchGraph,
    steiner: SteinerTable,
    plans: PlanPool,
    states: StatePool,
    space: Workspace,
    program: Program,
    allowance: int,
) -> bool:
    """Cover every row that the roots lead to, greatest residual first.

    Returns whether it has finished. If not, the caller makes room, looks at the clock and calls
    again. A stack entry `-1 - r` is root r.
    """
    counters, owed = space.counters[0], space.vectors[2]
    tolerance = counters["tolerance"]
    for _ in range(allowance):
        if counters["stack"] > 0:
            counters["stack"] -= 1
            state = space.stack[counters["stack"]]
            first, count = -1 - state, 1
            if state >= 0:
                info = states.info[state]
                first = info["first"]
                count = graph.indptr[info["node"] + 1] - graph.indptr[info["node"]]
                if info["margin"] > counters["horizon"]:
                    continue
            for row in range(first, first + count):
                _visit(graph, states, space, row)
            continue
        if space.heap[0]["item"] == 0 or counters["longest"] >= counters["room"]:
            return space.heap[0]["item"] == 0
        row = pop(space.heap)
        entry = states.rows[row]
        node, entry["status"] = entry["node"], COVERED
        residual_of(graph, states, row, tolerance, owed)
        if not cover_by_mixing(graph, states, space, program, row, owed):
            claim, allocation = (
                states.claim[counters["states"]],
                states.allocation[counters["states"]],
            )
            margin, count = 0.0, 0
            for attempt in range(2):  # If a merged claim fails, the row's own may still hold.
                for goal in range(len(owed)):
                    claim[goal] = owed[goal]
                merged = attempt == 0 and _merge(graph, steiner, plans, states, space, node, claim)
                margin, count = step(graph, steiner, plans, space, program, node, claim, allocation)
                if margin >= -tolerance or not merged:
                    break
            if (
                margin < -tolerance
                and draft_plan(graph, steiner, plans, space, program, count, claim) < -tolerance / 2
            ):
                keep_plan(plans, space, node)
                entry["status"] = OPEN
            for goal in range(len(owed)):  # Go on with what does hold, to find more failures.
                claim[goal] = max(claim[goal] + min(margin, 0.0), 0.0)
            add_jump(states, space, row, add_state(graph, states, space, node, margin), 1.0)
        _follow(states, space, row)
    return False
