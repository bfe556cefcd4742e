"""The double oracle on the graph: rounds of a forward and a backward pass."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dpp_env import Game
from dpp_env._base import Ints

from .._certificate import Plans, States
from .._kernels import Runner
from .backward import backward
from .extract import plans_of, states_of
from .forward import forward
from .plans import reprice
from .roots import new_roots, price_roots
from .search_graph import SearchGraph
from .simplex import new_program
from .start_plans.steiner_table import SteinerTable
from .store import NONE, OPEN, keep_only, new_pools, with_room

_TOLERANCE = 3e-12
"""As a share of the largest claim."""
_FIRST_HORIZON = 1e-4
"""At first, only states whose margin is below this share of the largest claim are followed."""


class Search:
    """Plans and states for one or many starts. Both outlast a round, and a change of toll."""

    def __init__(
        self, game: Game, graph: SearchGraph, steiner: SteinerTable, starts: Ints, run: Runner
    ) -> None:
        self._game, self._graph, self._steiner, self._run = game, graph, steiner, run
        self._degree = max(game.network.max_degree, 1)
        self._steps = max(16, 2**17 // max(len(steiner.subsets), 16) // self._degree)
        self._plans, self._states, self._space = new_pools(graph, len(steiner.subsets), starts)
        self._roots = new_roots(game, starts)
        self._counters = self._space.counters[0]
        self._price(1.0)
        self._scale = float(self._states.root_claim.max())
        self._counters["tolerance"] = _TOLERANCE * self._scale
        positive = graph.weights[graph.weights > 0]
        self._counters["stride"] = np.median(positive) if len(positive) else 1.0

    def cost(self, level: float = 1.0) -> float:
        """What the first start's best plan costs in the game's units, or a `level` of it proves."""
        return float(level * (1 - self._game.leak) * self._roots.upper[0] + self._roots.fixed[0])

    @property
    def size(self) -> int:
        """The number of states held."""
        return int(self._counters["states"])

    def prove(self, stop: Callable[[], bool], level: float = 1.0) -> bool:
        """Search until the Defender secures this share of each best plan's cost, or is stopped.

        Claims fail where their margin is small, so those states are settled first, in rounds that
        are cheap. Rounds mend the states of the round before. Mended states are more numerous than
        new ones, so the search starts afresh, with its plans, when there are too many.
        """
        counters, mended, mending = self._counters, 0, False
        counters["horizon"] = _FIRST_HORIZON * self._scale
        while True:
            before = int(counters["states"])
            self._begin_round(level)
            self._complete(forward, lambda: stop() or self._overrun())
            if stop():
                return False
            info = self._states.info[: counters["states"]]
            seen = info["seen"] == counters["round"]
            size, failures = int(seen.sum()), int(counters["news"])
            mended += (len(info) - before) * mending
            mending = failures > 0
            if failures:
                keep_only(self._states, self._space, seen)
                self._space.heap[0]["item"] = 0
                if not self._complete(backward, stop):
                    return False
                afresh = failures > 20 + size / 50 or mended > 100 + size
            elif (info["margin"][seen] > counters["horizon"]).any():
                counters["horizon"] *= 3
                afresh = mended > 100 + size / 3
            else:
                return True
            if afresh:
                self.forget_states()
                mended, mending = 0, False

    def _overrun(self) -> bool:
        """Whether a forward pass has met so many failures that the rest would be wasted."""
        return bool(
            self._counters["news"] > 200 + len(self._roots.node) + self._counters["states"] / 100
        )

    def forget_states(self) -> None:
        counters = self._counters
        keep_only(self._states, self._space, np.zeros(0, bool))
        counters["states"] = counters["jumps"] = counters["news"] = self._space.heap[0]["item"] = 0
        counters["rows"] = len(self._roots.node)

    def raise_toll(self, graph: SearchGraph, steiner: SteinerTable) -> None:
        """Go on on a graph with a higher toll, where every claim still holds."""
        self._graph, self._steiner = graph, steiner
        self._run(reprice)(
            graph, steiner, self._plans, self._space, 0, int(self._counters["plans"])
        )

    def attacker(self) -> Plans:
        self._price(1.0)
        return plans_of(self._game, self._graph, self._steiner, self._plans, self._roots)

    def defender(self) -> States:
        """The Defender of a search that has just been proved."""
        seen = self._states.info["seen"][: self._counters["states"]] == self._counters["round"]
        return states_of(self._game, self._graph, self._states, np.flatnonzero(seen))

    def _price(self, level: float) -> None:
        self._fit_program()
        claims = self._states.root_claim
        self._run(price_roots)(
            self._steiner, self._plans, self._space, self._program, self._roots, claims
        )
        claims *= level

    def _begin_round(self, level: float) -> None:
        self._price(level)
        starts = len(self._roots.node)
        self._counters["round"] += 1
        self._space.nodes["rows"] = NONE
        self._states.rows["status"][:starts] = OPEN
        self._states.rows["count"][:starts] = 0
        self._space.stack[:starts] = -1 - np.arange(starts)
        self._counters["stack"] = starts

    def _complete(self, one_pass: Callable[..., Any], stop: Callable[[], bool]) -> bool:
        while not stop():
            self._make_room()
            pools = self._plans, self._states, self._space, self._program
            if self._run(one_pass)(self._graph, self._steiner, *pools, self._steps):
                return True
        return False

    def _make_room(self) -> None:
        self._plans, self._states, self._space = with_room(
            self._plans, self._states, self._space, self._steps, self._degree
        )
        self._fit_program()

    def _fit_program(self) -> None:
        if self._counters["longest"] >= self._counters["room"]:
            self._counters["room"] = 2 * self._counters["longest"] + 16
            room = self._degree * (len(self._steiner.subsets) + self._counters["room"])
            self._program = new_program(room, self._game.num_goals)
