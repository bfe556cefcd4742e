"""The backward pass: it carries new plans toward the start, through the states they affect."""

import numpy as np

from .._kernels import kernel
from .heap import pop, push
from .plans import draft_plan, keep_plan, margin_at
from .search_graph import SearchGraph
from .simplex import Program
from .start_plans.steiner_table import SteinerTable
from .states import drop_state
from .step import step
from .store import NONE, OPEN, PlanPool, StatePool, Workspace

_NOTABLE = 0.7
"""A plan that cuts a margin to this share is passed on, so that earlier states allow for it."""


@kernel
def _alert(graph: SearchGraph, states: StatePool, space: Workspace, node: int) -> None:
    """Queue for the backward pass the states one step before a node."""
    for place in range(graph.arriving_indptr[node], graph.arriving_indptr[node + 1]):
        state = space.nodes[graph.arriving[place, 1]]["states"]
        while state != NONE:
            if not states.info[state]["dirty"]:
                states.info[state]["dirty"] = 1
                total = 0.0
                for goal in range(states.claim.shape[1]):
                    total += states.claim[state, goal]
                push(space.heap, total, state)
            state = states.next[state]


@kernel
def _slack_of_new_plans(
    graph: SearchGraph, plans: PlanPool, states: StatePool, space: Workspace, state: int
) -> float:
    """The least slack that a state's allocation leaves against plans it has not met."""
    info, least = states.info[state], np.inf
    for edge in range(graph.indptr[info["node"]], graph.indptr[info["node"] + 1]):
        plan = space.nodes[graph.heads[edge]]["plans"]
        while plan >= info["checked"]:
            slack = plans.info[plan]["cost"]
            for goal in range(plans.mass.shape[1]):
                if plans.mass[plan, goal] > 0.0 and states.claim[state, goal] > 0.0:
                    paid = graph.weights[edge] * states.allocation[state, goal]
                    owed = states.claim[state, goal] - paid - graph.toll[edge, goal]
                    slack -= plans.mass[plan, goal] * owed
            least = min(least, slack)
            plan = plans.info[plan]["next"]
    return least


@kernel
def backward(
    graph: SearchGraph,
    steiner: SteinerTable,
    plans: PlanPool,
    states: StatePool,
    space: Workspace,
    program: Program,
    allowance: int,
) -> bool:
    """Confront the states with the new plans, least claim first. Called like `forward`.

    A state whose allocation fails gets another, and one whose claim fails is dropped.
    """
    counters = space.counters[0]
    # Stricter than the forward pass, which would else meet the same failure for ever.
    tolerance = counters["tolerance"] / 4
    for _ in range(allowance):
        if counters["news"] > 0:
            _alert(graph, states, space, plans.info[counters["plans"] - counters["news"]]["node"])
            counters["news"] -= 1
            continue
        if space.heap[0]["item"] == 0 or counters["longest"] >= counters["room"]:
            return space.heap[0]["item"] == 0
        state = pop(space.heap)
        info, claim = states.info[state], states.claim[state]
        node, slack = info["node"], _slack_of_new_plans(graph, plans, states, space, state)
        info["dirty"], info["checked"] = 0, counters["plans"]
        if slack >= max(info["margin"] * _NOTABLE, 0.0) - tolerance:
            continue
        fails = slack < -tolerance
        allocation = states.allocation[state] if fails else space.vectors[0]
        margin, count = step(graph, steiner, plans, space, program, node, claim, allocation)
        info["margin"] = margin if fails else slack
        if margin < -tolerance:
            drop_state(states, space, state)
        elif fails:
            for rank in range(graph.indptr[node + 1] - graph.indptr[node]):
                states.rows[info["first"] + rank]["status"] = OPEN
        depth = draft_plan(graph, steiner, plans, space, program, count, claim)
        known = margin_at(steiner, plans, space, node, claim)
        if depth < min(known * _NOTABLE, known) - 2 * tolerance:
            keep_plan(plans, space, node)
    return False
