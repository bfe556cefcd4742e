"""What a strategy is.

Any object with the methods of `Attacker` or `Defender` is a strategy. It may also set `memory`:

| `memory`           | It depends on                                                            |
|--------------------|--------------------------------------------------------------------------|
| `"path"` (default) | The whole path                                                           |
| `"clock"`          | The last edge and the number of moves; `max_cycles` gives its step limit |
| `"edge"`           | The last edge (or only the node)                                         |

A Defender with `"edge"` or `"clock"` memory is judged exactly. Either side then plays fast if it
also has the batched method of `BatchedAttacker` or `BatchedDefender`. Batched methods use the
numbering of `game.network`: `edges` holds each path's last edge, -1 before the first move, and
`steps` its number of moves.

A strategy of any memory that sets `max_cycles` was made for the game that ends after that many
moves, with the remaining distance charged in full.

One with `"edge"` memory that sets `cacheable = True` promises that its answers never change, so an
environment may keep them. One that sets `assumptions`, a text, has it repeated in its figures.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, Protocol, runtime_checkable

from .._base import Floats, Ints
from .._maps import Node

Memory = Literal["edge", "clock", "path"]


@runtime_checkable
class Defender(Protocol):
    def allocation(self, path: Sequence[Node]) -> Sequence[float]:
        """π: one probability per goal, for the step after `path`, which begins at the start."""


@runtime_checkable
class Attacker(Protocol):
    def goal_probabilities(self) -> Sequence[float]:
        """γ_type: one probability per goal. A game's prior overrides it."""

    def moves(self, goal: Node, path: Sequence[Node]) -> Mapping[Node, float]:
        """γ^θ: the probability of each next node, on the way to `goal`."""


@runtime_checkable
class BatchedDefender(Defender, Protocol):
    def allocations(self, edges: Ints, steps: Ints) -> Floats:
        """(batch, goals) probabilities."""


@runtime_checkable
class BatchedAttacker(Attacker, Protocol):
    def move_probabilities(self, goals: Ints, edges: Ints, steps: Ints) -> Floats:
        """(batch, network.max_degree) probabilities of the out-edges by rank.

        `goals` holds places in `game.goals`.
        """
