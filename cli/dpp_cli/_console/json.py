"""JSON that every parser accepts."""

import json
import math
import os
from collections.abc import Mapping


def strict_json(value: object) -> str:
    """ASCII JSON. NaN is null, and an infinite number is the text "Infinity" or "-Infinity"."""
    return json.dumps(_plain(value), allow_nan=False)


def print_json(result: Mapping[str, object]) -> None:
    print(strict_json(result), flush=True)


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
