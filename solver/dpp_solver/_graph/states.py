"""Kernels on states: residuals, covering them, and making new states."""

from dpp_env._base import Floats, Ints

from .._kernels import LANES, greatest, kernel, larger, load, spread, store, total, where
from .heap import Record, Records
from .search_graph import SearchGraph, detours
from .simplex import cheapest_cover
from .store import (
    GONE,
    MIXABLE,
    NONE,
    OPEN,
    PROVED,
    STANDING,
    Agenda,
    StatePool,
    Workspace,
    block_sizes,
    half_of,
    reserve,
)

_NEGLIGIBLE = 1e-14
_MIXED = 0.02
"""The share of the tolerance by which a mixture may fall short. A path that circles among states
loses this again at every step, and the checker must allow for the longest path."""


@kernel
def residual_of(
    graph: SearchGraph, states: StatePool, tally: Record, row: int, residual: Floats
) -> float:
    """Write `(q − w·π − toll)⁺`, what is still owed after a row's move, and return its sum."""
    entry, sums = states.rows[row], spread(0.0)
    state, node = entry["state"], entry["node"]
    for at in range(0, len(residual), LANES):
        if state == NONE:
            owed = load(states.root_claim[row], at)
        else:  # After a closed edge this is not a number, or minus infinity: nothing is owed.
            tail, weight = states.info[state]["node"], graph.weights[entry["edge"]]
            owed = load(states.claim[state], at) - weight * load(states.allocation[state], at)
            if tally["rate"] > 0.0:
                owed = owed - tally["rate"] * detours(graph.distance, tail, node, weight, at)
        owed = where(
            (owed > tally["tolerance"]) & (load(graph.distance[node], at) > 0.0), owed, 0.0
        )
        store(residual, at, owed)
        sums = sums + owed
    return total(sums)


@kernel
def add_jump(jumps: Records, half: Record, entry: Record, target: int, weight: float) -> None:
    """Add to the jumps of the row that `open_row` was last called on."""
    jump = jumps[half["jumps"]]
    jump["target"], jump["weight"] = target, weight
    half["jumps"] += 1
    entry["count"] += 1


@kernel
def open_row(half: Record, entry: Record, goals: int) -> None:
    """Drop a row's jumps, and make room for one to each goal."""
    entry["first"] = half["jumps"] = reserve(half["jumps"], goals, block_sizes(0, goals)[2])
    entry["count"] = 0


@kernel
def cover_simply(
    graph: SearchGraph, states: StatePool, agenda: Agenda, entry: Record, owed: Floats
) -> bool:
    """Cover a row's residual by the corners, or by one state."""
    node, tolerance = entry["node"], agenda.tally[0]["tolerance"]
    half, shares, most = agenda.halves[half_of(node)], spread(0.0), spread(0.0)
    open_row(half, entry, len(graph.goals))
    for at in range(0, len(owed), LANES):
        own = load(owed, at)
        shares = shares + where(own > 0.0, own / load(graph.distance[node], at), 0.0)
        most = larger(own, most)
    needed = total(shares)
    if (needed - 1.0) * greatest(most) <= tolerance:
        for goal in range(len(graph.goals)):
            if owed[goal] > 0.0:
                share = owed[goal] / graph.distance[node, goal] / needed
                add_jump(states.jumps, half, entry, -1 - goal, share)
        return True
    state = agenda.nodes[node]["states"]
    while state != NONE:
        short = spread(0.0)
        for at in range(0, len(owed), LANES):
            short = larger(load(owed, at) - load(states.claim[state], at), short)
        if greatest(short) <= tolerance:
            add_jump(states.jumps, half, entry, state, 1.0)
            return True
        state = states.next[state]
    return False


