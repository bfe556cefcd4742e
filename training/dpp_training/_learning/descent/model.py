"""The model that each side of exploitability descent trains."""

from collections.abc import Sequence
from typing import cast

from sb3_contrib import MaskablePPO

from dpp_env._base import Ints

from .decision_env import DecisionEnv
from .table_policy import Embeddings, TablePolicy

STEPS = 1024
"""Actions in one update."""


def table_model(
    keys: Sequence[Ints], actions: int, tries: int, epsilon: float
) -> tuple[MaskablePPO, DecisionEnv, Embeddings]:
    """MaskablePPO on single decisions, each tried `tries` times; `epsilon` is Adam's."""
    choices = DecisionEnv(STEPS // tries, actions)
    model = MaskablePPO(
        TablePolicy,
        choices,
        n_steps=tries,
        batch_size=STEPS,
        n_epochs=1,
        gamma=0.0,
        vf_coef=0.0,
        normalize_advantage=False,
        max_grad_norm=10.0,
        device="cpu",
        policy_kwargs={
            "net_arch": [],
            "ortho_init": False,
            "features_extractor_class": Embeddings,
            "features_extractor_kwargs": {"keys": keys, "actions": actions},
            "optimizer_kwargs": {"eps": epsilon, "betas": (0.9, 0.99), "fused": True},
        },
    )
    return model, choices, cast(Embeddings, model.policy.features_extractor)
