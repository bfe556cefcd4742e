"""An episode as a picture."""

from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from .._base import Floats
from .._game import Game, node_points, on_streets
from .episode import Episode
from .render_text import status

_SIZE, _MARGIN = 512, 40
_INK, _STREET, _SENSOR = "#222222", "#C4C4C4", "#6B6B6B"
_GOAL_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")


def render_image(episode: Episode) -> np.ndarray:
    """Each move has the colour of the goal then defended. The true goal has a ring.

    Sensors are triangles. Between two of them, the Attacker is drawn where it was last seen.
    """
    game = episode.view.game
    background, pixels = _background(game)
    image = background.copy()
    pen = ImageDraw.Draw(image)
    walk, shares = on_streets(game, episode.nodes, np.eye(game.num_goals)[episode.picks])
    for move, pick in enumerate(shares.argmax(axis=1).tolist()):
        pen.line(pixels[walk[move : move + 2]].ravel().tolist(), _colour(pick), 4)
    for place, node in enumerate(map(game.streets.index, game.goals)):
        _circle(pen, pixels[node], 9, fill=_colour(place))
        if place == episode.state.goals:
            _circle(pen, pixels[node], 14, outline=_INK, width=2)
    _circle(pen, pixels[walk[0]], 6, fill="white", outline=_INK, width=2)
    _circle(pen, pixels[walk[-1]], 5, fill=_INK)
    pen.text((10, 5), " ".join(status(episode).split()), _INK, ImageFont.load_default(14))
    return np.array(image)


@lru_cache(maxsize=4)
def _background(game: Game) -> tuple[Image.Image, Floats]:
    """The streets, and each node's pixel."""
    points = node_points(game) * [1, -1]
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    scale = (_SIZE - 2 * _MARGIN) / ((high - low).max() or 1.0)
    pixels = (points - (low + high) / 2) * scale + _SIZE / 2
    image = Image.new("RGB", (_SIZE, _SIZE), "white")
    pen = ImageDraw.Draw(image)
    streets = np.hstack([pixels[game.streets.tails], pixels[game.streets.heads]])
    for street in streets[np.isfinite(streets).all(axis=1)].tolist():
        pen.line(street, _STREET)
    sensors = pixels[[game.streets.index(sensor) for sensor in game.sensors or ()]]
    for x, y in sensors[np.isfinite(sensors).all(axis=1)].tolist():
        pen.regular_polygon((x, y, 5), 3, fill=_SENSOR)
    # A node without coordinates is drawn in the corner, so that a path through it still shows.
    return image, np.nan_to_num(pixels, nan=_SIZE - 1)


def _circle(pen: ImageDraw.ImageDraw, centre: Floats, radius: int, **style: str | int) -> None:
    pen.ellipse([*(centre - radius), *(centre + radius)], **style)  # type: ignore[arg-type]


def _colour(goal: int) -> str:
    return _GOAL_COLOURS[goal % len(_GOAL_COLOURS)]
