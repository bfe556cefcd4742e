"""Which column or attribute is which, by name."""

import re
from collections.abc import Mapping, Sequence

from .._base import InputError, listed, shown

WEIGHT_NAMES = ("length", "distance", "weight", "cost")
SET_KEYS = "set `source`, `target` and `weight`"
_ENDS: dict[str, tuple[str, ...]] = {
    "source": ("target", "destination", "dest"),
    "src": ("dst", "dest", "tgt", "target"),
    "origin": ("destination", "dest"),
    "from": ("to",),
    "start": ("end",),
    "tail": ("head",),
    "init": ("term",),
    "u": ("v",),
    "a": ("b",),
    "node1": ("node2",),
}
_RARER_ENDS = {"fnode": ("tnode",), "refin": ("nrefin",)}
# What may stand beside the name of an end. A shapefile cuts `source_node` to ten characters.
_NODE = re.compile(r"^node(?=\D)|(node)?(id)?$")
_RARER_NODE = re.compile(r"(?<!^[ft])(nodeno|nod|junction|vertex)(id)?$|id$")
_UNIT = re.compile(r"[(\[][^(\[]*[)\]]$|[ _](k?m|mi|ft|miles|feet|met(er|re)s|s|min)$")


def plain(name: str) -> str:
    """A name without its case, unit, spaces and punctuation."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", name[:200].strip().lower()))


def end_columns(names: Sequence[str]) -> list[tuple[int, int]]:
    """Each pair of columns whose names say that they are an edge's two ends."""
    words = [plain(name) for name in names]
    usual = _pairs([_NODE.sub("", word) for word in words], _ENDS)
    return usual or _pairs([_RARER_NODE.sub("", word) for word in words], _ENDS | _RARER_ENDS)


def _pairs(stems: list[str], ends: Mapping[str, tuple[str, ...]]) -> list[tuple[int, int]]:
    places: dict[str, list[int]] = {}
    for place, stem in enumerate(stems):
        places.setdefault(stem, []).append(place)
    return [
        (first, second)
        for source, targets in ends.items()
        for first in places.get(source, [])[:2]
        for target in targets
        for second in places.get(target, [])[:2]
    ]


def chosen_ends(names: list[str], source: str | None, target: str | None) -> tuple[int, int] | None:
    """The columns that the keys name, or else the one pair of ends. None if there is no pair."""
    if source or target:
        ends = _named(names, "source", source), _named(names, "target", target)
        if ends[0] == ends[1]:
            raise InputError(f"`source` and `target` are the same column, {shown(names[ends[0]])}")
        return ends
    pairs = end_columns(names)
    if len(pairs) == 2 and "osmid" in names:
        # OSMnx's undirected graphs keep the order of travel in from and to, and not in u and v.
        pairs = [pair for pair in pairs if names[pair[0]] != "u"]
    if len(pairs) > 1:
        raise ambiguous_columns(names)
    return pairs[0] if pairs else None


def ambiguous_columns(names: Sequence[str]) -> InputError:
    return InputError(f"the columns are ambiguous: {listed(names)}; {SET_KEYS} to their names")


def _named(names: list[str], key: str, wanted: str | None) -> int:
    places = matching(names, wanted or "")
    if wanted is None or len(places) != 1:
        given = "" if wanted is None else f", not {shown(wanted)}"
        raise InputError(f"`{key}` must name one of the columns {listed(names)}{given}")
    return places[0]


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """The columns with this very name, or else those with a spelling of it."""
    exact = [place for place, name in enumerate(names) if name == wanted]
    if exact or not plain(wanted):
        return exact
    same = [place for place, name in enumerate(names) if letters(name) == letters(wanted)]
    # A unit that the user asks for must be there: length_km is not length_m.
    if same or letters(wanted) != plain(wanted):
        return same
    return [place for place, name in enumerate(names) if plain(name) == plain(wanted)]


def letters(name: str) -> str:
    """A name without its case, spaces and punctuation, but with its unit."""
    return re.sub(r"[\W_]", "", name.lower())


def weight_column(names: Sequence[str], wanted: str | None, edge: str) -> int:
    """The place of the weight. `edge` names the first edge, for the message if there is none."""
    for candidate in WEIGHT_NAMES if wanted is None else [wanted]:
        places = matching(names, candidate)
        if len(places) > 1:
            found = listed(names[place] for place in places)
            raise InputError(f"the weight is ambiguous: {found}; set `weight` to one name")
        if places:
            return places[0]
    lacks = "weight (length, distance, weight or cost)" if wanted is None else shown(wanted)
    choices = f"to one of {listed(names)}, or " if names else ""
    raise InputError(
        f"{edge} has no {lacks}, nor has any other; set `weight` {choices}to 1 for equal weights"
    )
