"""The entry point of both exact methods."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Real

from dpp_env import Game, InputError, LimitError, load_game
from dpp_env._scenarios import GameSource

from ._graph import prepare, solve_graph
from ._limits import Budget, Progress
from ._solution import Solution, solution_of


def solve(
    game: GameSource,
    method: str = "graph",
    time_limit: float | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Find the equilibrium of least RoD, with bounds from an independent checker.

    Args:
        game: A game, or anything that `dpp_env.load_game` takes.
        method: "graph", or "tree" for the paper's Algorithm 1, which suits only tiny maps.
        time_limit: Seconds, not counting the loading or compiling of kernels. When they are up, or
            on Ctrl-C, the result holds true bounds and the best strategies so far.
        progress: Called many times a second while the solve runs.

    Raises:
        LimitError: If the game is too large for the memory at hand.
    """
    game = load_game(game)
    if method not in ("graph", "tree"):
        raise InputError(f"the method is 'graph' or 'tree', not {method!r}")
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"the time limit is a number of seconds from 0 up, not {time_limit!r}")
    if method == "graph":
        prepare(game, progress)
    budget = Budget(None if time_limit == float("inf") else time_limit, progress)
    with budget.hearing_interrupts():
        if method == "graph":
            certificate, least_rod = solve_graph(game, budget)
        else:
            from ._tree import solve_tree

            certificate, least_rod = solve_tree(game, budget)
        stopped_by = None if least_rod else budget.stopped_by
        budget.report("checking")
        solution = solution_of(
            game, certificate, method=method, least_rod=least_rod, stopped_by=stopped_by, seconds=0
        )
    return replace(solution, seconds=budget.elapsed, least_rod=least_rod and solution.certified)


def equilibrium(game: Game, progress: Callable[[Progress], None] | None = None) -> Solution:
    """A solution for other work to build on. Ctrl-C ends that work, and not just the solve."""
    solution = solve(game, progress=progress)
    if solution.stopped_by == "interrupt":
        raise KeyboardInterrupt
    if solution.stopped_by == "memory" and not solution.certified:
        raise LimitError(
            f"{game.name}: memory ran out with the value between {solution.lower}"
            f" and {solution.upper}"
        )
    return solution