@kernel
def cover_by_mixing(
    graph: SearchGraph,
    states: StatePool,
    agenda: Agenda,
    work: Workspace,
    entry: Record,
    owed: Floats,
) -> bool:
    """Cover a row's residual by a convex combination of the node's states and corners."""
    node, tolerance, goals = entry["node"], agenda.tally[0]["tolerance"], len(graph.goals)
    half, program = agenda.halves[half_of(node)], work.program
    target, scale = work.vectors[3], work.vectors[4]
    open_row(half, entry, goals)
    # Each goal is measured in units of its distance, which makes the corners the unit vectors.
    for at in range(0, len(owed), LANES):
        store(scale, at, where(load(owed, at) > 0.0, 1.0 / load(graph.distance[node], at), 0.0))
        store(target, at, load(owed, at) * load(scale, at))
    count, state = 0, agenda.nodes[node]["states"]
    while state != NONE and count < MIXABLE:
        short = spread(0.0)
        for at in range(0, len(owed), LANES):
            claim = load(states.claim[state], at)
            store(program.columns[count], at, claim * load(scale, at))
            short = larger(load(owed, at) - claim, short)
        if greatest(short) <= tolerance:
            add_jump(states.jumps, half, entry, state, 1.0)
            return True
        work.constraints[count]["child"] = state
        count += 1
        state = states.next[state]
    for j in range(goals + count):
        program.constants[j] = 1.0
    if count == 0 or cheapest_cover(program, count, goals, target, 1.0) > 1.0 + 1e-9:
        return False
    mix, chosen, whole = program.tableau.entries[0], program.tableau.basic, 0.0
    for i in range(goals):
        j = int(chosen[i])
        if j < 0 or mix[i] <= _NEGLIGIBLE * (target[j] if j < goals else 1.0):
            mix[i] = 0.0
        whole += mix[i]
    for i in range(goals):  # The simplex is not trusted: see what the mixture does cover.
        j, share = int(chosen[i]), mix[i] / whole
        if share > 0.0 and j < goals:
            add_jump(states.jumps, half, entry, -1 - j, share)
            target[j] -= share
        elif share > 0.0:
            add_jump(states.jumps, half, entry, work.constraints[j - goals]["child"], share)
            for at in range(0, len(owed), LANES):
                store(target, at, load(target, at) - share * load(program.columns[j - goals], at))
    for goal in range(goals):
        if not target[goal] <= _MIXED * tolerance * scale[goal]:
            return False
    return entry["count"] > 0


@kernel
def add_state(
    graph: SearchGraph, states: StatePool, agenda: Agenda, new: int, node: int, margin: float
) -> None:
    """Complete a half's next free state, whose claim and allocation are written."""
    tally, home, half = agenda.tally[0], agenda.nodes[node], agenda.halves[half_of(node)]
    state, first, last = states.info[new], graph.indptr[node], graph.indptr[node + 1]
    state_block, row_block, _ = block_sizes(tally["degree"], 0)
    state["node"], states.next[new], home["states"] = node, home["states"], new
    state["status"], state["seen"], state["dirty"] = STANDING, 0, 0
    state["checked"], state["margin"] = tally["plans"], margin
    state["first"] = half["rows"] = reserve(half["rows"], last - first, row_block)
    half["states"] = new + 1 if (new + 1) % state_block else new + 1 + state_block
    half["made"] += 1
    for edge in range(first, last):
        row = states.rows[half["rows"]]
        row["state"], row["edge"], row["node"] = new, edge, graph.heads[edge]
        row["status"], row["count"] = OPEN, 0
        half["rows"] += 1


@kernel
def drop_state(states: StatePool, nodes: Records, state: int) -> None:
    home = nodes[states.info[state]["node"]]
    states.info[state]["status"] = GONE
    if home["states"] == state:
        home["states"] = states.next[state]
    else:
        before = home["states"]
        while states.next[before] != state:
            before = states.next[before]
        states.next[before] = states.next[state]


@kernel
def keep_only(info: Records, following: Ints, nodes: Records, seen: int) -> None:
    """Drop the states that are neither proved nor `seen` in a round, and link the lists anew."""
    for state in info:
        nodes[state["node"]]["states"] = NONE
    for number in range(len(info)):
        state = info[number]
        if state["status"] == PROVED or (state["status"] == STANDING and state["seen"] == seen):
            home = nodes[state["node"]]
            following[number], home["states"] = home["states"], number
        else:
            state["status"] = GONE
