"""The Attacker's side of training: it plays episodes, and learns from them what its moves cost.

The Defender's picks do not change the path. So the environment is always told to defend the true
goal, which makes each reward the move's length, and the cost against any allocation follows from
the form of the reward.

A *row* numbers an observation: `edge * (K + 1) + goal`, by the environment's `ids`. The last row is
the goal step. Rows with the same node and goal offer the same moves, and share a *place*.
"""

from typing import Any, NamedTuple

import numpy as np

from dpp_env._base import Bools, Ints, require_memory
from dpp_env._game import rates

from .scale import ATTACKER, DEFENDER, MakeEnv, measure
from .tables import MirrorStep, Policy, Saved, Table, put, softmax

COPIES, STEPS = 1024, 16
FOLLOWING = COPIES // 2
"""So many copies follow the policy. The rest stray from it."""
_STRAYING = np.linspace(0.05, 0.6, COPIES - FOLLOWING, dtype=np.float32)
"""For each straying copy, the chance that a move is a uniform legal one."""
_TEMPERING = 0.3
"""The power of the importance weights. At 1, a long walk's weight is all but 0 or huge."""
_LONGEST = 1e9
"""Lengths are cut off here, within the range of a 32-bit float."""
_BYTES_PER_ACTION = 120
"""The tables, averages and saved copies for one action in one row."""


class Batch(NamedTuple):
    """`STEPS` steps of every copy. Each array but `seen` is (steps, copies)."""

    seen: Ints
    """The distinct rows, in order."""
    where: Ints
    """Where each step's row stands in `seen`. It has one more step, for the state that is left."""
    edges: Ints
    goals: Ints
    actions: Ints
    lengths: Table
    ended: Bools
    late: Bools
    """Whether the step limit ended the episode."""
    chances: Table
    """The policy's probability of the action."""
    weights: Table
    """The tempered importance weight of the path, this move included; 1 if the copy follows."""


