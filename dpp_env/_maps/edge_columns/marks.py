"""Columns that mark an edge's direction with a word, a letter or a number."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ..._base import Ints, listed
from ..columns import plain
from .values import EdgeValues

CLOSED, FORWARD, BACKWARD, BOTH = range(4)
"""The ways that are open. The two directions are bits."""
UNMARKED = -1
OVERRULE = "set `directed` to true if each row is one direction, or to false if each is two-way"


def _meaning(ways: int, words: str) -> dict[str, int]:
    return dict.fromkeys(words.split(), ways)


# Spreadsheets save true and false in the user's language.
_YES = "true t yes y 1 wahr vrai verdadero verdadeiro vero waar ja oui si sí sim"
_NO = "false f no n 0 falsch faux falso onwaar nein nee non não"
_WORDS = (
    _meaning(FORWARD, "forward forwards fwd ft ab fromto oneway 1way directed -> →")
    | _meaning(BACKWARD, "backward backwards bwd tf ba tofrom reverse reversed -1 <- ←")
    | _meaning(BOTH, "both bothways bothdirections twoway 2way tw bidirectional <-> ↔")
    | _meaning(BOTH, "undirected mutual")
)
_MARKS = _meaning(FORWARD, _YES) | _meaning(BOTH, _NO) | _WORDS
_TWO_WAY_MARKS = _meaning(BOTH, _YES) | _meaning(FORWARD, _NO)
_FROM_TO_BOTH = {"f": FORWARD, "t": BACKWARD, "b": BOTH}
_COMPASS = re.compile(r"([nsew]{1,3}b?|(north|south|east|west){1,3}(bound|wards?)?)")
_WHOLE = re.compile(r"\+?(-?[0-9]+)([.,]0*)?")

_ONE_WAY = ("oneway", "isoneway", "onewaystreet", "onewayflag", "onewaydir")
_DIRECTED = ("directed", "isdirected")
_TWO_WAY = ("twoway", "istwoway", "bidirectional", "isbidirectional", "bidirectio", "undirected")
_ORDER = ("dir", "dirflag")
_TRAVEL = ("traveldirection", "traveldir", "dirtravel", "trafficdirection", "trafficdir", "trafdir")
_DIRECTION = (*_ORDER, *_TRAVEL, "direction", "directionality", "directionoftravel")
_TYPE = ("type", "edgetype")


class Marks(NamedTuple):
    ways: Ints
    """For each edge, `UNMARKED` or the ways that are open."""
    columns: list[str]


def may_mark(name: str) -> bool:
    return plain(name) in (*_ONE_WAY, *_DIRECTED, *_TWO_WAY, *_DIRECTION, *_TYPE)


def read_marks(values: EdgeValues, skipped: Collection[int], graph: bool = False) -> Marks | None:
    """What the columns of marks say together, if there are any.

    A `graph` declares a direction of its own, so a general name such as `direction` counts there
    only if it holds marks.
    """
    found = {
        place: values.words(place)
        for place, name in enumerate(values.names)
        if may_mark(name) and place not in skipped
    }
    kinds = {place: plain(values.names[place]) for place in found if any(found[place][0])}
    definite = any(kind not in (*_DIRECTION, *_TYPE) for kind in kinds.values())
    result = Marks(np.full(values.size, UNMARKED), [])
    for place, kind in kinds.items():
        first_rows, codes = found[place]
        words = [_simplified(word) for word in first_rows]
        meanings = _meanings(values, place, set(words))
        if kind in _ORDER and any(other in _DIRECTED for other in kinds.values()):
            continue  # In GMNS, these then give the order of the shape points.
        if kind in _TYPE and not {"directed", "undirected"} & set(words):
            continue
        if kind in _DIRECTION:
            if _are_bearings(words) or ((definite or graph) and not meanings.keys() & words):
                continue
            meanings |= {word: UNMARKED for word in words if _COMPASS.fullmatch(word)}
        for word, row in zip(words, first_rows.values(), strict=True):
            if word and word not in meanings:
                raise values.refusal(
                    place,
                    row,
                    "which is no known mark of direction (yes or no, 1, 0 or -1, forward, backward "
                    f"or both); correct it, or {OVERRULE}",
                )
        ways = np.array([meanings.get(word, UNMARKED) for word in words])[codes]
        _merge(result, ways, values, place)
    return result if result.columns else None


def _simplified(word: str) -> str:
    word = word.replace("−", "-").replace("–", "-").strip("'\"").rstrip(".")
    if whole := _WHOLE.fullmatch(word):
        return whole[1]
    return re.sub(r"(?<=\w)[\s_/-]+(?=\w)", "", word)


def _meanings(values: EdgeValues, place: int, words: set[str]) -> dict[str, int]:
    """The marks that this column may hold. Some letters and numbers depend on their source."""
    name, others = values.names[place], {plain(name) for name in values.names}
    if plain(name) in _TWO_WAY:
        return _TWO_WAY_MARKS | _WORDS
    meanings = dict(_MARKS)
    if words & {"ft", "tf"}:
        # N closes both ways for ArcGIS, but others write it for "not one-way".
        meanings["b"] = BOTH
        del meanings["n"]
    elif words <= {"", *_FROM_TO_BOTH} and (
        {"b", "t"} <= words or "fclass" in others or plain(name) == "dirtravel"
    ):
        # Geofabrik and HERE: from the first point, towards it, or both.
        meanings = dict(_FROM_TO_BOTH)
    elif plain(name) in _DIRECTION and "t" not in words:
        del meanings["f"]  # Without a T beside it, this may be "forward".
    if plain(name) == "oneway" and (re.search(r"(?i)one[\W_]way", name) or "reversecost" in others):
        meanings |= {"2": BOTH, "unknown": UNMARKED}
        if "reversecost" in others:
            meanings |= {"0": UNMARKED, "3": UNMARKED, "reversible": UNMARKED}
    return meanings


def _are_bearings(words: list[str]) -> bool:
    try:
        degrees = [float(word.rstrip("°").replace(",", ".")) for word in words if word]
    except ValueError:
        return False
    return bool(degrees) and min(degrees) >= 0 and 45 <= max(degrees) <= 360


def _merge(marks: Marks, ways: Ints, values: EdgeValues, place: int) -> None:
    given = ways != UNMARKED
    for row in np.flatnonzero(given & (marks.ways != UNMARKED) & (marks.ways != ways))[:1]:
        cause = f"which contradicts {listed(marks.columns)}; delete one column, or {OVERRULE}"
        raise values.refusal(place, row, cause)
    if given.any():
        marks.ways[given] = ways[given]
        marks.columns.append(values.names[place])


def looked_up(values: EdgeValues, place: int, meanings: Mapping[str, int], what: str) -> Ints:
    """The meaning of each value in a column. One that has none is refused as no known `what`."""
    first_rows, codes = values.words(place)
    words = [_simplified(word) for word in first_rows]
    for word, row in zip(words, first_rows.values(), strict=True):
        if word not in meanings:
            raise values.refusal(place, row, f"which is no known {what}")
    return np.array([meanings[word] for word in words])[codes]
