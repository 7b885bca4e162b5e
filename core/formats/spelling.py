"""The parts of an instance as text, for the writers."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import Any, TypeAlias

from ..attributes.messages import shown
from ..attributes.raw import OBJECTIVE, PROFIT
from ..attributes.roles import OPERATING_COST, ROLES
from ..errors import InputError
from ..instance import Instance
from ..numeric import jsontext
from ..numeric.arrays import Flags, Units
from ..numeric.exact import number_text, to_number

EdgeRow: TypeAlias = tuple[str, str, str, str, str, str]
"""Source, target, colour, cost, id and operating cost. What an edge does not have is empty."""

AMOUNTS = "cost", OPERATING_COST

_ROWS_AT_ONCE = 1 << 16
_EXACT_DIGITS = 15


def vertex_names(instance: Instance) -> list[str]:
    """Name the vertices for a format that has only text, in which 1 and "1" would merge."""
    names = [str(label) for label in instance.labels]
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise InputError(f"two vertices would both be written as {shown(name)}; use JSON")
    return names


def json_names(instance: Instance) -> list[str]:
    return list(map(json_name, instance.labels))


def json_name(name: object) -> str:
    return str(name) if type(name) is int else jsontext.dumps(name)


def table_names(instance: Instance) -> list[str]:
    """Name the vertices for a table, whose reader trims each cell and needs an edge."""
    if not instance.edge_count:
        raise InputError("a table cannot hold a network without edges; use JSON")
    names = vertex_names(instance)
    for name in names:
        if name != name.strip() or "\r" in name:
            raise InputError(f"a table cannot keep the spaces in the name {shown(name)}; use JSON")
    return names


def edge_rows(
    instance: Instance, names: Sequence[str], spell_id: Callable[[str | int], str] = str
) -> Iterator[EdgeRow]:
    ids, operating = instance.edge_ids, instance.operating_units
    for start in range(0, instance.edge_count, _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        blue = instance.blue[part]
        sources, targets = (map(names.__getitem__, end) for end in instance.ends[part].T.tolist())
        yield from zip(
            sources,
            targets,
            map(("red", "blue").__getitem__, blue.tolist()),
            _numerals(instance.units[part], ~blue, instance.decimals),
            ["" if each == "" else spell_id(each) for each in ids[part]] if ids else repeat(""),
            repeat("")
            if operating is None
            else _numerals(operating[part], blue, instance.decimals),
            strict=False,
        )


def _numerals(units: Units, shown: Flags, decimals: int) -> list[str]:
    spell = (lambda each: number_text(to_number(each, decimals))) if decimals else str
    pairs = zip(units.tolist(), shown.tolist(), strict=True)
    return [spell(each) if is_shown else "" for each, is_shown in pairs]


def table_columns(instance: Instance) -> dict[str, int]:
    """Return the names of a table's columns, each with its place in an ``EdgeRow``."""
    has = {"id": bool(instance.edge_ids), OPERATING_COST: instance.operating_units is not None}
    return {name: at for at, name in enumerate((*ROLES, *has)) if has.get(name, True)}


def objective(instance: Instance) -> dict[str, str]:
    """Return the attribute without which a reader would pass over the operating costs."""
    return {} if instance.operating_units is None else {OBJECTIVE: PROFIT}


def text_columns(instance: Instance, names: Sequence[str]) -> dict[str, list[Any]]:
    rows = list(edge_rows(instance, names))
    return {name: [row[at] for row in rows] for name, at in table_columns(instance).items()}


def typed_column(amounts: Sequence[str]) -> list[Any]:
    """Return numbers, unless some are too long to stay exact. A gap is None."""
    is_long = max(map(len, amounts), default=0) > _EXACT_DIGITS
    kind = str if is_long else float if "." in "".join(amounts) else int
    return [kind(text) if text else None for text in amounts]
