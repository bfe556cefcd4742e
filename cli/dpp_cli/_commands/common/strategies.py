"""From what a user types after --attacker or --defender to a strategy."""

import os
from typing import TYPE_CHECKING, Any, Literal

import typer

from dpp_env import InputError

from .options import positive
from .user_code import load_strategy

if TYPE_CHECKING:
    from dpp_env import Game
    from dpp_solver import Solution

Side = Literal["attacker", "defender"]


def judging_limit(default: int) -> Any:
    return typer.Option(
        "--time-limit",
        metavar="SECONDS",
        callback=positive,
        help="Time for the solve and for each figure, which are then bounded or estimated."
        f" Without it the solve runs to its end, and each figure gets {default}.",
    )


class Strategies:
    """Finds strategies for one game, and solves that game at most once, when first needed."""

    def __init__(
        self,
        game: "Game",
        solution: "Solution | None" = None,
        time_limit: float | None = None,
        gap: float | None = None,
    ) -> None:
        self._game, self._solution, self._limits = game, solution, (time_limit, gap)

    @property
    def solution(self) -> "Solution":
        from .solving import equilibrium_of

        if self._solution is None:
            self._solution = equilibrium_of(self._game, *self._limits)
        return self._solution

    def find(self, side: Side, text: str) -> Any:
        known = baselines(side)
        limited = self._limits != (None, None)
        if text == "equilibrium" or (text == "steiner" and text in known and limited):
            from dpp_agents._baselines import built_in

            return built_in(self._game, side, text, self.solution)
        if text in known:
            return known[text](self._game)
        if os.path.exists(text):  # noqa: PTH110 (Path.exists raises on a name that is too long)
            strategy = self.saved(text)[side]
            if strategy is None:
                raise InputError(f"{text}: this run has no {side.capitalize()}")
            return strategy
        if ":" in text:
            return load_strategy(text, side, self._game)
        raise InputError(
            f"--{side} {text}: this is no folder, file or module:object, and the built-in"
            f" {side.capitalize()}s are {', '.join(known)}"
        )

    def saved(self, path: str) -> dict[Side, Any]:
        """Both sides of a run folder or a saved solution."""
        from dpp_env._game import difference

        source: Any
        if os.path.isdir(path):  # noqa: PTH112
            from dpp_training import load_run

            source = load_run(path)
        elif path.endswith(".py"):
            raise InputError(f"{path}: name the strategy in it too, as in {path}:MyStrategy")
        else:
            from dpp_solver import load_solution

            source = load_solution(path)
        if part := difference(source.game, self._game):
            raise InputError(
                f"{path}: its agents play {source.game.name}, which differs from"
                f" {self._game.name} in its {part}"
            )
        return {"attacker": source.attacker, "defender": source.defender}

    def baselines(self, side: Side) -> dict[str, Any]:
        return {name: self.find(side, name) for name in baselines(side)}


def baselines(side: Side) -> Any:
    import dpp_agents

    return dpp_agents.ATTACKERS if side == "attacker" else dpp_agents.DEFENDERS
