"""Both passes behind one entry, so that the kernels they share are compiled only once."""

from dpp_env._base import Ints

from .._kernels import kernel
from .backward import backward
from .forward import forward
from .search_graph import SearchGraph
from .start_plans.table import SteinerTable
from .store import Agenda, PlanPool, StatePool, Workspace


@kernel
def run_pass(
    graph: SearchGraph,
    table: SteinerTable,
    plans: PlanPool,
    states: StatePool,
    agenda: Agenda,
    work: Workspace,
    signal: Ints,
    allowance: int,
) -> int:
    """The forward pass, whose threads share `signal`; if that is empty, the backward pass."""
    if len(signal):
        return forward(graph, table, plans, states, agenda, work, signal, allowance)
    return backward(graph, table, plans, states, agenda, work, allowance)
