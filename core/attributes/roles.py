"""Which of a user's columns or attributes hold the ends, colour, costs and id of an edge."""

import re
import shlex
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError
from .ends import Ends, end_candidates, ends_note, find_ends
from .messages import listed, shown
from .names import positions_of, simplified, unit_words, words
from .options import AttributeOptions

ROLES = ("source", "target", "color", "cost")
"""What a table of edges needs. An id is optional."""
OPERATING_COST = "operating_cost"

_EDGE = "(?:edge|link|line|arc|branch|pipe|segment|section|route|road|cable)"
_COLOR = "(?:colou?r|farbe|couleur|colore|kleur)"
_COST = "(?:costs?|kosten|coût|coste|costo)"
_CURRENCY = "(?:eur|usd|gbp|chf)"
_UNIT = f"(?:(?:in)?(?:k?m|mi|miles|ft|feet|(?:kilo)?met(?:er|re)s|kg|{_CURRENCY}))"
_AMOUNT = "(?:weight|price|length|len|distance|dist|länge|preis|prix|precio)"
_OPERATING = re.compile(f"(?:operatingcosts?|opex){_CURRENCY}?")
_LENGTH = re.compile(f"(?:{_EDGE}|total|shape)?(?:length|len|distance|dist|länge|km){_UNIT}?")
_NOT_AN_AMOUNT = {"center", "centre", "type", "code", "id", "class", "category", "currency"}


class _Rank(NamedTuple):
    pattern: str
    """Matches a whole simplified name."""
    noted: bool = False
    """Whether such a name may well mean something else."""


_RANKS = {  # best first
    "color": (
        _Rank("color"),
        _Rank(f"col|{_EDGE}?{_COLOR}"),
        _Rank("type|kind|owner", noted=True),
    ),
    "cost": (
        _Rank("cost"),
        _Rank(f"(?:edge|red)?{_COST}"),
        _Rank(f".*(?:costs?|kosten){_CURRENCY}?"),  # or any name with such a word; see _rank
        _Rank("weight|w"),
        _Rank("price|length|distance|dist|km|value|preis|prix|precio", noted=True),
        _Rank(f"(?:{_EDGE}|total|shape)?{_AMOUNT}{_UNIT}?", noted=True),
    ),
    "id": (_Rank(f"{_EDGE}(?:id|no|nr|code)"), _Rank("id"), _Rank("uid|uuid|fid|objectid|osmid")),
}
_COMPOUND_COST = 2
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
    id: int | None
    notes: tuple[str, ...] = ()
    operating: int | None = None
    """The operating costs; or if these are a share, a length that the cost is not."""


def is_blue(value: object) -> bool | None:
    """Read a word for a colour, or return None if it is no such word."""
    if not isinstance(value, str):
        return None
    return _COLOR_WORDS.get(unicodedata.normalize("NFKC", value).strip().casefold())


def names_operating_cost(name: str) -> bool:
    return bool(_OPERATING.fullmatch(simplified(name)))


def candidates(names: Sequence[str], role: str, options: AttributeOptions) -> list[int]:
    """Find the names that fit the colour, the cost or the id best."""
    if (chosen := getattr(options, f"{role}_attr")) is not None:
        return positions_of(chosen, names)
    ranks = _ranks(names, role)
    best = min(ranks.values(), default=None)
    return [at for at, rank in ranks.items() if rank == best]


def cost_advice(names: Sequence[str], options: AttributeOptions) -> str:
    """Name another column that could hold the costs, for a message about the one that was taken."""
    taken = candidates(names, "cost", options)
    rest = ["" if at in taken or names_operating_cost(x) else x for at, x in enumerate(names)]
    found = candidates(rest, "cost", AttributeOptions())
    return (
        f"; --cost-attr {shlex.quote(names[found[0]])} takes that column instead" if found else ""
    )


