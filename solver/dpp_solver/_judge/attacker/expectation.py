"""An Attacker's expected gains: exact where that is within reach, else bounded and estimated."""

from dataclasses import replace

import numpy as np

from dpp_env import Game
from dpp_env._base import Floats
from dpp_env._game import shortest_hops
from dpp_env._strategies import CheckedAttacker, CheckedDefender

from ..figure import joined, limit_note
from ..work_limit import Deadline, WorkLimit
from .chain import Chain, NeverArrivesError
from .expansion import Expansion, expand
from .expected_gains import ExpectedGains
from .members import Members
from .remainder_bounds import RemainderBounds
from .sampling import COPIES, sample
from .walk import Walk

_PRECISION = 1e-3
"""Sampling stops at this standard error, as a share of the cost."""
_WIDTH = 4096
_TRUSTED_SIZE = 64
"""Histories per copy below which a small standard error may be luck."""
_MOST_NUMBERS = 4_000_000
"""Caps histories × members × goals × degree, and with it the memory."""
_OVERDUE = 1e-6
"""More than this probability of being under way at the horizon rules out an estimate."""
_UNSEEN = 1e-12
"""No sample would meet histories of less total probability."""


def expect(
    game: Game,
    attacker: CheckedAttacker,
    defender: CheckedDefender | None,
    limit: int | None,
    work_limit: WorkLimit,
) -> ExpectedGains:
    """The gains against `defender` (None: the best response), with at most `limit` moves."""
    try:
        expected = _expect(game, attacker, defender, limit, work_limit)
    except NeverArrivesError as error:
        bounds = np.array([[0.0], [np.inf]]).repeat(2 * game.num_goals + 1, axis=1)
        bounds[0, game.num_goals : -1] = attacker.chances * game.distances[game.start_index]
        bounds[0, [error.goal, game.num_goals + error.goal, -1]] = np.inf
        return ExpectedGains(game, attacker.chances, bounds, note=str(error))
    note = joined(
        limit_note(limit), expected.note, attacker.note, defender.note if defender else ""
    )
    return replace(expected, note=note)


def _expect(
    game: Game,
    attacker: CheckedAttacker,
    defender: CheckedDefender | None,
    limit: int | None,
    work_limit: WorkLimit,
) -> ExpectedGains:
    deadline = work_limit.start()
    members = Members(game, attacker)
    chains = [chain for chain in members.chains if chain] if all(members.chains) else []
    if chains and defender and defender.memory == "edge" and limit is None:
        pairs = zip(chains, members.joint, strict=True)
        gains = [_between_edge_strategies(chain, defender, chances) for chain, chances in pairs]
        if all(gain is not None for gain in gains):
            gain = np.array(gains).sum(axis=0)
            return ExpectedGains(game, attacker.chances, np.array([gain, gain]))
    lengths = members.lengths(limit)
    walk = Walk(game, members, defender)
    remainder = RemainderBounds(walk, limit, lengths)
    horizon = _horizon(remainder, work_limit)
    walking = deadline.share(0.4)
    expansion = _widen(remainder, horizon, work_limit, walking)
    slow = walking.passed
    expected = ExpectedGains(game, attacker.chances, expansion.walked + expansion.rest)
    if expected.cost().kind == "exact":
        return expected
    if limit and lengths is None and not members.reads_paths and not (walk.pooled or slow):
        expected = _with_lengths(
            expected, remainder, expansion.walked, horizon, deadline.share(0.5)
        )
    if expansion.overdue > _OVERDUE and np.isinf(expected.bounds[1, -1]):
        overdue = f"after {horizon} moves with probability at least {expansion.overdue:.2g}"
        return replace(expected, note=f"the Attacker is still under way {overdue}")
    if expansion.unwalked < _UNSEEN:
        note = f"histories of total probability below {_UNSEEN:g} were not followed"
        expected = replace(expected, draws=expected.bounds[[0, 0]], note=note)
    else:
        expected = _estimate(expected, remainder, horizon, work_limit, deadline, slow)
    if chains and lengths is None and limit is None:
        note = "the Attacker may enter a loop that it leaves too rarely to measure"
        return replace(expected, unbiased=False, note=note)
    return expected


