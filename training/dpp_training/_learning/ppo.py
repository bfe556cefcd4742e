"""Driving a Stable-Baselines3 model one update at a time, and keeping it as plain arrays."""

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger

from .._runs import Arrays, prefixed, under


def update(model: MaskablePPO, rate: float, entropy: float) -> int:
    """Collect one rollout and take PPO's steps on it. Returns the number of actions taken."""
    model.set_logger(Logger(None, []))
    model.lr_schedule, model.ent_coef = lambda _: rate, entropy
    steps = model.n_steps * model.n_envs
    model.learn(steps, reset_num_timesteps=False)
    return steps


def weights(model: MaskablePPO) -> Arrays:
    return {name: value.detach().numpy().copy() for name, value in model.policy.named_parameters()}


def model_state(model: MaskablePPO) -> Arrays:
    """The weights and the optimiser's moments."""
    arrays = prefixed("weights", weights(model))
    for name, parameter in model.policy.named_parameters():
        moments = model.policy.optimizer.state.get(parameter, {})
        arrays |= {f"adam/{name}/{key}": value.numpy().copy() for key, value in moments.items()}
    return arrays


def restore_model(model: MaskablePPO, arrays: Arrays) -> None:
    for name, parameter in model.policy.named_parameters():
        parameter.data.copy_(torch.tensor(arrays[f"weights/{name}"]))
        if moments := under(f"adam/{name}", arrays):
            state = {key: torch.tensor(value) for key, value in moments.items()}
            model.policy.optimizer.state[parameter] = state
