"""The arrays in which the search keeps its plans and states. They grow on demand."""

from typing import NamedTuple

import numpy as np

from dpp_env._base import Bools, Floats, Ints, free_memory

from .heap import SLOT, Records
from .search_graph import SearchGraph

NONE = -1
OPEN, QUEUED, COVERED = 0, 1, 2
"""What is known of a row. An open row may still hold jumps, which fall short of its residual."""


def _record(integers: str, reals: str = "") -> np.dtype:
    fields = [(name, "f8") for name in reals.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(fields)


NODE = _record("plans states rows plan_count state_count")
"""The heads of a node's three lists: plans (newest first), states and queued rows."""
PLAN = _record("node next first count", "cost")
BRANCH = _record("edge child", "weight")
"""A child below 0 is the Steiner plan `-1 - (node * sets + set)`, with mass 1 for each type."""
STATE = _record("node first alive seen checked dirty", "margin")
"""`first` is its first row, and `seen` the last round that reached it. Its allocation respects
every plan numbered below `checked`."""
ROW = _record("state edge node next status first count")
"""One move out of a state, to `node`. The rows of the roots come first and have no state."""
JUMP = _record("target", "weight")
COUNTERS = _record(
    "plans branches states rows jumps stack round news longest room", "tolerance horizon stride"
)
"""How much of each array is in use. `news` counts the latest plans that the backward pass has yet
to spread. The LPs have `room` for a list that is `longest`. States with a margin above `horizon`
are not followed. `stride` is a typical edge's weight."""


class PlanPool(NamedTuple):
    info: Records
    mass: Floats
    branches: Records


class StatePool(NamedTuple):
    info: Records
    next: Ints
    """The next state at the same node. Kept apart, so that long lists are quick to walk."""
    claim: Floats
    allocation: Floats
    rows: Records
    jumps: Records
    root_claim: Floats


class Workspace(NamedTuple):
    """What the kernels share besides the pools."""

    counters: Records
    nodes: Records
    heap: Records
    stack: Ints
    sums: Floats
    """One number per set of goals."""
    support: Ints
    """The goals with a positive claim."""
    vectors: Floats
    """Spare vectors, one entry per goal."""


def new_pools(graph: SearchGraph, sets: int, roots: Ints) -> tuple[PlanPool, StatePool, Workspace]:
    nodes, goals = graph.distance.shape
    rows = np.zeros(len(roots), ROW)
    rows["state"], rows["node"] = NONE, roots
    plans = PlanPool(np.empty(0, PLAN), np.empty((0, goals)), np.empty(0, BRANCH))
    states = StatePool(
        np.empty(0, STATE),
        np.empty(0, np.int64),
        np.empty((0, goals)),
        np.empty((0, goals)),
        rows,
        np.empty(0, JUMP),
        np.zeros((len(roots), goals)),
    )
    space = Workspace(
        np.zeros(1, COUNTERS),
        np.zeros(nodes, NODE),
        np.zeros(1, SLOT),
        np.empty(len(roots), np.int64),
        np.empty(sets),
        np.empty(goals, np.int64),
        np.empty((5, goals)),
    )
    space.nodes["plans"] = space.nodes["states"] = NONE
    space.counters["rows"] = len(roots)
    return plans, states, space


def with_room(
    plans: PlanPool, states: StatePool, space: Workspace, steps: int, degree: int
) -> tuple[PlanPool, StatePool, Workspace]:
    """The same pools, with space for this many steps of a pass. Raises MemoryError."""
    counters, goals = space.counters[0], plans.mass.shape[1]
    plans = PlanPool(
        _grown(plans.info, counters["plans"], steps + 1),
        _grown(plans.mass, counters["plans"], steps + 1),
        _grown(plans.branches, counters["branches"], (steps + 1) * (goals + 2)),
    )
    states = StatePool(
        _grown(states.info, counters["states"], steps),
        _grown(states.next, counters["states"], steps),
        _grown(states.claim, counters["states"], steps),
        _grown(states.allocation, counters["states"], steps),
        _grown(states.rows, counters["rows"], steps * degree),
        _grown(states.jumps, counters["jumps"], steps * degree * goals),
        states.root_claim,
    )
    queued = space.heap[0]["item"] + 1
    space = space._replace(
        heap=_grown(space.heap, queued, steps * degree + counters["states"]),
        stack=_grown(space.stack, counters["stack"], steps * degree * goals),
    )
    return plans, states, space


def _grown(array: Records, used: int, extra: int) -> Records:
    if used + extra <= len(array):
        return array
    # Leave room for the other arrays, and for the certificate that is made from them.
    if array.nbytes > 5e7 and 6 * array.nbytes > free_memory():
        raise MemoryError
    larger = np.empty((2 * (used + extra), *array.shape[1:]), array.dtype)
    larger[:used].view(np.uint8)[:] = array[:used].view(np.uint8)
    return larger


def keep_only(states: StatePool, space: Workspace, kept: Bools) -> None:
    """Drop the states that are not `kept`, and link each node's list anew."""
    info = states.info[: len(kept)]
    info["alive"] &= kept
    alive = np.flatnonzero(info["alive"])
    alive = alive[np.argsort(info["node"][alive], kind="stable")]
    node = info["node"][alive]
    space.nodes["states"] = NONE
    space.nodes["states"][node] = alive
    space.nodes["state_count"] = np.bincount(node, minlength=len(space.nodes))
    states.next[alive] = np.where(np.diff(node, prepend=NONE) == 0, np.roll(alive, 1), NONE)
