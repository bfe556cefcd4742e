"""Built-in scenarios on grids."""

from collections.abc import Sequence
from random import Random

from ..._game import Game
from ..._maps import from_grid

Cell = tuple[int, int]


def _game(name: str, rows: Sequence[str], start: Cell, *goals: Cell) -> Game:
    return Game(from_grid(rows, diagonal=False).to_map("grid").network, start, goals, name=name)


def grid_5(name: str) -> Game:
    return _game(name, ["." * 5] * 5, (2, 4), (0, 0), (4, 0), (2, 0))


def grid_10(name: str) -> Game:
    return _game(name, ["." * 10] * 10, (5, 9), (0, 0), (9, 0), (5, 0))


def detour(name: str) -> Game:
    rows = [".........", *["..#####.."] * 7, "........."]
    return _game(name, rows, (4, 8), (1, 0), (6, 0))


def far_goal(name: str) -> Game:
    return _game(name, ["." * 19] * 8, (3, 7), (1, 1), (5, 0), (18, 6))


def many_goals(name: str) -> Game:
    rows = [".............", ".#.#.#.#.#.#."] * 6 + ["............."]
    goals = (0, 4), (1, 0), (4, 2), (6, 0), (8, 3), (10, 0), (12, 1), (12, 5)
    return _game(name, rows, (6, 12), *goals)


def rooms(name: str) -> Game:
    """Ten by ten rooms of five by five cells. Most walls have one door."""
    random, size = Random(3), 59
    cells = [["#" if 5 in (x % 6, y % 6) else "." for x in range(size)] for y in range(size)]
    for wall in range(5, size, 6):
        for room in range(0, size, 6):
            across, down = (room + int(5 * random.random()) for _ in range(2))
            for x, y in ((wall, across), (down, wall)):
                if random.random() < 0.8:
                    cells[y][x] = "."
    rows = ["".join(row) for row in cells]
    return _game(name, rows, (26, 56), (2, 14), (20, 2), (44, 8), (56, 26))
