"""Kernels on states: residuals, covering them, and making new states."""

from dpp_env._base import Floats

from .._kernels import kernel
from .plans import support_of
from .search_graph import SearchGraph
from .simplex import Program, cheapest_cover
from .store import NONE, OPEN, StatePool, Workspace

_NEGLIGIBLE = 1e-14
_MIXED = 0.02
"""The share of the tolerance by which a mixture may fall short. A path that circles among states
loses this again at every step, and the checker must allow for the longest path."""


@kernel
def residual_of(
    graph: SearchGraph, states: StatePool, row: int, tolerance: float, residual: Floats
) -> float:
    """Write `(q − w·π − toll)⁺`, what is still owed after a row's move, and return its sum."""
    state, edge, node = (
        states.rows[row]["state"],
        states.rows[row]["edge"],
        states.rows[row]["node"],
    )
    total = 0.0
    for goal in range(len(residual)):
        if state == NONE:
            owed = states.root_claim[row, goal]
        else:
            owed = states.claim[state, goal] - graph.toll[edge, goal]
            owed -= graph.weights[edge] * states.allocation[state, goal]
        residual[goal] = owed if owed > tolerance and graph.distance[node, goal] > 0.0 else 0.0
        total += residual[goal]
    return total


@kernel
def add_jump(states: StatePool, space: Workspace, row: int, target: int, weight: float) -> None:
    """Add to the jumps of the row that was last given any."""
    counters, entry = space.counters[0], states.rows[row]
    if entry["count"] == 0:
        entry["first"] = counters["jumps"]
    jump = states.jumps[counters["jumps"]]
    jump["target"], jump["weight"] = target, weight
    counters["jumps"] += 1
    entry["count"] += 1


@kernel
def cover_simply(
    graph: SearchGraph, states: StatePool, space: Workspace, row: int, owed: Floats
) -> bool:
    """Cover a residual by the corners, or by one state."""
    entry, tolerance = states.rows[row], space.counters[0]["tolerance"]
    node = entry["node"]
    entry["count"] = 0
    needed, most = 0.0, 0.0
    for goal in range(len(owed)):
        if owed[goal] > 0.0:
            needed += owed[goal] / graph.distance[node, goal]
            most = max(most, owed[goal])
    if (needed - 1.0) * most <= tolerance:
        for goal in range(len(owed)):
            if owed[goal] > 0.0:
                share = owed[goal] / graph.distance[node, goal] / needed
                add_jump(states, space, row, -1 - goal, share)
        return True
    state = space.nodes[node]["states"]
    while state != NONE:
        goal = 0
        while goal < len(owed) and owed[goal] <= states.claim[state, goal] + tolerance:
            goal += 1
        if goal == len(owed):
            add_jump(states, space, row, state, 1.0)
            return True
        state = states.next[state]
    return False


@kernel
def cover_by_mixing(
    graph: SearchGraph,
    states: StatePool,
    space: Workspace,
    program: Program,
    row: int,
    owed: Floats,
) -> bool:
    """Cover a residual by a convex combination of the node's states and corners."""
    entry, support = states.rows[row], space.support
    node, tolerance = entry["node"], space.counters[0]["tolerance"]
    size, target, scale = support_of(owed, support), space.vectors[3], space.vectors[4]
    # Each goal is measured in units of its distance, which makes the corners the unit vectors.
    for i in range(size):
        scale[i] = 1.0 / graph.distance[node, support[i]]
        target[i] = owed[support[i]] * scale[i]
        for j in range(size):
            program.vectors[i, j] = 1.0 if i == j else 0.0
        program.constants[i], program.source[i, 0] = 1.0, -1 - support[i]
    count, state = size, space.nodes[node]["states"]
    while state != NONE:
        short = 0.0
        for i in range(size):
            claim = states.claim[state, support[i]]
            program.vectors[count, i] = claim * scale[i]
            short = max(short, owed[support[i]] - claim)
        if short <= tolerance:
            add_jump(states, space, row, state, 1.0)
            return True
        program.constants[count], program.source[count, 0] = 1.0, state
        count += 1
        state = states.next[state]
    if count == size or cheapest_cover(program, count, size, target, 1.0) > 1.0 + 1e-9:
        return False
    total = 0.0
    for j in range(count):
        if program.mix[j] < _NEGLIGIBLE * (target[j] if j < size else 1.0):
            program.mix[j] = 0.0
        total += program.mix[j]
    for j in range(count):
        if program.mix[j] > 0.0:
            add_jump(states, space, row, program.source[j, 0], program.mix[j] / total)
            for i in range(size):
                target[i] -= program.vectors[j, i] * program.mix[j] / total
    for i in range(size):
        if target[i] > _MIXED * tolerance * scale[i]:
            entry["count"] = 0
    return entry["count"] > 0


@kernel
def add_state(
    graph: SearchGraph, states: StatePool, space: Workspace, node: int, margin: float
) -> int:
    """Complete the next free state, whose claim and allocation are written, with open rows."""
    counters, home = space.counters[0], space.nodes[node]
    new = counters["states"]
    state = states.info[new]
    state["node"], states.next[new], state["first"] = node, home["states"], counters["rows"]
    state["alive"], state["seen"], state["dirty"] = 1, 0, 0
    state["checked"], state["margin"] = counters["plans"], margin
    home["states"] = new
    home["state_count"] += 1
    counters["states"] += 1
    counters["longest"] = max(counters["longest"], home["state_count"])
    for edge in range(graph.indptr[node], graph.indptr[node + 1]):
        row = states.rows[counters["rows"]]
        row["state"], row["edge"], row["node"] = new, edge, graph.heads[edge]
        row["status"], row["count"] = OPEN, 0
        counters["rows"] += 1
    return new


@kernel
def drop_state(states: StatePool, space: Workspace, state: int) -> None:
    home = space.nodes[states.info[state]["node"]]
    states.info[state]["alive"] = 0
    home["state_count"] -= 1
    if home["states"] == state:
        home["states"] = states.next[state]
    else:
        before = home["states"]
        while states.next[before] != state:
            before = states.next[before]
        states.next[before] = states.next[state]
