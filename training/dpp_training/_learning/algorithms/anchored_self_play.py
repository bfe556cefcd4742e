"""Anchored self-play: each side is pulled toward a slowly moving copy of itself.

Two pairs of players train apart, and each gives the run one side. A Defender is safe only if its
opponent tries every route, U-turns included. An Attacker is safe only if it makes none: a Defender
who reads the last edge does not mind them, but one who reads the whole path learns the goal.
"""

from ..tabular.schedules import PowerDecay as Decay
from ..tabular.schedules import Schedule
from ..tabular.self_play import MirrorSelfPlay


class AnchoredSelfPlay(MirrorSelfPlay):
    moves = Schedule(Decay(1.0, 0.25), Decay(0.15, 0.6), 0.3, Decay(0.02, 0.25))
    goals = Schedule(Decay(0.3, 0.25), Decay(0.01, 0.8), 0.1, Decay(0.003, 0.25))
    allocations = Schedule(Decay(0.15, 0.25), Decay(0.01, 0.8), 0.3, Decay(0.02, 0.25), depth=8.0)
    averaging = 3.0

    def update(self, fraction: float) -> int:
        """The other pair's steps count too."""
        return 2 * super().update(fraction)


class ForAttacker(AnchoredSelfPlay):
    sides = ("attacker",)
    straying = Decay(0.2, 0.6)
    toll = Decay(0.05, 0.5)
    turn_toll = 0.3


class ForDefender(AnchoredSelfPlay):
    sides = ("defender",)


LEARNERS = [ForAttacker, ForDefender]