class Attacker(Saved):
    """A policy over moves, its critic, and the environment that it plays in.

    The goal step is left uniform, so that every goal is practised. Its costs are learned too.
    """

    def __init__(self, make_env: MakeEnv) -> None:
        self._env = env = make_env(COPIES)
        self.max_cycles: int = env.max_cycles
        ids = env.observation_space(ATTACKER)
        self.num_goals, self.num_edges = int(ids["goal"].n) - 1, int(ids["edge"].n)
        width, types = int(env.action_space(ATTACKER).n), self.num_goals + 1
        self.num_rows = rows = self.num_edges * types
        require_memory(_BYTES_PER_ACTION * width * rows)
        self.scale = measure(make_env, self.num_goals)
        self.policy = Policy(width, rows)
        self.places = np.full(rows, -1)
        """The place of each row; −1 until it is met."""
        self.lengths = np.zeros((width, int(ids["node"].n) * types), np.float32)
        """[action, place]: the move's length; 0 until it is tried."""
        self.later = np.zeros_like(self.lengths)
        """[action, place]: the critic's estimate of the cost after the move."""
        self.visited = np.zeros(self.lengths.shape[1], bool)
        self.turns = np.zeros((width, rows), bool)
        """Whether the move has been seen to go straight back."""
        self.uniform = np.ones(rows, np.float32)
        """One over the number of each row's legal actions."""
        self.thresholds = np.ones((width - 1, 2 * rows), np.float32)
        """Cumulative probabilities: each row's under the policy, then each row's when straying."""
        self._index = np.zeros(rows, np.int64)
        self.abandon_episodes()

    def abandon_episodes(self) -> None:
        """Have the next batch begin with a reset."""
        self._seen: dict[str, Ints] = {}
        self._weights = np.ones(COPIES - FOLLOWING, np.float32)

    def play(self, rng: np.random.Generator) -> Batch:
        """Go on with the episodes for `STEPS` steps."""
        env, shape, last_goal = self._env, (STEPS, COPIES), self.num_goals - 1
        seen = self._seen or env.reset(seed=int(rng.integers(2**31)))[0][ATTACKER]
        rows, actions = np.empty((STEPS + 1, COPIES), np.int64), np.empty(shape, np.int64)
        edges, goals = np.empty_like(actions), np.empty_like(actions)
        lengths, ended, late = np.empty(shape), np.empty(shape, bool), np.empty(shape, bool)
        draws, offsets = rng.random(shape, np.float32), np.zeros(shape, np.int64)
        strays = rng.random((STEPS, len(_STRAYING)), np.float32) < _STRAYING
        offsets[:, FOLLOWING:] = strays * self.num_rows
        for t in range(STEPS):
            rows[t], edges[t], goals[t] = self.meet(env, seen), seen["edge"], seen["goal"]
            passed = self.thresholds.take(rows[t] + offsets[t], 1) <= draws[t]
            actions[t] = passed.sum(axis=0, dtype=np.int32)
            moves = {ATTACKER: actions[t], DEFENDER: np.minimum(goals[t], last_goal)}
            observations, rewards, terminated, _, infos = env.step(moves)
            seen, lengths[t] = observations[ATTACKER], rewards[DEFENDER]
            ended[t], late[t] = terminated[ATTACKER], infos[ATTACKER]["out_of_time"]
        rows[-1], self._seen = self.meet(env, seen), seen
        lengths = np.minimum(lengths / self.scale.unit, _LONGEST).astype(np.float32)
        lengths[late] = 0  # That reward holds the remaining distance.
        chances = self.policy.probabilities.take(actions * self.num_rows + rows[:-1])
        weights = self._importance(rows[:-1], chances, ended)
        distinct, index = self._distinct(rows)
        return Batch(distinct, index, edges, goals, actions, lengths, ended, late, chances, weights)

    def evaluate(
        self, batch: Batch, allocations: Table, toll: float = 0.0, turn_toll: float = 0.0
    ) -> Table:
        """Train the critic against a Defender's [goal, edge] table, by tree backup.

        Each move costs `toll` more, in mean moves ÷ K, and a U-turn `turn_toll` mean moves.

        Returns:
            [action, row of `batch.seen`]: each move's cost to the end, less the policy's mean.
        """
        places, index = self.places.take(batch.seen), batch.where
        edges, goals = np.divmod(batch.seen, self.num_goals + 1)
        shares = allocations.take(np.minimum(goals, self.num_goals - 1) * self.num_edges + edges)
        prices = rates(self.scale.leak, shares)
        entries = batch.actions * self.later.shape[1] + places.take(index[:-1])
        known = ~batch.late
        self.lengths.ravel()[entries[known]] = batch.lengths[known]
        now = self.lengths.take(places, 1) * prices + toll / self.num_goals
        if turn_toll:
            self._note_turns(batch, places)
            now += self.turns.take(batch.seen, 1) * np.float32(turn_toll)
        policy = self.policy.probabilities.take(batch.seen, 1)
        values = (policy * (now + self.later.take(places, 1))).sum(axis=0)
        old = self.later.take(entries)
        others = values.take(index[:-1]) - batch.chances * old
        # The step limit is no part of the state: where it strikes, the estimate stands.
        targets, going_on, returns = old * batch.late, ~batch.ended, values.take(index[-1])
        for t in reversed(range(STEPS)):
            np.copyto(targets[t], returns, where=going_on[t])
            returns = others[t] + batch.chances[t] * targets[t]
        # Moves are deterministic, so one target is enough. The earliest looks furthest ahead.
        self.later.ravel()[entries[::-1].ravel()] = np.maximum(targets[::-1].ravel(), 0)
        costs = now + self.later.take(places, 1)
        return costs - (policy * costs).sum(axis=0)

    def improve(self, batch: Batch, excess: Table, step: MirrorStep) -> None:
        """Take a mirror step on what `evaluate` gave, in units of a mean move's length ÷ K."""
        moving = batch.seen[: np.searchsorted(batch.seen, self.num_rows - 1)]
        gains = -self.num_goals * excess[:, : len(moving)]
        put(self.thresholds, moving, _thresholds(self.policy.ascend(moving, gains, step)))

    def respond(self, batch: Batch, allocations: Table, toll: float, temperature: float) -> None:
        """Soft policy iteration: go half of the way to the softmax of the gains."""
        step = MirrorStep(rate=0.5 / temperature, entropy=temperature)
        self.improve(batch, self.evaluate(batch, allocations, toll), step)

    def goal_costs(self) -> Table:
        """The critic's estimate of what each goal costs the policy."""
        entries = slice(self.num_goals), self.places[-1]
        return self.lengths[entries] + self.later[entries]

    def traffic(self, batch: Batch, choice: Table, straying: float) -> tuple[Ints, Table]:
        """The batch's distinct edges, and [goal, edge] the weighted length of the next moves.

        The Defender gains in proportion to it. `choice` gives the goals' probabilities, and
        `straying` what a straying copy counts for beside one that follows the policy.
        """
        shares = np.append(np.ones_like(choice) if self.scale.drawn else choice, np.float32(0))
        amounts = batch.lengths * batch.weights
        amounts[:, :FOLLOWING] *= shares.take(batch.goals[:, :FOLLOWING])
        amounts[:, FOLLOWING:] *= (straying * shares**_TEMPERING).take(batch.goals[:, FOLLOWING:])
        totals = np.bincount(batch.where[:-1].ravel(), amounts.ravel(), len(batch.seen))
        walked = np.flatnonzero(totals)
        edges, goals = np.divmod(batch.seen.take(walked), self.num_goals + 1)
        first = np.diff(edges, prepend=-1) > 0
        table = np.zeros((self.num_goals, first.sum()), np.float32)
        table[goals, first.cumsum() - 1] = totals.take(walked)
        return edges[first], table

    def meet(self, env: Any, seen: dict[str, Ints]) -> Ints:
        """The rows of these observations. Those not met before are set up from their features."""
        rows = seen["edge"] * (self.num_goals + 1) + seen["goal"]
        places = self.places.take(rows)
        if places.min() < 0:
            copies = np.flatnonzero(places < 0)
            self._begin(rows[copies], env.observe(ATTACKER, copies))
        return rows

    def _begin(self, rows: Ints, whole: dict[str, Table]) -> None:
        """Start from short routes, priced as the uniform Defender would price them."""
        layout, goals = self._env.layout("attacker"), whole["goal"]
        features, legal = whole["observation"].T, whole["action_mask"].T > 0
        squashed = features[layout["detours"]] * legal
        detours = np.minimum(squashed / np.maximum(1 - squashed, 1e-6), _LONGEST)
        thresholds = _thresholds(self.policy.begin(rows, -np.minimum(1.5 * detours, 6.0), legal))
        self.thresholds[:, rows] = thresholds
        uniform = softmax(self.policy.barriers[:, rows])
        self.thresholds[:, self.num_rows + rows] = _thresholds(uniform)
        self.uniform[rows] = uniform.max(axis=0)
        self.places[rows] = places = whole["node"] * (self.num_goals + 1) + goals
        ahead = features[layout["distances"]][goals % self.num_goals, np.arange(len(rows))]
        ahead = np.minimum(ahead.astype(np.float64) * self.scale.distance, _LONGEST)
        guess = (ahead + detours) * rates(self.scale.leak, 1 / self.num_goals) * legal
        new = ~self.visited[places]
        self.later[:, places[new]], self.visited[places] = guess[:, new], True

    def _note_turns(self, batch: Batch, places: Ints) -> None:
        path = places.take(batch.where)
        back = (path[2:] == path[:-2]) & ~batch.ended[1:] & ~batch.ended[:-1]
        self.turns[batch.actions[1:][back], batch.seen.take(batch.where[1:-1][back])] = True

    def _importance(self, rows: Ints, chances: Table, ended: Bools) -> Table:
        rows, chances = rows[:, FOLLOWING:], chances[:, FOLLOWING:]
        uniform = self.uniform.take(rows)
        ratios = (chances / (chances + _STRAYING * (uniform - chances))) ** _TEMPERING
        weights = np.ones(ended.shape, np.float32)
        for t in range(STEPS):
            weights[t, FOLLOWING:] = self._weights = np.clip(self._weights * ratios[t], 1e-20, 1e3)
            self._weights[ended[t, FOLLOWING:]] = 1
        return weights

    def _distinct(self, rows: Ints) -> tuple[Ints, Ints]:
        """`np.unique` with the inverse, without sorting."""
        marked = np.zeros(self.num_rows, bool)
        marked[rows.ravel()] = True
        distinct = np.flatnonzero(marked)
        self._index[distinct] = np.arange(len(distinct))
        return distinct, self._index.take(rows)


def _thresholds(probabilities: Table) -> Table:
    """A uniform draw from [0, 1) picks the action that counts the thresholds at or below it."""
    totals = probabilities.copy()
    for action in range(1, len(totals)):
        totals[action] += totals[action - 1]
    return totals[:-1] / totals[-1]