@lru_cache(maxsize=64)  # the lines of a JSON Lines file nearly all have the same names
def find_fields(
    names: tuple[str, ...],
    options: AttributeOptions,
    *,
    with_ends: bool = True,
    for_profit: bool = False,
) -> Fields:
    """Choose a name for each role, and refuse to choose between two that fit equally well.

    ``for_profit`` says that the file itself gives profit as its objective.
    """
    if options.may_lack_cost_attr and not positions_of(options.cost_attr or "", names):
        options = replace(options, cost_attr=None)
    source, target, notes = find_ends(names, options) if with_ends else Ends(None, None)
    if with_ends and source is None and target is None:
        source, target, notes = _only_ends_left(names, options)
    # A name has one role, unless the user gives it another as well.
    free = ["" if at in (source, target) else name for at, name in enumerate(names)]
    operating = _operating_column(names, options, for_profit)
    unasked = [at for at, name in enumerate(free) if names_operating_cost(name)]
    if for_profit or options.asks_for_profit:
        free = ["" if at == operating or at in unasked else name for at, name in enumerate(free)]
    positions: dict[str, int | None] = {}
    for role in _RANKS:
        chosen = getattr(options, f"{role}_attr")
        found = candidates(free if chosen is None else names, role, options)
        if not found and chosen is not None:
            raise InputError(f"the edges have no {shown(chosen)}, only {listed(names)}")
        if len(found) > 1 and (role != "id" or chosen is not None):  # no result rests on an id
            raise _two_readings([names[at] for at in found], role)
        positions[role] = found[0] if found else None
        if found and chosen is None:
            notes += _choice_notes(free, role, found[0])
    color, cost, id = positions.values()
    if options.asks_for_share:
        lengths = (at for at, name in enumerate(free) if _LENGTH.fullmatch(simplified(name)))
        operating = next((at for at in lengths if at != cost), None)
    if unasked and operating not in unasked and not (options.cost_attr and cost in unasked):
        notes += (_unasked_note(names[unasked[0]], options),)
    return Fields(source, target, color, cost, id, notes, operating)


def _operating_column(
    names: Sequence[str], options: AttributeOptions, for_profit: bool
) -> int | None:
    chosen = options.operating_cost_attr
    if chosen is None and (options.operating_cost or not for_profit):
        return None
    found = positions_of(OPERATING_COST if chosen is None else chosen, names)
    if not found and chosen is not None:
        raise InputError(f"the edges have no {shown(chosen)}, only {listed(names)}")
    if len(found) > 1:
        raise _two_readings([names[at] for at in found], "operating-cost")
    return found[0] if found else None


def _unasked_note(name: str, options: AttributeOptions) -> str:
    if options.asks_for_profit:
        return f"{shown(name)} is passed over, as a flag gives the operating costs"
    flag = f"--operating-cost-attr {shlex.quote(name)}"
    return f"{shown(name)} is not read as what our edges cost us; {flag} does, to maximise profit"


def _only_ends_left(names: Sequence[str], options: AttributeOptions) -> Ends:
    """Take names such as ``source`` and ``to``, which are no pair, if no other could be an end."""
    sources, targets = end_candidates(names, options)
    taken = {at for role in _RANKS for at in candidates(names, role, options)}
    spare = {at for at, name in enumerate(names) if name and at not in taken}
    if len(sources) == len(targets) == 1 and len(spare) == 2 and spare == {*sources, *targets}:
        return Ends(sources[0], targets[0], (ends_note(names[sources[0]], names[targets[0]]),))
    return Ends(None, None)


def _two_readings(rivals: Sequence[str], role: str) -> InputError:
    flags = dict.fromkeys(
        f"--{role}-attr {shlex.quote(' '.join(name[:40].split()))}" for name in rivals[:4]
    )
    advice = f"give {' or '.join(flags)}" if len(flags) > 1 else "rename one"
    return InputError(f"{listed(rivals)} could each be the {role}; {advice}")


def _choice_notes(names: Sequence[str], role: str, taken: int) -> tuple[str, ...]:
    ranks = _ranks(names, role)
    passed = [names[at] for at in ranks if at != taken and not names_operating_cost(names[at])]
    is_mass = simplified(names[taken]) in ("weight", "w") and unit_words(names[taken])
    if not (passed or is_mass or _RANKS[role][ranks[taken]].noted):
        return ()
    instead = f", not {listed(passed)}" if passed else ""
    return (f"took {shown(names[taken])} as the {role}{instead}; --{role}-attr changes that",)


def _ranks(names: Sequence[str], role: str) -> dict[int, int]:
    ranks = ((at, _rank(name[:200], role)) for at, name in enumerate(names))
    return {at: rank for at, rank in ranks if rank is not None}


@lru_cache(maxsize=1024)
def _rank(name: str, role: str) -> int | None:
    simple = simplified(name)
    for rank, (pattern, _) in enumerate(_RANKS[role]):
        if re.fullmatch(pattern, simple):
            return rank
        if role == "cost" and rank == _COMPOUND_COST and _has_cost_word(words(name)):
            return rank
    return None


def _has_cost_word(parts: Sequence[str]) -> bool:
    return any(re.fullmatch(_COST, part) for part in parts) and _NOT_AN_AMOUNT.isdisjoint(parts)
