"""Filling the table of Steiner plans, within the time and memory at hand, and reading it."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np

from dpp_env import Game, LimitError
from dpp_env._base import free_memory

from ..._kernels import Runner
from ..heap import SLOT
from ..search_graph import SearchGraph
from .steiner_table import FORK, SteinerTable, extend_trunks, price_forks, subsets_of

_WORK_PER_SECOND = 1e8
"""A cautious rate of `edges × 3^K` steps, to fit the table into a time limit."""
_SMALL_MAP = 200
"""Up to this many nodes the search can do without the sets that span blocks."""
_SLICE = 2e7
"""Steps between two looks at the clock."""


def blocks_of(game: Game, seconds: float | None) -> list[list[int]]:
    """Groups of goals, nearest first, whose every subset gets a plan: all goals, if possible."""
    network, size = game.network, game.num_goals
    if seconds is not None or network.num_nodes <= _SMALL_MAP:
        work = _WORK_PER_SECOND * min(10.0, np.inf if seconds is None else seconds / 2)
        while size > 2 and (network.num_edges * 3**size > work or not _fits(game, size)):
            size, work = size - 1, min(work, _WORK_PER_SECOND)  # Large blocks add little.
    if not _fits(game, size):
        raise LimitError(
            f"{game.name}: {game.num_goals} goals on {network.num_nodes:,} nodes need about "
            f"{_bytes(game, size) / 1e9:,.1f} GB for the plans of every set of goals, and "
            f"{free_memory() / 1e9:,.1f} GB is free. Use fewer goals or a smaller map, or set a "
            "time limit to get bounds"
        )
    order = np.argsort(game.informed_costs, kind="stable").tolist()
    return [order[first : first + size] for first in range(0, len(order), size)]


def _bytes(game: Game, size: int) -> int:
    sets = 2 ** min(size, 200) * -(-game.num_goals // size)
    return sets * (16 * game.network.num_nodes + 8 * game.network.num_edges + 200)


def _fits(game: Game, size: int) -> bool:
    return _bytes(game, size) < 1e7 or _bytes(game, size) < 0.8 * free_memory()


def build_table(
    game: Game, graph: SearchGraph, blocks: list[list[int]], run: Runner, stop: Callable[[], bool]
) -> SteinerTable:
    """Price the sets in order of size. If stopped, the larger sets keep an infinite cost."""
    network, subsets = game.network, subsets_of(blocks)
    nodes, sizes = network.num_nodes, subsets["size"]
    steiner = SteinerTable(
        subsets,
        np.full((nodes, len(subsets)), np.inf),
        np.full((nodes, len(subsets)), FORK),
        np.full((network.num_edges, len(subsets)), np.inf),
        np.lexsort((graph.weights, network.tails)),
    )
    steiner.cost[:, sizes == 0] = steiner.spread[:, sizes == 0] = 0.0

    def forks(size: int, span: tuple[int, int]) -> None:
        if not stop():
            run(price_forks)(graph, steiner, size, *span, np.empty(len(subsets)))

    def trunks(subset: int) -> None:
        if sizes[subset] > 1 and stop():
            return
        cost, via = steiner.cost[:, subset].copy(), np.full(nodes, FORK)
        for goal, without in members_of(steiner, subset):
            cost[game.goal_indices[goal]] = steiner.cost[game.goal_indices[goal], without]
        heap = np.empty(nodes + network.num_edges + 1, SLOT)
        heap[0]["item"] = 0
        run(extend_trunks)(graph, steiner, subset, cost, via, heap)
        steiner.cost[:, subset], steiner.via[:, subset] = cost, via

    slices = min(nodes, 2 + int(network.num_edges * 3.0 ** len(blocks[0]) / _SLICE))
    spans = list(pairwise(np.linspace(0, nodes, slices + 1).astype(int).tolist()))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        each = pool.map if steiner.spread.size > 50_000 else map
        for size in range(1, len(blocks[0]) + 1):
            if size > 1:
                list(each(partial(forks, size), spans))
            list(each(trunks, np.flatnonzero(sizes == size).tolist()))
            if stop():
                steiner.cost[:, sizes >= max(size, 2)] = np.inf
                break
    return steiner


def members_of(steiner: SteinerTable, subset: int) -> list[tuple[int, int]]:
    """Each goal of a set, and the set without it."""
    base = int(steiner.subsets[subset]["base"])
    bits = [1 << bit for bit in range((subset - base).bit_length()) if (subset - base) >> bit & 1]
    return [(int(steiner.subsets[base + bit]["goal"]), subset - bit) for bit in bits]


def fork_of(
    graph: SearchGraph, steiner: SteinerTable, node: int, subset: int
) -> list[tuple[int, int]]:
    """The edges over which a set spreads at a fork, each with the set that takes it."""
    base = int(steiner.subsets[subset]["base"])
    begin, end = graph.indptr[node : node + 2].tolist()
    parts, tolls = np.array([0]), np.zeros((end - begin, 1))
    edges = steiner.by_length[begin:end]
    for goal, without in members_of(steiner, subset):
        parts = np.concatenate([parts, parts + subset - without])
        tolls = np.hstack([tolls, tolls + graph.toll[edges, goal, None]])
    onward = steiner.cost[graph.heads[edges, None], base + parts] + tolls
    before = np.vstack(
        [np.where(parts, np.inf, 0.0), steiner.spread[begin : end - 1, base + parts]]
    )
    # `parts` counts through the subsets in binary, so the complement of part i is part ~i.
    first = (onward + before[:, ::-1] + graph.weights[edges, None])[:, 1:-1]
    place, part = divmod(int(first.argmin()), first.shape[1])
    result = [(int(edges[place]), base + int(parts[part + 1]))]
    left = len(parts) - 2 - part
    index = np.arange(len(parts))
    while left:
        place -= 1
        inside = index[index & ~left == 0]
        part = int(inside[(onward[place, inside] + before[place, left - inside]).argmin()])
        if part:
            result.append((int(edges[place]), base + int(parts[part])))
        left -= part
    return result
