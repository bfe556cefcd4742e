"""An Attacker as the members that it draws from. Any but a mixture has one."""

import numpy as np

from dpp_env import Game
from dpp_env._base import Floats
from dpp_env._strategies import CheckedAttacker, members_of

from ..judged import JudgedAttacker
from .chain import Chain

_MOST_LENGTHS = 20_000_000


class Members:
    """A mixture reads the whole path, but its members need not, and can then be asked in batches.

    The member is one more thing that the Defender is not told, beside the goal.
    """

    def __init__(self, game: Game, attacker: CheckedAttacker) -> None:
        weights, parts = zip(*members_of(attacker.strategy), strict=True)
        self.strategies = [
            attacker if part is attacker.strategy else JudgedAttacker(game, part) for part in parts
        ]
        self.chances = attacker.chances
        self.joint = np.array(weights)[:, None] * [member.chances for member in self.strategies]
        """(members, goals): the probability of each member together with each goal."""
        self.reads_paths = any(member.memory == "path" for member in self.strategies)
        self.chains = [
            Chain(game, member) if member.memory == "edge" else None for member in self.strategies
        ]

    def lengths(self, limit: int | None) -> Floats | None:
        """(moves made, last edge, members, goals): the expected length to go; None if unknown."""
        chains = [chain for chain in self.chains if chain]
        if limit is None:  # Even if some are unknown, this finds a member that never arrives.
            found = [chain.lengths(None) for chain in chains]
        elif all(self.chains) and (limit + 1) * len(chains) * chains[0].step.size <= _MOST_LENGTHS:
            found = [chain.lengths(limit) for chain in chains]
        else:
            return None
        known = [lengths for lengths in found if lengths is not None]
        return np.stack(known, axis=2) if len(known) == len(self.chains) else None
