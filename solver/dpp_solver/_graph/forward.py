"""The forward pass: it builds the Defender from the roots, and finds where claims fail.

It works in batches. Within one, each half of the nodes changes only what is its own, so a second
thread can take a half and the result stays the same. Between batches the first thread alone turns
failures into plans and picks the next batch.
"""

import numpy as np

from dpp_env._base import Floats, Ints

from .._kernels import (
    LANES,
    exchange_if,
    kernel,
    larger,
    load,
    publish,
    spread,
    store,
    total,
    watch,
)
from .heap import Record, pop, push
from .plans import margin_at
from .search_graph import SearchGraph
from .start_plans.table import SteinerTable
from .states import add_jump, add_state, cover_by_mixing, cover_simply, open_row, residual_of
from .step import step
from .store import (
    COVERED,
    GONE,
    NONE,
    OPEN,
    QUEUED,
    STANDING,
    Agenda,
    PlanPool,
    StatePool,
    Workspace,
    half_of,
    room_needed,
)

FINISHED, PAUSED, SHORT_OF_ROOM, FAILED, IN_DOUBT = range(5)
"""Why a pass returned."""
_IDLE, _OFFERED, _TAKEN, _CLOSED = range(4)
"""The signal between the threads: where the second half of a batch stands."""
_BATCH_DEPTH = 0.5
"""A batch takes the residuals within this many typical edge weights of the greatest."""
_GROWTH, _GROWTH_PER_MARGIN = 0.51, (2.0, 0.3)
"""The most that merging adds to Σq: so many typical edge weights, and so many times the margin.
The second share is that of a wary search."""
_PATIENCE = 2_000_000
"""Looks at the signal, about a millisecond's worth, after which an idle helper leaves."""


@kernel
def _follow(states: StatePool, agenda: Agenda, entry: Record) -> None:
    """Note the states that a row jumps to, unless this round has seen them."""
    number, now = half_of(entry["node"]), agenda.tally[0]["round"]
    half = agenda.halves[number]
    for jump in states.jumps[entry["first"] : entry["first"] + entry["count"]]:
        if jump["target"] >= 0:
            state = states.info[jump["target"]]
            if state["seen"] != now and state["status"] == STANDING:
                state["seen"] = now
                if state["margin"] <= agenda.tally[0]["horizon"]:
                    agenda.reached[number, half["reached"]] = jump["target"]
                    half["reached"] += 1


@kernel
def _visit(graph: SearchGraph, states: StatePool, agenda: Agenda, row: int, owed: Floats) -> None:
    """Keep a row's jumps if they stand, cover it if that is easy, and queue it otherwise."""
    entry = states.rows[row]
    for jump in states.jumps[entry["first"] : entry["first"] + entry["count"]]:
        if jump["target"] >= 0 and states.info[jump["target"]]["status"] == GONE:
            entry["status"] = OPEN
    if entry["status"] != COVERED:
        size = residual_of(graph, states, agenda.tally[0], row, owed)
        entry["status"] = COVERED
        if not cover_simply(graph, states, agenda, entry, owed):
            home = agenda.nodes[entry["node"]]
            entry["status"], entry["next"], home["rows"] = QUEUED, home["rows"], row
            push(agenda.heaps[half_of(entry["node"])], -size, row)
    _follow(states, agenda, entry)


@kernel
def _burden(margin: float, stride: float) -> float:
    """A guess at how many states a claim leads to, up to a factor: tight claims multiply."""
    room = max(margin / stride, 0.0) + 0.1
    return 1.0 / (room * room * room)


@kernel
def _merge(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    states: StatePool,
    agenda: Agenda,
    work: Workspace,
    node: int,
    claim: Floats,
) -> bool:
    """Raise a claim to cover other rows queued at its node. Returns whether it rose.

    That saves their states but uses up margin, so it is done while the burden does not grow.
    """
    tally, nodes, other, scratch = agenda.tally[0], agenda.nodes, work.vectors[1], work.vectors[3]
    burden, spare, own, raised, home = -1.0, 0.0, 0.0, False, nodes[node]
    row, home["rows"] = home["rows"], NONE
    while row != NONE:
        current, entry = row, states.rows[row]
        row = entry["next"]
        if entry["status"] != QUEUED:
            continue
        entry["next"], home["rows"] = home["rows"], current
        if burden < 0.0:
            own = margin_at(graph, table, plans, nodes, node, claim, scratch)
            spare = _GROWTH * tally["stride"] + _GROWTH_PER_MARGIN[tally["wary"]] * max(own, 0.0)
            burden = _burden(own, tally["stride"])
        residual_of(graph, states, tally, current, other)
        rise = spread(0.0)
        for at in range(0, len(claim), LANES):
            rise = rise + larger(load(other, at) - load(claim, at), 0.0)
        if 0.0 < total(rise) <= spare:
            margin = margin_at(graph, table, plans, nodes, node, other, scratch)
            lowest = max(min(own, margin), 0.0) * tally["wary"] - tally["tolerance"] / 100
            apart = burden + _burden(margin, tally["stride"])
            for at in range(0, len(claim), LANES):
                store(other, at, larger(load(other, at), load(claim, at)))
            margin = margin_at(graph, table, plans, nodes, node, other, scratch)
            if margin >= lowest and _burden(margin, tally["stride"]) <= apart:
                raised, spare, burden = True, spare - total(rise), apart
                for at in range(0, len(claim), LANES):
                    store(claim, at, load(other, at))
    return raised


