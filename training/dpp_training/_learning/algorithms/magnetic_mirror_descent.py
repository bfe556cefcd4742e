"""Magnetic mirror descent: mirror steps with a uniform magnet, whose pull is annealed."""

from ..released.resuming import CurrentOrReleased
from ..tabular.schedules import PowerDecay as Decay
from ..tabular.schedules import Schedule
from ..tabular.self_play import MirrorSelfPlay


class MagneticMirrorDescent(MirrorSelfPlay):
    moves = Schedule(Decay(0.5, 0.25), Decay(0.3, 0.4))
    goals = Schedule(Decay(0.1, 0.25), Decay(0.3, 0.4))
    allocations = Schedule(Decay(0.15, 0.25), Decay(0.2, 0.4), depth=8.0)


class Resumable(CurrentOrReleased):
    current = MagneticMirrorDescent
    released = "magnetic_mirror_descent:MagneticMirrorDescent"


LEARNERS = [Resumable]
