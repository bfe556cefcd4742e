"""An episode as text."""

from string import ascii_uppercase

from .._game import Sightings
from .episode import Episode

_LARGEST_GRID = 80
_NODES_SHOWN = 12


def render_text(episode: Episode) -> str:
    """A line of status, above the grid if the map is a small one, and else above the path."""
    game = episode.view.game
    shape = game.streets.grid_shape
    if shape is not None and max(shape) <= _LARGEST_GRID:
        return "\n".join([status(episode), *_grid(episode, *shape)])
    path = [str(node) for node in game.street_route(episode.path)]
    if len(path) > _NODES_SHOWN:
        path = ["...", *path[-_NODES_SHOWN:]]
    return f"{status(episode)}\n{' -> '.join(path)}"


def status(episode: Episode) -> str:
    names, state = episode.view.game.goal_names, episode.state
    parts = [f"move {max(state.steps, 0)}", f"cost {episode.cost:g}"]
    if state.goals >= 0:
        parts.append(f"goal {names[state.goals]}")
    if episode.picks:
        parts.append(f"defended {names[episode.picks[-1]]}")
    network = episode.view.game.network
    if isinstance(network, Sightings) and network.waiting[episode.nodes[-1]]:
        parts.append("unseen")
    return " | ".join(parts)


def _grid(episode: Episode, width: int, height: int) -> list[str]:
    """`@` is the Attacker, `*` its path, `^` a sensor and `#` a wall. Goals are A, B and so on."""
    game = episode.view.game
    route = game.street_route(episode.path)
    marks = dict.fromkeys(game.streets.labels, ".") | dict.fromkeys(route, "*")
    marks |= dict.fromkeys(game.sensors or (), "^")
    marks |= {goal: ascii_uppercase[place % 26] for place, goal in enumerate(game.goals)}
    marks[route[-1]] = "@"
    return ["".join(marks.get((x, y), "#") for x in range(width)) for y in range(height)]
