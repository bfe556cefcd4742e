"""Both sides' figures beside the game's value."""

from dataclasses import replace
from typing import TYPE_CHECKING

from dpp_env import Attacker, Defender, Game, InputError, load_game
from dpp_env._game import same_game
from dpp_env._scenarios import GameSource

from .attacker.expectation import expect
from .attacker.metrics import AttackerMetrics, goal_values_of_information, measure, pair_cost
from .defender.guarantee import probe
from .figure import Figure, add, between, excess, have_met, limit_note
from .judged import JudgedAttacker, JudgedDefender
from .report import Report, report_of
from .work_limit import DEFAULT_SECONDS, WorkLimit

if TYPE_CHECKING:
    from .._solution import Solution


def evaluate(
    game: GameSource,
    attacker: Attacker | None = None,
    defender: Defender | None = None,
    *,
    solution: "Solution | None" = None,
    time_limit: float | None = DEFAULT_SECONDS,
    samples: int | None = None,
    seed: int = 0,
) -> Report:
    """Best-respond to either side or both, and say how far they are from equilibrium.

    The game is solved first, unless its `solution` is given. `time_limit` is the most seconds for
    each of the Attacker, the Defender and the pair; it does not cover the solve. `samples` and
    `seed` are those of `attacker_metrics`.
    """
    game, work_limit = load_game(game), WorkLimit(time_limit, samples, seed)
    moving = None if attacker is None else JudgedAttacker(game, attacker)
    allocating = None if defender is None else JudgedDefender(game, defender)
    _ = moving and (moving.limit, moving.chances), allocating and allocating.limit  # Fail early.
    solution = solved(game, solution)
    figures = {"value": _value(solution)}
    by_goal: dict[str, tuple[Figure | None, ...]] = {}
    values = {side.limit: _value(solution, side.limit) for side in (moving, allocating) if side}
    if moving:
        metrics = measure(game, moving, work_limit, values[moving.limit].lower)
        cost = metrics.worst_case_cost
        figures |= {"worst_case_cost": cost, "voi": metrics.voi, "rod": metrics.rod}
        figures["attacker_exploitability"] = gap = excess(cost, values[moving.limit])
        if gap.kind == "exact" and gap.value == 0 and moving.limit is None:
            metrics = _against_equilibrium(metrics, solution)
        by_goal = {name: getattr(metrics, name) for name in ("goal_costs", "goal_voi", "goal_rod")}
    if allocating:
        found = probe(game, allocating, work_limit, values[allocating.limit].upper)
        figures["guaranteed_cost"], by_goal["goal_guarantees"] = found.cost, found.goal_costs
        figures["defender_exploitability"] = excess(values[allocating.limit], found.cost)
    if moving and allocating:
        figures["nash_conv"] = (
            excess(cost, found.cost)  # The value cancels, however roughly it is known.
            if moving.limit == allocating.limit
            else add(figures["attacker_exploitability"], figures["defender_exploitability"])
        )
        figures["cost"] = pair_cost(game, moving, allocating, work_limit, found.cost, cost)
    return report_of(figures, by_goal, metrics.goal_probabilities if moving else None)


def cost_between(
    game: Game,
    attacker: Attacker,
    defender: Defender,
    of_attacker: Report,
    of_defender: Report,
    *,
    time_limit: float | None,
    seed: int,
) -> Figure:
    """The pair's own cost, for two strategies that have each been evaluated."""
    sides = JudgedAttacker(game, attacker), JudgedDefender(game, defender)
    known = of_defender.figures["guaranteed_cost"], of_attacker.figures["worst_case_cost"]
    return pair_cost(game, *sides, WorkLimit(time_limit, seed=seed), *known)


def solved(game: Game, solution: "Solution | None") -> "Solution":
    """`solution`, which must be of this game, or else a new one."""
    from .._solve import equilibrium

    if solution is None:
        return equilibrium(game)
    if not same_game(solution.game, game):
        raise InputError("the solution is of another game")
    return solution


def _value(solution: "Solution", limit: int | None = None) -> Figure:
    """V. A step limit can only raise it, and leaves it alone if an equilibrium fits."""
    game, upper = solution.game, solution.upper
    if limit is not None and limit < game.network.num_nodes - 1:
        attacker = JudgedAttacker(game, solution.attacker)
        cut_short = expect(game, attacker, None, limit, WorkLimit()).cost().upper
        if not have_met(upper, cut_short):
            upper = min(cut_short, game.informed_value)
            note = f"{limit_note(limit)}, which is too few for the equilibrium"
            return between(solution.lower, upper, upper, note=note)
    figure = between(solution.lower, upper, solution.value)
    if solution.certified:
        return replace(figure, kind="exact")
    return replace(figure, note=f"the solve ended early ({solution.stopped_by or 'rounding'})")


def _against_equilibrium(metrics: AttackerMetrics, solution: "Solution") -> AttackerMetrics:
    """Split an optimal Attacker's cost among its goals as the equilibrium Defender does.

    That Defender is one of its best responses, and the one that the paper's VoI[θ] refers to.
    """
    game = solution.game
    known = solution.goal_costs if game.prior else (solution.value,) * game.num_goals
    costs = tuple(
        own if own is None or cost is None else between(cost, cost, cost)
        for own, cost in zip(metrics.goal_costs, known, strict=True)
    )
    return replace(metrics, goal_costs=costs, goal_voi=goal_values_of_information(game, costs))
