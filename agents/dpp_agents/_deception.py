"""The deceptive-planning literature's measures of a path."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from statistics import fmean

import numpy as np

from dpp_env import Attacker, Game, InputError, Node
from dpp_env._base import whole_number
from dpp_env._strategies import goal_place, path_edges

from ._acting import playouts
from ._baselines import BoltzmannObserver, Observer, UniformDefender, cost_differences, entropy


@dataclass(frozen=True)
class Deception:
    """How one path looks to an observer. The tuples have one entry per node of the path."""

    truthful: tuple[bool, ...]
    """Whether Δ of the true goal is below that of every other goal."""
    truthful_share: float
    last_deceptive_step: int | None
    """The place in the path of the last node that is not truthful; None if all are."""
    last_deceptive_point: Node | None
    """That node."""
    posterior: tuple[float, ...]
    """The observer's probability of the true goal."""
    entropy: tuple[float, ...]
    """Of the observer's belief, in bits."""


def deception(
    game: Game, goal: Node, path: Sequence[Node], observer: Observer | None = None
) -> Deception:
    """Measure a path from the start toward `goal`. The default observer is Boltzmann's."""
    if not len(path) or game.network.index(path[0]) != game.start_index:
        raise InputError(f"the path must begin at the start, {game.start!r}")
    place = goal_place(game, goal)
    nodes = [game.start_index, *game.network.heads[path_edges(game, path)].tolist()]
    differences = cost_differences(game, nodes)
    rivals = np.delete(differences, place, axis=1).min(axis=1, initial=np.inf)
    rounding = 1e-12 * game.distances[game.start_index].max()
    truthful = differences[:, place] + rounding < rivals
    last = None if truthful.all() else int(np.flatnonzero(~truthful)[-1])
    beliefs = (observer or BoltzmannObserver(game)).beliefs[nodes]
    return Deception(
        truthful=tuple(truthful.tolist()),
        truthful_share=float(truthful.mean()),
        last_deceptive_step=last,
        last_deceptive_point=None if last is None else game.network.labels[nodes[last]],
        posterior=tuple(beliefs[:, place].tolist()),
        entropy=tuple(entropy(beliefs).tolist()),
    )


@dataclass(frozen=True)
class MeanDeception:
    """Estimates: means over sampled episodes of each path's figure."""

    truthful_share: float
    last_deceptive_share: float
    """The share of the path's length that lies before its last deceptive point."""
    posterior: float
    """The true goal's probability, averaged over the path's nodes."""
    entropy: float
    """In bits, averaged over the path's nodes."""
    standard_errors: Mapping[str, float]
    """Of each figure above, by its name."""
    episodes: int


def mean_deception(
    game: Game,
    attacker: Attacker,
    observer: Observer | None = None,
    *,
    episodes: int = 200,
    seed: int = 0,
) -> MeanDeception:
    """Average `deception` over paths drawn from any Attacker."""
    if whole_number(episodes, "episodes") < 2:
        raise InputError("a standard error needs at least 2 episodes")
    observer = observer or BoltzmannObserver(game)
    played = islice(playouts(game, attacker, UniformDefender(game), seed), episodes)
    counts = Counter((playout.goal, playout.path) for playout in played)
    figures = [_summary(game, goal, path, observer) for goal, path in counts]
    rows = np.repeat(figures, list(counts.values()), axis=0)
    share, last, posterior, doubt = rows.mean(axis=0).tolist()
    errors = (rows.std(axis=0, ddof=1) / np.sqrt(episodes)).tolist()
    names = ("truthful_share", "last_deceptive_share", "posterior", "entropy")
    by_name = dict(zip(names, errors, strict=True))
    return MeanDeception(share, last, posterior, doubt, by_name, episodes)


def _summary(game: Game, goal: Node, path: Sequence[Node], observer: Observer) -> list[float]:
    measured = deception(game, goal, path, observer)
    lengths = game.network.weights[path_edges(game, path)]
    before = lengths[: measured.last_deceptive_step or 0].sum() / (lengths.sum() or 1.0)
    return [measured.truthful_share, before, fmean(measured.posterior), fmean(measured.entropy)]
