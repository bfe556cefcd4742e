"""From a scenario to its map and its `Game`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from .._base import InputError, Text, checked_keys
from .._game import Game, game_on
from .._maps import (
    Map,
    MapInfo,
    Network,
    ReadingOptions,
    checked_direction,
    from_grid,
    from_rows,
    parse_map,
    read_map,
    with_coordinates,
)
from .scenario_keys import FILE_KEYS, KEYS, MAP_KEYS, READING_KEYS, file_path, reading_options
from .sources import GameSource as GameSource
from .sources import Scenario, opened


def load_game(source: GameSource, /, **keys: Any) -> Game:
    """The game of a TOML or JSON scenario file, a mapping with its keys, or a built-in name.

    `keys` are scenario keys that replace those of `source`. With `start` and `goals` among them,
    `source` may be a map file. A built-in name wins over a file of that name; write `./roads`.
    """
    if isinstance(source, Game) and not keys:
        return source
    with opened(source, checked_keys(keys, KEYS)) as scenario:
        if isinstance(scenario.map, Game) and not keys:
            return scenario.map
        for key in ("start", "goals"):
            if key not in scenario.keys and isinstance(scenario.map, Text):
                raise InputError(
                    "this is a map, not a scenario: give a start and goals too, or name it under "
                    "`map` in a TOML or JSON scenario"
                )
            if key not in scenario.keys:
                raise InputError(f"the scenario has no `{key}`")
        return game_on(_map(scenario), scenario.keys, scenario.name, _files(scenario))


def load_map(source: GameSource, /, **keys: Any) -> Network:
    """The network of a map file, or of anything that `load_game` takes. It needs no start.

    `keys` are the scenario keys that say how to read it, such as `weight` and `coordinates`.
    """
    with opened(source, checked_keys(keys, READING_KEYS)) as scenario:
        return _map(scenario).network


def map_info(source: GameSource, /, **keys: Any) -> MapInfo:
    """What `load_map` reads: the format, the counts, the weight, and what was dropped."""
    with opened(source, checked_keys(keys, READING_KEYS)) as scenario:
        return _map(scenario).info()


def _files(scenario: Scenario) -> tuple[Path, ...]:
    keys = scenario.keys
    named = [file_path(keys[key], key, scenario.folder) for key in FILE_KEYS if key in keys]
    return tuple(path.absolute() for path in (*scenario.files, *named))


def _map(scenario: Scenario) -> Map:
    keys, options = scenario.keys, reading_options(scenario.keys)
    map = _bare_map(scenario, options)
    if "coordinates" in keys:
        path = file_path(keys["coordinates"], "coordinates", scenario.folder)
        map = with_coordinates(map, path, options)
    return replace(map, notices=map.notices + scenario.notices)


def _bare_map(scenario: Scenario, options: ReadingOptions) -> Map:
    keys = scenario.keys
    match [key for key in MAP_KEYS if key in keys], scenario.map:
        case [], Text() as text:
            return parse_map(text, options)
        case [], Game() as game:
            if options != ReadingOptions():
                raise InputError("keys for reading a map do not apply to a built-in or loaded game")
            return Map.of(game.network)
        case ["map"], None:
            return read_map(file_path(keys["map"], "map", scenario.folder), options)
        case ["edges"], None:
            options.allow("`edges`")
            return from_rows(keys["edges"], options.directed).to_map("edges")
        case ["grid"], None:
            options.allow("`grid`", "diagonal")
            map = from_grid(keys["grid"], bool(options.diagonal)).to_map("grid")
            return checked_direction(map, options)
    found = " and ".join(key for key in MAP_KEYS if key in keys) or "none"
    raise InputError(f"give exactly one of `edges`, `grid` and `map`; the scenario has {found}")
