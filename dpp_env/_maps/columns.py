"""Which column or attribute is which, by name."""

import re
from collections.abc import Sequence

from .._base import InputError, listed, shown

WEIGHT_NAMES = ("length", "distance", "weight", "cost")
_ENDS = {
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
_UNIT = re.compile(r"[(\[][^(\[]*[)\]]$|[ _](k?m|mi|ft|miles|feet|met(er|re)s|s|min)$")


def plain(name: str) -> str:
    """A name without its case, unit, spaces and punctuation."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", name[:200].strip().lower()))


def end_columns(names: Sequence[str]) -> list[tuple[int, int]]:
    """Each pair of columns whose names say that they are an edge's two ends."""
    stems = [re.sub(r"^node(?=\D)|(node)?(id)?$", "", plain(name)) for name in names]
    places: dict[str, list[int]] = {}
    for place, stem in enumerate(stems):
        places.setdefault(stem, []).append(place)
    return [
        (first, second)
        for source, targets in _ENDS.items()
        for first in places.get(source, [])[:2]
        for target in targets
        for second in places.get(target, [])[:2]
    ]


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """The columns with this very name, or else those with a spelling of it."""
    exact = [place for place, name in enumerate(names) if name == wanted]
    if exact or not plain(wanted):
        return exact
    # A unit that the user asks for must be there: length_km is not length_m.
    fold = _letters if _letters(wanted) != plain(wanted) else plain
    return [place for place, name in enumerate(names) if fold(name) == fold(wanted)]


def _letters(name: str) -> str:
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
