"""Plain self-play: each side improves on the other's latest policy, with nothing to damp them."""

from ..released.resuming import CurrentOrReleased
from ..tabular.schedules import PowerDecay as Decay
from ..tabular.schedules import Schedule
from ..tabular.self_play import MirrorSelfPlay


class SelfPlay(MirrorSelfPlay):
    moves = Schedule(Decay(0.5, 0.25), Decay(0.0))
    goals = Schedule(Decay(0.1, 0.25), Decay(0.0))
    allocations = Schedule(Decay(0.15, 0.25), Decay(0.0), depth=8.0)


class Resumable(CurrentOrReleased):
    current = SelfPlay
    released = "self_play:SelfPlay"


LEARNERS = [Resumable]
