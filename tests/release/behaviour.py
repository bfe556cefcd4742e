"""What a stored object does, as plain data that a later release must give again."""

import dataclasses
import json

import numpy as np

import dpp_env

PATHS = (["s"], ["s", "m"], ["s", "n", "m"])


def even_policy(observation):
    """A user's own function, which a stored pickle names."""
    return observation["action_mask"] / observation["action_mask"].sum()


def behaviour(item):
    """For an object of the game in `record.py`. An environment is stepped, and so changed."""
    return json.loads(json.dumps(_observed(item), default=_plain))


def _plain(item):
    return item.tolist() if hasattr(item, "tolist") else str(item)


def _observed(item):
    if isinstance(item, dpp_env.Game):
        return item.to_mapping()
    if hasattr(item, "possible_agents"):
        return [item.step({"attacker_0": 0, "defender_0": 1}), item.path, item.state()]
    if hasattr(item, "num_envs"):
        return [item.step(np.zeros(item.num_envs, np.int64)) for _ in range(4)]
    if hasattr(item, "step"):
        return item.step(0)
    if hasattr(item, "moves"):
        moves = [item.moves(goal, path) for goal in "abc" for path in PATHS]
        return [item.goal_probabilities(), moves]
    if callable(getattr(item, "allocation", None)):
        return [item.allocation(path) for path in PATHS]
    if hasattr(item, "routes"):
        figures = ("method", "value", "lower", "upper", "voi", "rod", "least_rod", "goal_costs")
        routes = [[route.goal, route.probability, route.path] for route in item.routes()]
        parts = [_observed(part) for part in (item.game, item.attacker, item.defender)]
        return [{name: getattr(item, name) for name in figures}, routes, parts]
    if hasattr(item, "to_dict"):
        return item.to_dict()
    if dataclasses.is_dataclass(item):
        fields = (field.name for field in dataclasses.fields(item) if field.name != "path")
        return {name: _observed(getattr(item, name)) for name in fields}
    return [_observed(part) for part in item] if isinstance(item, tuple) else item


def differences(then, now, place=""):
    """Where `now` lacks or changes something of `then`. New keys and rounding are no change."""
    if isinstance(then, dict) and isinstance(now, dict):
        pairs = [(key, then[key], now.get(key, "(missing)")) for key in then]
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        pairs = zip(range(len(then)), then, now, strict=True)
    elif isinstance(then, float) and isinstance(now, float):
        return [] if np.isclose(now, then, rtol=1e-6, atol=1e-9) else [f"{place}: {then}, {now}"]
    else:
        return [] if then == now else [f"{place}: {then!r}, {now!r}"]
    return [line for key, old, new in pairs for line in differences(old, new, f"{place}/{key}")]
