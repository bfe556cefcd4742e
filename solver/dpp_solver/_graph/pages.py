"""Kernels on the list of a node's states, which is kept in pages of eight."""

import numpy as np

from dpp_env._base import Floats

from .._kernels import LANES, Lanes, greatest, kernel, larger, load, spread, store, where
from .store import GONE, NONE, PROVED, STANDING, Agenda, StatePool, half_of


@kernel
def shortfalls_on(page: Floats, owed: Floats) -> Lanes:
    """For each state of a page, by how much in all its claim is below a residual."""
    sums = spread(0.0)
    for goal in range(len(page) // LANES - 1):
        sums = sums + larger(owed[goal] - load(page, goal * LANES), 0.0)
    return sums


@kernel
def newest_within(page: Floats, shortfalls: Lanes, tolerance: float) -> int:
    """The last state of a page that covers the residual by itself, or -1."""
    return int(greatest(where(shortfalls <= tolerance, load(page, len(page) - LANES), -1.0)))


@kernel
def _write(page: Floats, lane: int, states: StatePool, state: int) -> None:
    gone = states.info[state]["status"] == GONE
    for goal in range(len(page) // LANES - 1):
        page[goal * LANES + lane] = -np.inf if gone else states.claim[state, goal]
    page[len(page) - LANES + lane] = NONE if gone else state


@kernel
def add_to_page(states: StatePool, agenda: Agenda, state: int) -> None:
    node = states.info[state]["node"]
    home, half = agenda.nodes[node], agenda.halves[half_of(node)]
    if home["state_count"] % LANES == 0:
        states.next[half["pages"]], home["page"] = home["page"], half["pages"]
        half["pages"] += 2
        for at in range(0, states.pages.shape[1], LANES):
            store(states.pages[home["page"]], at, spread(-np.inf))
    _write(states.pages[home["page"]], home["state_count"] % LANES, states, state)
    home["state_count"] += 1


@kernel
def update_page(states: StatePool, agenda: Agenda, state: int) -> None:
    """Note that a state has gone, or has another claim."""
    page = agenda.nodes[states.info[state]["node"]]["page"]
    while page != NONE:
        for lane in range(LANES):
            if states.pages[page, states.pages.shape[1] - LANES + lane] == state:
                _write(states.pages[page], lane, states, state)
                return
        page = states.next[page]


@kernel
def keep_only(states: StatePool, agenda: Agenda, used: int, seen: int) -> None:
    """Drop the states that are neither proved nor `seen` in a round, and page the rest anew."""
    agenda.halves[0]["pages"], agenda.halves[1]["pages"] = 0, 1
    for state in states.info[:used]:
        home = agenda.nodes[state["node"]]
        home["page"], home["state_count"] = NONE, 0
    for number in range(used):
        state = states.info[number]
        if state["status"] == PROVED or (state["status"] == STANDING and state["seen"] == seen):
            add_to_page(states, agenda, number)
        else:
            state["status"] = GONE
