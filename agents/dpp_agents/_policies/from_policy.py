"""Models and functions of observations as strategies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dpp_env import Attacker, Defender, InputError, Node, load_game
from dpp_env._base import Floats, Ints, distributions
from dpp_env._envs import make_view
from dpp_env._game import Side, State
from dpp_env._strategies import Memory, goal_place, moves_by_label

from .function_policy import FunctionPolicy
from .model_policy import ModelPolicy, is_model, training_options
from .readers import Reader


class _PolicyStrategy:
    def __init__(self, reader: Reader) -> None:
        view = reader.view
        self.game, self._reader = view.game, reader
        self.memory: Memory = "clock" if view.options.clock else "edge"
        if not reader.memoryless:
            self.memory = "path"
        # An Attacker's policy may never arrive; a Defender needs the limit only to tell the time.
        limited = reader.side == "attacker" or view.options.clock
        self.max_cycles = view.rules.max_cycles if limited else None


class PolicyDefender(_PolicyStrategy):
    def allocation(self, path: Sequence[Node]) -> list[float]:
        return self._reader.after_path(-1, path).tolist()


class BatchedPolicyDefender(PolicyDefender):
    def allocations(self, edges: Ints, steps: Ints) -> Floats:
        return self._reader.at_states(State(np.full(len(edges), -1), edges, steps))


class PolicyAttacker(_PolicyStrategy):
    def __init__(self, reader: Reader, goal_probabilities: Sequence[float] | None) -> None:
        super().__init__(reader)
        given = goal_probabilities if self.game.prior is None else self.game.prior
        choice = reader.goal_choice() if given is None else given
        self._choice = distributions(choice, (self.game.num_goals,), "goal_probabilities")

    def goal_probabilities(self) -> list[float]:
        return self._choice.tolist()

    def moves(self, goal: Node, path: Sequence[Node]) -> dict[Node, float]:
        ranked = self._reader.after_path(goal_place(self.game, goal), path)
        return moves_by_label(self.game, path[-1], ranked)


class BatchedPolicyAttacker(PolicyAttacker):
    def move_probabilities(self, goals: Ints, edges: Ints, steps: Ints) -> Floats:
        return self._reader.at_states(State(goals, edges, steps))


def attacker_from_policy(
    game: Any,
    policy: Any,
    *,
    deterministic: bool = False,
    batched: bool = False,
    recurrent: bool = False,
    goal_probabilities: Sequence[float] | None = None,
    **options: Any,
) -> Attacker:
    """The strategy that `policy` plays in the environment, illegal actions and limit included.

    Args:
        game: Anything that `load_game` takes.
        policy: A Stable-Baselines3 model, which is copied, or a function from one observation to
            the probability of each action, or to the one action that it always takes there.
        deterministic: Play a model's likeliest action, which is usually far easier to exploit.
        batched: The function takes and returns arrays with a leading batch axis.
        recurrent: The function is `(observation, memory) -> (answer, memory)`; an episode's first
            memory is None. Recurrent models are recognised without this.
        goal_probabilities: In place of the policy's own choice on the goal step.
        options: Those of the policy's environment; see `dpp_env.parallel_env`. A model that is
            still attached to its environment supplies them.
    """
    reader = _reader(game, "attacker", policy, (deterministic, batched, recurrent), options)
    kind = BatchedPolicyAttacker if reader.memoryless else PolicyAttacker
    return kind(reader, goal_probabilities)


def defender_from_policy(
    game: Any,
    policy: Any,
    *,
    deterministic: bool = False,
    batched: bool = False,
    recurrent: bool = False,
    **options: Any,
) -> Defender:
    """The strategy that `policy` plays in the environment; see `attacker_from_policy`."""
    reader = _reader(game, "defender", policy, (deterministic, batched, recurrent), options)
    return BatchedPolicyDefender(reader) if reader.memoryless else PolicyDefender(reader)


def _reader(
    source: Any, side: Side, policy: Any, flags: tuple[bool, bool, bool], options: dict[str, Any]
) -> Reader:
    game, (deterministic, batched, recurrent) = load_game(source), flags
    if is_model(policy):
        view = make_view(game, training_options(policy, game) | options)
        return Reader(view, side, ModelPolicy(policy, view, side, deterministic))
    if deterministic:
        raise InputError("deterministic is for models: have the function return its action")
    view = make_view(game, options)
    return Reader(view, side, FunctionPolicy(policy, view.num_actions(side), batched, recurrent))
