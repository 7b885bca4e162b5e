"""Which edges are ours: by words for the colours, or by the values that a user calls blue."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..errors import InputError
from ..numeric.arrays import Flags
from .messages import counted, listed, located, others, shown
from .numerals import is_blank, is_numeral
from .options import AttributeOptions
from .raw import RawGraph
from .roles import is_blue

_PLAIN_COLORS = {"red": False, "blue": True}
_SHORTEST_STEM = 4  # a shorter name lies within other words by chance


def read_colors(graph: RawGraph, options: AttributeOptions) -> Flags:
    """Flag the blue edges."""
    colors = graph.colors
    if colors is None:
        found = f" among {listed(graph.field_names)}" if graph.field_names else ""
        raise InputError(
            f"{graph.place(0)}: color is missing{found}; "
            "give --color-attr, or let 'stackmst convert' colour the network"
        )
    if options.blue:
        return _chosen_blue(graph, colors, options.blue)
    try:
        return np.fromiter(map(_PLAIN_COLORS.__getitem__, colors), np.bool_, len(colors))  # type: ignore[arg-type]
    except (KeyError, TypeError):
        flags = list(map(is_blue, colors))
    if None in flags:
        color = colors[position := flags.index(None)]
        advice = f"is {shown(color)}, not red or blue; --blue names the values that mean blue"
        raise located(graph.place(position), f"color {'is missing' if is_blank(color) else advice}")
    return np.array(flags, np.bool_)


def _chosen_blue(graph: RawGraph, colors: Sequence[object], chosen: Sequence[str]) -> Flags:
    wanted = {_spelling(each, ()) for each in chosen}
    spellings = [_spelling(each, wanted) for each in colors]
    present = Counter(spellings)
    if unused := sorted(wanted.difference(present)):
        graph.notes.append(f"no edge has {listed(unused)} for --blue, only {listed(present)}")
    if "" in present and "" not in wanted:
        place = f"{graph.place(spellings.index(''))}{others(present[''])}"
        graph.notes.append(f"{place}: no color, so read as red")
    if akin := _containing(present.keys() - wanted, wanted):
        first = [at for at, each in enumerate(spellings) if each in akin]
        values = dict.fromkeys(
            colors[at] if isinstance(colors[at], str) else spellings[at] for at in first
        )
        graph.notes.append(
            f"read {counted(len(first), 'edge')} as red whose value contains {listed(chosen)}: "
            f"{listed(values)}; add a --blue for each value that means us"
        )
    return np.fromiter(map(wanted.__contains__, spellings), np.bool_, len(spellings))


def _containing(values: Collection[str], names: Collection[str]) -> set[str]:
    patterns = [
        re.escape(name) if len(name) >= _SHORTEST_STEM else rf"\b{re.escape(name)}\b"
        for name in names
        if name and not is_numeral(name)
    ]
    return set(filter(re.compile("|".join(patterns)).search, values)) if patterns else set()


def _spelling(value: object, wanted: Collection[str]) -> str:
    """Spell alike the values that a person takes as equal, such as 1, 1.0 and "1".

    An object stands for its name or its id, and a list for all its items, as ``a;b``.
    """
    if not isinstance(value, str):
        if isinstance(value, list) and list not in map(type, value):
            return ";".join(_spelling(each, wanted) for each in value)
        if isinstance(value, Mapping) and ("name" in value or "id" in value):
            name, id = (_spelling(str(value.get(key) or ""), ()) for key in ("name", "id"))
            return id if (id and id in wanted) or not name else name
    text = "" if value is None else str(value).strip().casefold()
    return text.removesuffix(".0")