def _between_edge_strategies(
    chain: Chain, defender: CheckedDefender, chances: Floats
) -> Floats | None:
    """The gain by one linear system per goal."""
    edges = np.flatnonzero(chain.reached.any(axis=1))
    allocations = np.zeros_like(chain.step)
    if len(edges):
        allocations[edges] = defender.after(np.append(edges[:-1], -1), 0)
    totals = chain.totals(np.stack([chain.step * allocations, chain.step], axis=-1))
    if totals is None:
        return None
    paid, length = totals[-1].T * chances
    return np.array([*paid, *length, paid.sum()])


def _horizon(remainder: RemainderBounds, work_limit: WorkLimit) -> int:
    """The most moves that a walk follows."""
    game = remainder.walk.game
    if work_limit.samples is not None:
        return max(256, work_limit.samples // 8, 4 * max(shortest_hops(game)))
    if remainder.limit is not None:
        return remainder.limit
    return max(2000, 4 * game.network.num_nodes) * (1 if remainder.walk.reads_paths else 10)


def _most_histories(walk: Walk) -> int:
    return max(
        _MOST_NUMBERS // (walk.attacker.joint.size * max(walk.game.network.max_degree, 1)), 1
    )


def _widen(
    remainder: RemainderBounds, horizon: int, work_limit: WorkLimit, deadline: Deadline
) -> Expansion:
    """The best of ever wider expansions, so that a slow strategy gets at least a narrow one."""
    widest = min(_WIDTH if work_limit.samples is None else work_limit.samples // 4 + 1, _WIDTH)
    widest = min(widest, _most_histories(remainder.walk))
    if remainder.walk.pooled:
        widest = remainder.walk.game.network.num_edges + 1
    width = min(16, widest) if remainder.walk.reads_paths else widest
    best = expand(remainder, width, horizon, deadline)
    while best.crowded and width < widest and 8 * deadline.elapsed < deadline.remaining:
        width = min(16 * width, widest)
        wider = expand(remainder, width, horizon, deadline)
        if deadline.passed:
            return max(best, wider, key=lambda found: found.walked[-1] + found.rest[0, -1])
        best = wider
    return best


def _with_lengths(
    expected: ExpectedGains,
    remainder: RemainderBounds,
    walked: Floats,
    horizon: int,
    deadline: Deadline,
) -> ExpectedGains:
    """Tighten the bounds with the routes' lengths, which need no posteriors."""
    game, goals = expected.game, expected.game.num_goals
    walk = Walk(game, remainder.walk.attacker)
    walk.pooled = True
    flow = expand(
        RemainderBounds(walk, remainder.limit), game.network.num_edges + 1, horizon, deadline
    )
    lower, upper = expected.bounds.copy()
    least, most = (flow.walked + flow.rest)[:, goals:-1]
    unwalked = most - walked[goals:-1]
    lower[goals:-1] = np.maximum(lower[goals:-1], least)
    upper = np.minimum(upper, walked + np.array([*unwalked, *unwalked, unwalked.sum()]))
    return replace(expected, bounds=np.array([lower, upper]))


def _estimate(
    expected: ExpectedGains,
    remainder: RemainderBounds,
    horizon: int,
    work_limit: WorkLimit,
    deadline: Deadline,
    slow: bool,
) -> ExpectedGains:
    """Sample in ever larger rounds, and keep the last that finished."""
    rng = np.random.default_rng(work_limit.seed)
    largest = max(_most_histories(remainder.walk) // COPIES, 1)
    size = 1 if slow or remainder.walk.reads_paths else min(_TRUSTED_SIZE, largest)
    if work_limit.samples is not None:
        size = largest = min(-(-work_limit.samples // COPIES), largest)
    while True:
        began = deadline.elapsed
        draws = sample(remainder, size, horizon, deadline, rng)
        if draws.timed_out and expected.draws is not None:
            return expected
        expected = replace(expected, draws=draws.gains)
        cost = expected.cost()
        error = cost.standard_error or 0.0
        if draws.slack > error / 10:
            cause = "time ran out" if draws.timed_out else f"routes pass {horizon} moves"
            return replace(expected, unbiased=False, note=f"no estimate, because {cause}")
        shortfall = (error / (_PRECISION * cost.value)) ** 2 if error and cost.value else 0.0
        if shortfall <= 1 and size >= _TRUSTED_SIZE:
            return expected
        affordable = 0.7 * deadline.remaining / max(deadline.elapsed - began, 1e-6)
        wanted = max(2.0, 1.2 * shortfall, _TRUSTED_SIZE / size)
        larger = min(int(size * min(wanted, 8.0, affordable)), largest)
        if larger < 1.5 * size:
            return expected
        size = larger
