"""The first plans: the best way for each set of types to travel with equal mass.

This is the Dreyfus–Wagner recursion for directed Steiner trees, with one change. Types that part
at a node are still hidden during that step, so they pay the longest of their edges once, not each
edge. Without it every fork is overpriced by an edge, and the search must mend that everywhere.
"""

from typing import NamedTuple

import numpy as np

from dpp_env._base import Floats, Ints

from ..._kernels import kernel
from ..heap import Records, pop, push
from ..search_graph import SearchGraph

SUBSET = np.dtype([("rest", "i8"), ("goal", "i8"), ("size", "i8"), ("base", "i8")])
"""A set of goals is the set `rest` plus `goal`. Set `base + bits` holds the goals of its block
whose bits are set; set `base` is empty."""
FORK = -1
"""In `SteinerTable.via`: the types part here, or one of them is at its goal."""


class SteinerTable(NamedTuple):
    subsets: Records
    cost: Floats
    """(nodes, sets): the total cost for one unit of each type in the set."""
    via: Ints
    """(nodes, sets): the edge that the whole set takes, or FORK."""
    spread: Floats
    """(edges, sets): the least cost after this step, if the set may spread over the node's edges
    up to this place in `by_length`."""
    by_length: Ints
    """The edges of each node, shortest first."""


def subsets_of(blocks: list[list[int]]) -> Records:
    """Every subset of each block of goals."""
    rows: list[tuple[int, int, int, int]] = []
    for block in blocks:
        base = len(rows)
        rows.append((base, 0, 0, base))
        for bits in range(1, 1 << len(block)):
            top = bits.bit_length() - 1
            rows.append((base + bits - (1 << top), block[top], bits.bit_count(), base))
    return np.array(rows, SUBSET)


@kernel
def toll_of(toll: Floats, subsets: Records, edge: int, subset: int) -> float:
    total = 0.0
    while subsets[subset]["size"] > 0:
        total += toll[edge, subsets[subset]["goal"]]
        subset = subsets[subset]["rest"]
    return total


@kernel
def price_forks(
    graph: SearchGraph, steiner: SteinerTable, size: int, first: int, last: int, onward: Floats
) -> None:
    """At nodes `first` to `last - 1`, price the sets of `size` goals that part at once."""
    subsets, cost, spread = steiner.subsets, steiner.cost, steiner.spread
    for node in range(first, last):
        begin = graph.indptr[node]
        for place in range(begin, graph.indptr[node + 1]):
            edge = steiner.by_length[place]
            head = graph.heads[edge]
            for subset in range(len(subsets)):
                entry = subsets[subset]
                toll = graph.toll[edge, entry["goal"]]
                onward[subset] = onward[entry["rest"]] + toll if entry["size"] > 0 else 0.0
            for subset in range(len(subsets)):
                count, base = subsets[subset]["size"], subsets[subset]["base"]
                best = np.inf
                if count <= size and place > begin:
                    best = spread[place - 1, subset]
                if count < size:
                    onward[subset] += cost[head, subset]
                if count == size - 1:  # These sets have just been given their shortest trunks.
                    spread[place, subset] = min(spread[place, subset], best, onward[subset])
                elif count == size:
                    bits = subset - base
                    part = (bits - 1) & bits if place > begin else 0
                    while part:
                        best = min(best, onward[base + part] + spread[place - 1, subset - part])
                        part = (part - 1) & bits
                    spread[place, subset] = best
                    cost[node, subset] = min(cost[node, subset], best + graph.weights[edge])


@kernel
def extend_trunks(
    graph: SearchGraph, steiner: SteinerTable, subset: int, cost: Floats, via: Ints, heap: Records
) -> None:
    """Dijkstra's search back from every fork, for a set whose types travel together."""
    subsets, arriving = steiner.subsets, graph.arriving
    for node in range(len(cost)):
        # A fork that one step together beats is reached from there, and need not be queued.
        queued = cost[node] < np.inf
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            together = cost[graph.heads[edge]] + graph.weights[edge]
            if queued and together < cost[node]:
                queued = together + toll_of(graph.toll, subsets, edge, subset) >= cost[node]
        if queued:
            push(heap, cost[node], node)
    while heap[0]["item"] > 0:
        reached = heap[1]["key"]
        node = pop(heap)
        if reached > cost[node]:
            continue
        for place in range(graph.arriving_indptr[node], graph.arriving_indptr[node + 1]):
            edge, tail = arriving[place, 0], arriving[place, 1]
            total = reached + graph.weights[edge]
            if total < cost[tail]:
                total += toll_of(graph.toll, subsets, edge, subset)
                if total < cost[tail]:
                    cost[tail], via[tail] = total, edge
                    push(heap, total, tail)
