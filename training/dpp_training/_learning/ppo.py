"""Driving a Stable-Baselines3 model one update at a time, and keeping it as plain arrays."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import set_random_seed

from .._runs import Arrays, prefixed, under

_globals_in_use = threading.RLock()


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


@contextmanager
def isolated(seed: int) -> Iterator[None]:
    """Seed the global generators that Stable-Baselines3 draws from, and set torch up for small
    networks. The caller gets all of it back as it was."""
    distribution = torch.distributions.Distribution
    with _globals_in_use, torch.random.fork_rng(devices=[]):
        states = random.getstate(), np.random.get_state()  # noqa: NPY002
        threads, validating = torch.get_num_threads(), distribution._validate_args
        try:
            set_random_seed(seed)
            torch.set_num_threads(1)
            distribution.set_default_validate_args(False)
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002
            torch.set_num_threads(threads)
            distribution.set_default_validate_args(validating)
