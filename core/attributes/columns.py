"""The attributes of edges by columns, each of which is collected only when it is asked for."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from ..numeric import jsontext
from .names import positions_of
from .options import AttributeOptions

Columns: TypeAlias = Mapping[str, Sequence[Any]]
"""For each attribute's name, its value on every edge."""


class LazyColumns(Mapping[str, Sequence[Any]]):
    def __init__(self, names: Iterable[str], collect: Callable[[str], Sequence[Any]]) -> None:
        self._names, self._collect = dict.fromkeys(names), collect

    def __getitem__(self, name: str) -> Sequence[Any]:
        if name not in self._names:
            raise KeyError(name)
        return self._collect(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def record_columns(records: Sequence[Mapping[Any, Any]]) -> Columns:
    """Return the columns of edges that each have their own attributes."""
    names = sorted(name for name in set().union(*records) if isinstance(name, str))
    return LazyColumns(names, lambda name: [record.get(name) for record in records])


def picked(values: Sequence[Any], positions: Iterable[int]) -> list[Any]:
    return list(map(values.__getitem__, positions))


def with_paths(columns: Columns, options: AttributeOptions) -> Columns:
    """Add a column for each flag that leads into nested values, as ``start.id`` does."""
    nested: dict[str, Sequence[Any]] = {}
    for path in options.chosen_names:
        head, *keys = path.split(".")
        if keys and path not in (names := list(columns)):
            for at in positions_of(head, names)[:1]:
                values = [_inner(value, keys) for value in columns[names[at]]]
                if values.count(None) < len(values):
                    nested[path] = values
    if not nested:
        return columns
    return LazyColumns([*columns, *nested], lambda name: nested.get(name) or columns[name])


def _inner(value: object, keys: Sequence[str]) -> object:
    """A number picks from a list, and any other key goes into each of its items."""
    if isinstance(value, str) and value.startswith(("{", "[")):  # as flat formats hold them
        with suppress(ValueError, ArithmeticError, RecursionError):
            value = jsontext.loads(value)
    for key in keys:
        if isinstance(value, list) and key.isdecimal():
            value = value[int(key)] if int(key) < len(value) else None
        elif isinstance(value, list):
            items = [item.get(key) for item in value if isinstance(item, Mapping)]
            value = items if len(items) > 1 else next(iter(items), None)
        else:
            value = value.get(key) if isinstance(value, Mapping) else None
    return value
