"""The arrays in which the search keeps its plans and states. They grow on demand.

The nodes are dealt into two *halves*, which two threads can work on at once. Each half takes its
new states, rows and jumps from every other block of the shared arrays, so the numbering does not
depend on which thread is quicker, or on whether there are two.
"""

from typing import NamedTuple

import numpy as np

from dpp_env._base import Floats, Ints, free_memory

from .._kernels import LANES, aligned, kernel, padded
from .heap import SLOT, Records
from .programs.simplex import Program, new_program
from .search_graph import SearchGraph

NONE = -1
OPEN, QUEUED, COVERED = 0, 1, 2
"""What is known of a row. An open row may still hold jumps, which fall short of its residual."""
GONE, STANDING, PROVED = 0, 1, 2
"""What is known of a state. A proved one was part of a whole proof, and cannot fail."""
MIXABLE = 400
"""The most states, newest first, that one cover may choose from."""
SEEN_SETS = 1024


def record(reals: str = "", integers: str = "", small: str = "", size: int = 0) -> np.dtype:
    """A record of 64-bit reals, 64-bit integers and 32-bit integers, or else of `size` bytes."""
    kinds = (reals, "f8"), (integers, "i8"), (small, "i4")
    fields = {name: kind for names, kind in kinds for name in names.split()}
    layout = {"names": list(fields), "formats": list(fields.values())}
    return np.dtype({**layout, "itemsize": size} if size else layout, align=True)  # type: ignore


NODE = record(small="plans page rows plan_count state_count")
"""The heads of a node's three lists, newest first: plans, pages of states and queued rows."""
PLAN = record("cost", "node next first count")
BRANCH = record("weight", "edge child")
"""A child `-1 - θ` is type θ alone on a shortest path, and `-1 - goals - i` the table's entry i."""
STATE = record("margin", small="node first status seen checked dirty")
"""`first` is its first row, and `seen` the last round that reached it. Its allocation respects
every plan numbered below `checked`."""
ROW = record(small="state edge node next status first count")
"""One move out of a state, to `node`. The rows of the roots come first and have no state."""
JUMP = record("weight", "target")
CONSTRAINT = record("slack slope", "key edge child")
"""A successor's plan in the step LP: its slack per unit of mass at π = 0, and what π adds."""
TALLY = record(
    "tolerance horizon stride rate threshold",
    "plans branches stack taken round news fresh longest room exact batch degree wary",
)
"""What the halves share. `news` counts the latest plans that the backward pass has yet to spread,
and `fresh` those of a round that said something new. The LPs have `room` for a list of plans that
is `longest`. States with a margin above `horizon` are not followed. `stride` is a typical edge's
weight, and `rate` the toll. `exact` is set while the program holds an exact solution. A batch
visits the `taken` states above the stack, or else settles the rows with keys up to `threshold`.
A `wary` search gives up no margin to merge states."""
HALF = record(integers="states rows jumps pages made reached failed", size=256)
"""A half's next free state, row, jump and page, the states it has `made`, and two lists' sizes."""


class PlanPool(NamedTuple):
    info: Records
    mass: Floats
    branches: Records


class StatePool(NamedTuple):
    info: Records
    pages: Floats
    """A copy of the claims of eight states at one node, a goal at a time, and then the states'
    numbers. An empty place claims minus infinity. Long lists are quick to search this way."""
    next: Ints
    """The next page at the same node."""
    claim: Floats
    allocation: Floats
    rows: Records
    jumps: Records
    root_claim: Floats


class Agenda(NamedTuple):
    """What the passes have done and have yet to do."""

    tally: Records
    halves: Records
    nodes: Records
    heaps: Records
    """(halves, room): the queued rows; in the backward pass, states."""
    stack: Ints
    """States whose rows are yet to be visited. Entry `-1 - r` is root r."""
    reached: Ints
    """(halves, room): states for the stack."""
    failed: Ints
    """(halves, room): rows whose new state cannot defend its claim."""


class Workspace(NamedTuple):
    """One thread's scratch arrays."""

    program: Program
    constraints: Records
    places: Ints
    """Where in `constraints` a set of goals was last put, by its hash."""
    support: Ints
    """The goals with a positive claim."""
    vectors: Floats
    """Spare vectors, one entry per goal."""


@kernel
def half_of(node: int) -> int:
    """Runs of 16 nodes stay together, so that the threads seldom write to one cache line."""
    return (node >> 4 ^ node >> 9) & 1


@kernel
def reserve(cursor: int, count: int, block: int) -> int:
    """Where a half's next `count` items begin: at its cursor, or in its next block."""
    used = cursor % block
    return cursor if used + count < block else cursor - used + 2 * block


@kernel
def block_sizes(degree: int, goals: int) -> tuple[int, int, int]:
    """The lengths of a block of states, of rows and of jumps."""
    return 64, 32 * degree, 32 * goals


