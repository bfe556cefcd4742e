"""Anchored self-play: each side is pulled toward a slowly moving copy of itself."""

from ..learner import GeometricDecay as Decay
from ..tabular.self_play import MirrorSelfPlay, Schedule


class AnchoredSelfPlay(MirrorSelfPlay):
    moves = Schedule(Decay(1.0, 0.3), Decay(0.1, 0.02), 0.3, Decay(0.02, 0.006))
    goals = Schedule(Decay(0.3, 0.1), Decay(0.01, 0.001), 0.1, Decay(0.003, 0.001))
    allocations = Schedule(Decay(0.2, 0.06), Decay(0.01, 0.001), 0.3, Decay(0.02, 0.006))
    straying = Decay(0.05, 0.02)
    averaging = 3.0


LEARNERS = [AnchoredSelfPlay]
