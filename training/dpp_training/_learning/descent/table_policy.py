"""A Stable-Baselines3 policy whose logits are sums of learned embeddings."""

from collections.abc import Sequence

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule

from dpp_env._base import Ints

from .decision_env import DIGIT


class Embeddings(BaseFeaturesExtractor):
    """Each of `keys` gives every situation a label, and each label has a row of logits.

    Situations with a label in common learn from each other.
    """

    def __init__(self, space: spaces.Space, keys: Sequence[Ints], actions: int) -> None:
        super().__init__(space, actions)
        offsets = np.cumsum([0] + [key.max() + 1 for key in keys])
        self.rows = torch.as_tensor(np.stack(keys, axis=1) + offsets[:-1])
        self.table = torch.nn.Parameter(torch.zeros(int(offsets[-1]), actions))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        high, low = observations.long().unbind(dim=1)
        rows = self.rows[high * DIGIT + low]
        return self.table.index_select(0, rows.flatten()).view(*rows.shape, -1).sum(dim=1)

    def all_logits(self) -> torch.Tensor:
        """(situations, actions)."""
        return torch.nn.functional.embedding_bag(self.rows, self.table.detach(), mode="sum")


class TablePolicy(MaskableActorCriticPolicy):
    """The features are the logits. Rewards arrive as advantages, so the critic is 0."""

    def _build(self, lr_schedule: Schedule) -> None:
        super()._build(lr_schedule)
        self.action_net = torch.nn.Identity()
        for parameter in self.value_net.parameters():
            torch.nn.init.zeros_(parameter).requires_grad_(False)
