"""The keys of a scenario: their spelling and their types."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._base import InputError, as_flag, as_text, shown
from .._game import SENSOR_KEYS, VARIANTS
from .._maps import ReadingOptions, column_name, weight_option

MAP_KEYS = ("edges", "grid", "map")
READING_KEYS = (*vars(ReadingOptions()), "coordinates")
KEYS = (*MAP_KEYS, *READING_KEYS, "start", "goals", *VARIANTS, *SENSOR_KEYS, "name")


def reading_options(keys: Mapping[str, Any]) -> ReadingOptions:
    flags = ("directed", "diagonal", "exact_ids")
    values: dict[str, Any] = {key: as_flag(keys[key], key) for key in flags if key in keys}
    for key in ("source", "target"):
        if key in keys:
            values[key] = column_name(keys[key], key)
    for key in ("decimal", "encoding", "layer"):
        if key in keys:
            values[key] = as_text(keys[key], key).strip()
    if values.get("decimal") not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", not {shown(values["decimal"])}')
    return ReadingOptions(weight=weight_option(keys.get("weight")), **values)


def file_keys(keys: Mapping[str, Any]) -> list[str]:
    """Those of the keys that name a file."""
    named = [key for key in ("map", "coordinates") if key in keys]
    return [*named, "sensors"] if isinstance(keys.get("sensors"), str | os.PathLike) else named


def file_path(value: object, key: str, folder: Path) -> Path:
    """A file beside the scenario, also if its path was written on Windows."""
    text = as_text(os.fspath(value) if isinstance(value, os.PathLike) else value, key)
    if not text.strip() or not text.isprintable():
        hint = "; write / or \\\\ between folders" if text.strip() else ""
        raise InputError(f"{key} must be a file's path, not {shown(text)}{hint}")
    path = folder / os.path.expanduser(text)  # noqa: PTH111
    return path if os.path.lexists(path) else path.parent / path.name.strip().replace("\\", "/")
