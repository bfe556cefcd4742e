"""A Stable-Baselines3 model as a policy."""

import copy
import inspect
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from dpp_env import Game, InputError
from dpp_env._base import Floats
from dpp_env._envs import Observation, ObservedGame
from dpp_env._game import Side, numbered_alike


def is_model(policy: Any) -> bool:
    """Whether this is a Stable-Baselines3 algorithm, or the network inside one."""
    return hasattr(getattr(policy, "policy", policy), "obs_to_tensor")


def training_options(model: Any, game: Game) -> dict[str, Any]:
    """The options of the environment that the model is attached to, if it plays this game."""
    # Other people's vector environments fail in many ways when closed or asked for attributes.
    with suppress(Exception):
        if model.get_env().has_attr("view"):
            view = model.get_env().get_attr("view", 0)[0]
            if numbered_alike(game, view.game):
                return asdict(view.options) | {"max_cycles": view.rules.max_cycles}
    return {}


class ModelPolicy:
    """A frozen copy of a model, called as a `FunctionPolicy` is."""

    def __init__(self, model: Any, view: ObservedGame, side: Side, deterministic: bool) -> None:
        network = getattr(model, "policy", model)
        _require_spaces(network, view, side)
        # The last distribution holds tensors that cannot be copied; the optimiser is not needed.
        last = getattr(getattr(network, "action_dist", None), "distribution", None)
        self.network = copy.deepcopy(network, {id(last): None, id(network.optimizer): None})
        self.network.set_training_mode(False)
        self.normalizer = copy.deepcopy(getattr(model, "_vec_normalize_env", None))
        self.deterministic, self.recurrent = deterministic, hasattr(network, "lstm_actor")
        self._stochastic = hasattr(network, "get_distribution")
        self._masked = (
            self._stochastic
            and "action_masks" in inspect.signature(network.get_distribution).parameters
        )

    def __call__(self, seen: Observation, memory: Any) -> tuple[Floats, Any]:
        masks = seen["action_mask"]
        if self.normalizer is not None:
            seen = self.normalizer.normalize_obs(seen)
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

    def _distribution(self, seen: Observation, masks: Any, memory: Any) -> tuple[Floats, Any]:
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


def _require_spaces(network: Any, view: ObservedGame, side: Side) -> None:
    wanted = {name: space.shape for name, space in view.observation_space(side).items()}
    spaces = getattr(network.observation_space, "spaces", None)
    if not isinstance(spaces, dict):
        raise InputError(
            "the model was trained on wrapped observations: pass a function that wraps an "
            "observation in the same way and returns the model's probabilities"
        )
    found = {name: space.shape for name, space in spaces.items()}
    if found != wanted:
        raise InputError(
            f"the model observes {found}, but the {side} of this game observes {wanted}: "
            "check the side, and pass the options that its environment had"
        )
