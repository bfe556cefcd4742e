"""PPO self-play: each side against the other's latest policy."""

from ..model_free import ModelFree


class SelfPlay(ModelFree):
    def update(self, fraction: float) -> int:
        attacker, defender = self.policy("attacker"), self.policy("defender")
        self.learn("attacker", defender, fraction)
        return self.learn("defender", attacker, fraction)
