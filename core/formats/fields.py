"""Which of a user's columns or attributes hold the ends, the colour and the cost of an edge."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError
from .faults import listed, shown
from .options import ReadOptions

ROLES = ("source", "target", "color", "cost")

_UNIT = re.compile(r"\(.*\)|\[.*\]")
_NOT_A_LETTER = re.compile(r"[\W_]+")
_END_NOUNS = ("node", "vertex", "site", "city", "end", "endpoint", "id", "name", "nodeid")


def _end_names(words: str, ranks: str) -> set[str]:
    """Spell out ``from``, ``from node``, ``node from``, ``node 1``, ``node a`` and the like."""
    after = {f"{word}{noun}" for word in words.split() for noun in ("", *_END_NOUNS)}
    return after | {f"{noun}{rank}" for rank in f"{words} {ranks}".split() for noun in _END_NOUNS}


_SYNONYMS = {
    "source": _end_names("source src from origin start tail u", "1 a")
    | {"v1", "aend", "von", "quelle", "origine", "origen"},
    "target": _end_names("target tgt dst dest destination to end head v", "2 b z")
    | {"v2", "bend", "zend", "nach", "ziel", "destino", "sink"},
    "color": {"colour", "col", "edgecolor", "edgecolour", "farbe", "couleur", "colore", "kleur"},
    "cost": {"costs", "weight", "w", "edgecost", "redcost", "kosten", "coût", "coste", "costo"},
}
_LOOSE_SYNONYMS = {
    "color": {"type", "kind", "owner"},
    "cost": {"price", "length", "distance", "dist", "km", "value", "preis", "prix", "precio"},
}
_COLOR_WORDS = {
    **dict.fromkeys(("red", "r", "fixed", "competitor", "#ff0000"), False),
    **dict.fromkeys(("rot", "rouge", "rojo", "rosso", "rood"), False),
    **dict.fromkeys(("blue", "b", "priced", "priceable", "leader", "#0000ff"), True),
    **dict.fromkeys(("blau", "bleu", "azul", "blu", "blauw"), True),
}


class Fields(NamedTuple):
    """The position of each field among the names, or None where there is none."""

    source: int | None
    target: int | None
    color: int | None
    cost: int | None
    notes: tuple[str, ...] = ()


def simplified(name: str) -> str:
    """Drop letter case, spaces, punctuation and a unit: ``Cost (EUR)`` becomes ``cost``."""
    return _NOT_A_LETTER.sub("", _UNIT.sub("", name[:200]).casefold())


def is_blue(value: object) -> bool | None:
    """Read a word for a colour, or return None if it is no such word."""
    if not isinstance(value, str):
        return None
    return _COLOR_WORDS.get(unicodedata.normalize("NFKC", value).strip().casefold())


def candidates(names: Sequence[str], role: str, options: ReadOptions) -> list[int]:
    """Find the names that fit a role best: the user's choice, its own name, or a synonym."""
    simple = [simplified(name) for name in names]
    if (chosen := getattr(options, f"{role}_attr")) is not None:
        if exact := [at for at, name in enumerate(names) if name.strip() == chosen.strip()]:
            return exact
        ranks = [{simplified(chosen)} - {""}]
    else:
        ranks = [{role}, _SYNONYMS[role], _LOOSE_SYNONYMS.get(role, set())]
    for rank in ranks:
        if found := [at for at, name in enumerate(simple) if name in rank]:
            return found
    return []


@lru_cache(maxsize=64)  # the lines of a JSON Lines file nearly all have the same names
def find_fields(
    names: tuple[str, ...], options: ReadOptions, roles: tuple[str, ...] = ROLES
) -> Fields:
    """Choose a name for each role, and refuse to choose between two that fit equally well."""
    positions: list[int | None] = []
    notes = []
    for role in ROLES:
        if role not in roles:
            positions.append(None)
            continue
        found = candidates(names, role, options)
        chosen = getattr(options, f"{role}_attr")
        if len(found) > 1:
            rivals = listed(names[at] for at in found)
            raise InputError(f"{rivals} could each be the {role}; rename one or give --{role}-attr")
        if not found and chosen is not None:
            raise InputError(f"the edges have no {shown(chosen)}, only {listed(names)}")
        if found and not chosen and simplified(names[found[0]]) in _LOOSE_SYNONYMS.get(role, ()):
            notes.append(f"took {shown(names[found[0]])} as the {role}; --{role}-attr changes that")
        positions.append(found[0] if found else None)
    source, target, color, cost = positions
    if source is not None and source == target:
        raise InputError(f"{shown(names[source])} cannot be both the source and the target")
    return Fields(source, target, color, cost, tuple(notes))