def new_pools(graph: SearchGraph, roots: Ints) -> tuple[PlanPool, StatePool, Agenda]:
    nodes, width = graph.distance.shape
    degree = max(int((graph.indptr[1:] - graph.indptr[:-1]).max()), 1)
    rows = np.zeros(len(roots), ROW)
    rows["state"], rows["node"] = NONE, roots
    plans = PlanPool(np.empty(0, PLAN), np.empty((0, width)), np.empty(0, BRANCH))
    states = StatePool(
        np.empty(0, STATE),
        np.empty((0, LANES * (len(graph.goals) + 1))),
        np.empty(0, np.int32),
        np.empty((0, width)),
        np.empty((0, width)),
        rows,
        np.empty(0, JUMP),
        np.zeros((len(roots), width)),
    )
    batch = max(1, min(nodes // 2, 256, 4096 // degree))
    agenda = Agenda(
        np.zeros(1, TALLY),
        np.zeros(2, HALF),
        np.zeros(nodes, NODE),
        np.zeros((2, 1), SLOT),
        np.empty(len(roots), np.int64),
        np.empty((2, batch * degree * len(graph.goals) + 8), np.int64),
        np.empty((2, batch + 8), np.int64),
    )
    agenda.nodes["plans"] = agenda.nodes["page"] = NONE
    agenda.tally["batch"], agenda.tally["degree"] = batch, degree
    return plans, states, agenda


def new_workspace(goals: int, constraints: int, vectors: int) -> Workspace:
    return Workspace(
        new_program(constraints, max(vectors, MIXABLE + LANES), goals),
        np.empty(max(constraints, vectors, MIXABLE), CONSTRAINT),
        np.zeros(SEEN_SETS, np.int64),
        np.empty(goals, np.int64),
        np.zeros((7, padded(goals))),
    )


@kernel
def room_needed(agenda: Agenda, goals: int) -> tuple[int, ...]:
    """The lengths with which one more batch cannot overflow the arrays, as in `with_room`."""
    tally, one, other = agenda.tally[0], agenda.halves[0], agenda.halves[1]
    batch, moves = tally["batch"], tally["batch"] * tally["degree"]
    states, rows, jumps = block_sizes(tally["degree"], goals)
    return (
        tally["plans"] + 2 * batch + 1,
        tally["branches"] + (2 * batch + 1) * (goals + 2),
        max(one["states"], other["states"]) + 3 * batch + 2 * states,
        max(one["pages"], other["pages"]) + 2 * batch + 2,
        max(one["rows"], other["rows"]) + 3 * moves + 2 * rows,
        max(one["jumps"], other["jumps"]) + 3 * moves * goals + 2 * jumps,
        max(agenda.heaps[0, 0]["item"], agenda.heaps[1, 0]["item"]) + moves + 1,
        tally["stack"] + 2 * moves * goals,
    )


def with_room(
    plans: PlanPool, states: StatePool, agenda: Agenda, needed: tuple[int, ...]
) -> tuple[PlanPool, StatePool, Agenda]:
    """The same pools, with at least these lengths. Raises MemoryError."""
    plan_room, branch_room, state_room, page_room, row_room, jump_room, heap_room, stacked = needed
    # Kernels check the length of one array of a group, so the others must be as long.
    mass, claim = grown(plans.mass, plan_room), grown(states.claim, state_room)
    plans = PlanPool(_resized(plans.info, len(mass)), mass, grown(plans.branches, branch_room))
    info, pages = _resized(states.info, len(claim)), grown(states.pages, page_room)
    info[len(states.info) :].view(np.uint8)[:] = 0  # Gaps between the halves' blocks are no states.
    states = StatePool(
        info,
        pages,
        _resized(states.next, len(pages)),
        claim,
        _resized(states.allocation, len(claim)),
        grown(states.rows, row_room),
        grown(states.jumps, jump_room),
        states.root_claim,
    )
    heaps = agenda.heaps
    if heaps.shape[1] < heap_room:
        heaps = np.empty((2, 2 * heap_room), SLOT)
        for new, old in zip(heaps, agenda.heaps, strict=True):
            _copy(old[: old[0]["item"] + 1], new)
    return plans, states, agenda._replace(heaps=heaps, stack=grown(agenda.stack, stacked))


def grown(array: Records, length: int) -> Records:
    """An array with the same beginning and at least this length. Raises MemoryError."""
    if length <= len(array):
        return array
    # Leave room for the other arrays, and for the certificate that is made from them.
    if array.nbytes > 5e7 and 6 * array.nbytes > free_memory():
        raise MemoryError
    # Memory that is never written costs nothing, and copying costs much.
    return _resized(array, (2 if array.nbytes > 2e7 else 4) * length)


def _resized(array: Records, length: int) -> Records:
    if length == len(array):
        return array
    shape = (length, *array.shape[1:])
    larger = aligned(*shape) if array.ndim == 2 else np.empty(shape, array.dtype)
    _copy(array, larger)
    return larger


def _copy(source: Records, target: Records) -> None:
    """As bytes: NumPy would copy records a field at a time."""
    if len(source):
        target[: len(source)].view(np.uint8)[:] = source.view(np.uint8)
