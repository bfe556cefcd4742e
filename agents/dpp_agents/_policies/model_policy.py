"""A Stable-Baselines3 model as a policy."""

import copy
import inspect
from typing import Any

import numpy as np

from dpp_env import InputError
from dpp_env._base import Floats

from .inputs import Inputs, Shown


def is_model(policy: Any) -> bool:
    """Whether this is a Stable-Baselines3 algorithm, or the network inside one."""
    return hasattr(getattr(policy, "policy", policy), "obs_to_tensor")


class ModelPolicy:
    """A frozen copy of a model, called as a `FunctionPolicy` is."""

    def __init__(self, model: Any, deterministic: bool) -> None:
        network = getattr(model, "policy", model)
        # The last distribution holds tensors that cannot be copied; the optimiser is not needed.
        last = getattr(getattr(network, "action_dist", None), "distribution", None)
        optimizer = getattr(network, "optimizer", None)
        self.network = copy.deepcopy(network, {id(last): None, id(optimizer): None})
        self.network.set_training_mode(False)
        self.deterministic, self.recurrent = deterministic, hasattr(network, "lstm_actor")
        self._stochastic = hasattr(network, "get_distribution")
        self._masked = (
            self._stochastic
            and "action_masks" in inspect.signature(network.get_distribution).parameters
        )

    @property
    def reads_masks(self) -> bool:
        return self._masked

    def __call__(self, shown: Shown, memory: Any) -> tuple[Floats, Any]:
        seen, masks, _ = shown
        result = np.zeros((len(masks), masks.shape[1] + 1))
        if not self._stochastic:
            actions = self.network.predict(seen, deterministic=True)[0]
        else:
            probabilities, memory = self._distribution(seen, masks, memory)
            if not self.deterministic:
                result[:, :-1] = probabilities / probabilities.sum(axis=1, keepdims=True)
                return result, memory
            actions = probabilities.argmax(axis=1)
        result[np.arange(len(masks)), actions] = 1
        return result, memory

    def _distribution(self, seen: Any, masks: Any, memory: Any) -> tuple[Floats, Any]:
        import torch

        network = self.network
        with torch.no_grad():
            tensors = network.obs_to_tensor(seen)[0]
            if self.recurrent:
                blank = torch.zeros(network.lstm_hidden_state_shape, device=network.device)
                starts = torch.zeros(1, device=network.device)
                found, memory = network.get_distribution(tensors, memory or (blank, blank), starts)
            elif self._masked:
                found = network.get_distribution(tensors, masks.astype(bool))
            else:
                found = network.get_distribution(tensors)
            return found.distribution.probs.cpu().numpy().astype(np.float64), memory


def require_spaces(model: Any, inputs: Inputs, advice: str) -> None:
    """Raise unless the model's network fits these inputs."""
    actions = getattr(model.action_space, "n", model.action_space)
    found = f"observes {_shapes(model.observation_space)} and has {actions} actions"
    wanted = f"observes {_shapes(inputs.observation_space)} and has {inputs.num_actions} actions"
    if found != wanted:
        raise InputError(
            f"the model {found}, but the {inputs.side} here {wanted}: check the side and the "
            f"game, and {advice}pass its training environment, wrappers and all, as env="
        )


def _shapes(space: Any) -> Any:
    parts = getattr(space, "spaces", None)
    if isinstance(parts, dict):
        return {name: _shapes(parts[name]) for name in sorted(parts)}
    return int(space.n) if hasattr(space, "start") and space.shape == () else space.shape
