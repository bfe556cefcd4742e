"""Anchored self-play: each side is pulled toward a slowly moving copy of itself."""

from ..tabular.self_play import MirrorSelfPlay, Schedule
from ..tabular.self_play import PowerDecay as Decay


class AnchoredSelfPlay(MirrorSelfPlay):
    moves = Schedule(Decay(1.0, 0.25), Decay(0.15, 0.8), 0.3, Decay(0.02, 0.25))
    goals = Schedule(Decay(0.3, 0.25), Decay(0.01, 0.8), 0.1, Decay(0.003, 0.25))
    allocations = Schedule(Decay(0.3, 0.25), Decay(0.01, 0.8), 0.3, Decay(0.02, 0.25))
    straying = Decay(0.05, 0.4)
    averaging = 3.0


LEARNERS = [AnchoredSelfPlay]