@kernel
def _settle(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    states: StatePool,
    agenda: Agenda,
    work: Workspace,
    row: int,
) -> None:
    """Cover a queued row by a mixture of states, or else by a new one."""
    tally, entry, owed = agenda.tally[0], states.rows[row], work.vectors[2]
    node, entry["status"] = entry["node"], COVERED
    residual_of(graph, states, tally, row, owed)
    if not cover_by_mixing(graph, states, agenda, work, entry, owed):
        half = agenda.halves[half_of(node)]
        new, margin = half["states"], 0.0
        claim, allocation = states.claim[new], states.allocation[new]
        for attempt in range(2):  # If a merged claim fails, the row's own may still hold.
            for at in range(0, len(owed), LANES):
                store(claim, at, load(owed, at))
            merged = attempt == 0 and _merge(graph, table, plans, states, agenda, work, node, claim)
            margin, _ = step(graph, table, plans, agenda, work, node, claim, allocation)
            if margin >= -tally["tolerance"] or not merged:
                break
        if margin < -tally["tolerance"]:  # Go on with what does hold, to find more failures.
            agenda.failed[half_of(node), half["failed"]] = row
            half["failed"] += 1
            for at in range(0, len(owed), LANES):
                store(claim, at, larger(load(claim, at) + margin, 0.0))
        add_state(graph, states, agenda, new, node, margin)
        open_row(half, entry, len(graph.goals))
        add_jump(states.jumps, half, entry, new, 1.0)
    _follow(states, agenda, entry)


@kernel
def _work_on_half(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    states: StatePool,
    agenda: Agenda,
    work: Workspace,
    number: int,
) -> int:
    """Visit a half's rows of the states `taken`; if none are, settle its greatest residuals."""
    tally, heap, done = agenda.tally[0], agenda.heaps[number], 0
    for state in agenda.stack[tally["stack"] : tally["stack"] + tally["taken"]]:
        if state < 0:
            row, first, last = -1 - state, 0, 1
        else:
            node = states.info[state]["node"]
            row, first, last = (
                states.info[state]["first"],
                graph.indptr[node],
                graph.indptr[node + 1],
            )
        for edge in range(first, last):
            if half_of(states.rows[row]["node"] if state < 0 else graph.heads[edge]) == number:
                _visit(graph, states, agenda, row + edge - first, work.vectors[0])
    while tally["taken"] == 0 and done < tally["batch"] and heap[0]["item"] > 0:
        if heap[1]["key"] > tally["threshold"]:
            break
        _settle(graph, table, plans, states, agenda, work, pop(heap))
        done += 1
    return done + tally["taken"] // 4 + 1


@kernel
def _next_batch(plans: PlanPool, states: StatePool, agenda: Agenda, goals: int) -> int:
    """Choose what the halves do next. Returns `PAUSED` if there is something, or else why not."""
    tally, greatest = agenda.tally[0], np.inf
    for number in range(2):
        half = agenda.halves[number]
        for state in agenda.reached[number, : half["reached"]]:
            agenda.stack[tally["stack"]] = state
            tally["stack"] += 1
        half["reached"] = 0
        if agenda.heaps[number, 0]["item"] > 0:
            greatest = min(greatest, agenda.heaps[number, 1]["key"])
    if agenda.halves[0]["failed"] + agenda.halves[1]["failed"] > 0:
        return FAILED
    if tally["stack"] == 0 and greatest == np.inf:
        return FINISHED
    _, _, state_room, page_room, row_room, jump_room, heap_room, stack_room = room_needed(
        agenda, goals
    )
    if (
        state_room > len(states.info)
        or page_room > len(states.pages)
        or row_room > len(states.rows)
        or jump_room > len(states.jumps)
        or heap_room > agenda.heaps.shape[1]
        or stack_room > len(agenda.stack)
    ):
        return SHORT_OF_ROOM
    tally["taken"] = min(tally["stack"], tally["batch"])
    tally["threshold"] = greatest + _BATCH_DEPTH * tally["stride"]
    return PAUSED


@kernel
def forward(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    states: StatePool,
    agenda: Agenda,
    work: Workspace,
    signal: Ints,
    allowance: int,
) -> int:
    """Cover every row that the roots lead to, greatest residual first.

    It returns after about `allowance` rows. A second thread may call it with the same signal, its
    own workspace and no allowance: that call takes over second halves until the first one returns.
    """
    tally, helping, outcome, waited = agenda.tally[0], allowance == 0, PAUSED, 0
    number = 1
    while True:
        if helping:
            seen = watch(signal)
            if seen == _CLOSED or waited > _PATIENCE:
                return PAUSED
            waited += 1
            if seen != _OFFERED or not exchange_if(signal, _OFFERED, _TAKEN):
                continue
        elif number == 0 and exchange_if(signal, _OFFERED, _IDLE):
            number = 1
        else:
            while watch(signal) != _IDLE:
                pass
            outcome = _next_batch(plans, states, agenda, len(graph.goals))
            if outcome != PAUSED or allowance < 0:
                publish(signal, _CLOSED)
                return outcome
            tally["stack"] -= tally["taken"]
            number = 0
            publish(signal, _OFFERED)
        done = _work_on_half(graph, table, plans, states, agenda, work, number)
        if helping:
            waited = 0
            publish(signal, _IDLE)
        else:
            allowance -= done
