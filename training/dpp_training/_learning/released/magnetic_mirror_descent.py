"""Magnetic mirror descent: self-play, pulled toward the uniform policy and the previous one.

The pull to the uniform magnet is PPO's entropy bonus. The other is a penalty on
KL(π ‖ previous π), which the policy hands to PPO inside that bonus.
"""

import copy
from typing import Any, cast

import torch
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy

from dpp_env._game import Side

from ..learner import GeometricDecay
from .self_play import SelfPlay

PROXIMITY = 0.5
"""The weight of the divergence from the previous policy."""


class ProximalPolicy(MaskableMultiInputActorCriticPolicy):
    def anchor(self, weight: float) -> None:
        """From now on, the entropy is less `weight` times the divergence from today's policy."""
        actor = torch.nn.Sequential(self.mlp_extractor.policy_net, self.action_net)
        # In a tuple, the copy is no part of this module and its weights are not saved.
        self._anchor = copy.deepcopy(actor).requires_grad_(False), weight

    def evaluate_actions(
        self, obs: torch.Tensor, actions: torch.Tensor, action_masks: torch.Tensor | None = None
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor | None]:
        values, log_probabilities, entropy = super().evaluate_actions(obs, actions, action_masks)
        now, (actor, weight) = cast(Any, self.action_dist).distribution, self._anchor
        before = actor(self.extract_features(obs)).masked_fill(~now.masks, -1e8).log_softmax(dim=1)
        divergence = (now.probs * (now.logits - before).masked_fill(~now.masks, 0.0)).sum(dim=1)
        return values, log_probabilities, entropy - weight * divergence


class MagneticMirrorDescent(SelfPlay):
    policy_class = ProximalPolicy
    entropy = GeometricDecay(0.2, 0.05)

    def learn(self, side: Side, opponent: Any, fraction: float) -> int:
        cast(ProximalPolicy, self.models[side].policy).anchor(PROXIMITY / self.entropy.at(fraction))
        return super().learn(side, opponent, fraction)
