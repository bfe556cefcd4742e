"""The part of a game that the page can change. Requests name nodes by their numbers on the map."""

from dataclasses import dataclass
from typing import Any

from dpp_env import Game, InputError, Network
from dpp_env._base import as_amount, as_text, shown


@dataclass(frozen=True)
class Setup:
    start: int
    goals: tuple[int, ...]
    names: tuple[str | None, ...]
    """None for a goal that goes by its node's label, wherever it is moved."""
    allocation: tuple[float, ...]
    prior: tuple[float, ...] | None
    leak: float
    sensors: tuple[int, ...] | None
    reaction: str

    @classmethod
    def of(cls, game: Game) -> "Setup":
        index, named = game.streets.index, zip(game.goals, game.goal_names, strict=True)
        return cls(
            index(game.start),
            tuple(map(index, game.goals)),
            tuple(None if name == str(goal) else name for goal, name in named),
            game.allocation,
            game.prior,
            game.leak,
            None if game.sensors is None else tuple(map(index, game.sensors)),
            game.reaction,
        )

    @classmethod
    def from_json(cls, given: object, num_nodes: int) -> "Setup":
        """Check types and ranges. What makes a game playable is left to `Game`."""
        keys = ("start", "goals", "allocation", "prior", "leak", "sensors", "reaction")
        start, goals, allocation, prior, leak, sensors, reaction = fields(given, "setup", *keys)
        pairs = [fields(goal, "a goal", "node", "name") for goal in _listed(goals, "goals")]
        return cls(
            number_below(start, num_nodes, "start"),
            numbers_below([node for node, _ in pairs], num_nodes, "goals"),
            tuple(None if name is None else as_text(name, "a goal's name") for _, name in pairs),
            _amounts(allocation, "allocation"),
            None if prior is None else _amounts(prior, "prior"),
            as_amount(leak, "leak"),
            None if sensors is None else numbers_below(sensors, num_nodes, "sensors"),
            as_text(reaction, "reaction"),
        )

    def to_json(self) -> dict[str, Any]:
        plain = dict(vars(self))
        named = zip(self.goals, plain.pop("names"), strict=True)
        return plain | {"goals": [{"node": node, "name": name} for node, name in named]}

    def game_on(self, streets: Network, name: str) -> Game:
        labels = streets.labels
        goals = tuple(labels[goal] for goal in self.goals)
        named = zip(goals, self.names, strict=True)
        sight: dict[str, Any] = {}
        if self.sensors is not None:
            sight = {"sensors": [labels[node] for node in self.sensors], "reaction": self.reaction}
        return Game(
            streets,
            labels[self.start],
            goals,
            allocation=self.allocation,
            prior=self.prior,
            leak=self.leak,
            goal_names=tuple(str(goal) if name is None else name for goal, name in named),
            name=name,
            **sight,
        )


def fields(given: object, what: str, *keys: str) -> list[Any]:
    """The values of a JSON object that must have exactly these keys."""
    if not isinstance(given, dict) or given.keys() != set(keys):
        found = f"the keys {shown(list(given))}" if isinstance(given, dict) else shown(given)
        raise InputError(f"{what} must be an object with the keys {', '.join(keys)}, not {found}")
    return [given[key] for key in keys]


def number_below(given: object, limit: int, what: str) -> int:
    if type(given) is not int or not 0 <= given < limit:
        raise InputError(f"{what}: expected a number from 0 to {limit - 1}, not {shown(given)}")
    return given


def numbers_below(given: object, limit: int, what: str) -> tuple[int, ...]:
    return tuple(number_below(item, limit, what) for item in _listed(given, what))


def _amounts(given: object, what: str) -> tuple[float, ...]:
    return tuple(as_amount(item, what) for item in _listed(given, what))


def _listed(given: object, what: str) -> list[Any]:
    if not isinstance(given, list):
        raise InputError(f"{what} must be a list, not {shown(given)}")
    return given
