"""Tables for people. Only a terminal that is too narrow shortens anything, and never a number."""

import os
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple, TextIO

from rich.cells import cell_len, set_cell_size

from .formats import Format
from .markup import escaped, write_markup
from .shortening import ShortNames, shortened, stay_distinct
from .text import display, percent

_SAMPLE = 1000  # rows that set the widths; a later cell that is wider pushes its line out
_GAP = "  "
_SHORTEST_TEXT = 12
_NAMES = {"name", "batch_name", "scenario", "worker", "source", "target", "id"}
_PROSE = {*_NAMES, "error", "note", "tags", "problem"}
_SHARES = "gap", "share", "shortfall"  # as the last word of a column's name


class Figure(str):
    """Text that stands with the numbers, such as a range."""


class _Layout(NamedTuple):
    widths: list[int]
    numeric: list[bool]
    shorten: list[Callable[[str], str]]


def write_table(
    rows: Iterable[Mapping[str, Any]],
    columns: Sequence[str],
    stream: TextIO,
    format: Format = Format.TABLE,
    *,
    like: Sequence[Mapping[str, Any]] = (),
    spare: Sequence[str] = (),
) -> None:
    """Write a header and a line for each row.

    The first rows set the widths. Given rows that are ``like`` them, none waits for the next.
    A narrow terminal loses the ``spare`` columns in turn, and at last gets a block for each row.
    """
    rest = iter(rows)
    first = list(islice(rest, 1 if like else _SAMPLE))
    rows, sample = chain(first, rest), [*like, *first]
    if format is not Format.TABLE and columns:
        lines = (_cells(row, columns) for row in rows)
        write_markup([*map(display, columns)], lines, _numeric(sample, columns), stream, format)
        return
    if not first:
        return
    for dropped in range(len(spare) + 1):
        shown = [column for column in columns if column not in spare[:dropped]]
        if layout := _layout(sample, shown, stream):
            print(_bold(_line(map(display, shown), layout), stream), file=stream)
            stream.writelines(f"{_line(_cells(row, shown), layout)}\n" for row in rows)
            return
    for position, row in enumerate(rows):
        stream.write("\n" if position else "")
        write_fields({column: row.get(column) for column in columns}, stream)


def _layout(
    sample: Sequence[Mapping[str, Any]], columns: Sequence[str], stream: TextIO
) -> _Layout | None:
    lines = [list(map(display, columns)), *(_cells(row, columns) for row in sample)]
    texts = [set(cells) for cells in zip(*lines, strict=True)]
    widths, numeric = [max(map(cell_len, cells)) for cells in texts], _numeric(sample, columns)
    shorten: list[Callable[[str], str]] = [str] * len(columns)
    if not stream.isatty():
        return _Layout(widths, numeric, shorten)
    room = os.get_terminal_size(stream.fileno()).columns or 80
    least = list(widths)
    cut = [at for at, name in enumerate(columns) if name in _PROSE and not numeric[at]]
    for at in cut:
        widths[at] = min(widths[at], room)
        least[at] = _narrowest(texts[at] if columns[at] in _NAMES else set(), widths[at])
    if not _squeeze(widths, least, room):
        return None
    for at in cut:
        width, is_name = widths[at], columns[at] in _NAMES
        shorten[at] = ShortNames(texts[at], width) if is_name else partial(shortened, width=width)
    return _Layout(widths, numeric, shorten)


def _narrowest(names: set[str], width: int) -> int:
    choices = range(min(_SHORTEST_TEXT, width), width + 1)
    return choices.start + bisect_left(choices, True, key=lambda each: stay_distinct(names, each))


def _line(cells: Iterable[str], layout: _Layout) -> str:
    return _GAP.join(map(_fit, cells, *layout)).rstrip(" ")


def write_fields(fields: Mapping[str, Any], stream: TextIO, format: Format = Format.TABLE) -> None:
    """Write one record, a field on each line."""
    names = [display(name) for name in fields]
    lines = zip(names, _cells(fields, list(fields)), strict=True)
    if format is not Format.TABLE:
        write_markup(["field", "value"], lines, [False, False], stream, format)
        return
    width = max(map(cell_len, names), default=0)
    for name, cell in lines:
        stream.write(f"{_bold(set_cell_size(name, width), stream)}{_GAP}{cell}\n")


def write_paragraph(text: str, stream: TextIO, format: Format = Format.TABLE) -> None:
    """Write a sentence between tables, after an empty line."""
    stream.write(f"\n{escaped(display(text), format)}\n")


def _cells(row: Mapping[str, Any], columns: Sequence[str]) -> list[str]:
    return [cell_text(name, row.get(name)) for name in columns]


def cell_text(name: str, value: object) -> str:
    """Write a value as its column calls for."""
    if isinstance(value, float) and is_share(name):
        return percent(value)
    return display(str(value) if isinstance(value, float) and name in _PROSE else value)


def profit_beside_revenue(names: Iterable[str]) -> list[str]:
    """Order fields for people. Programs get each profit last, as it came in a later release."""
    places = {name: at for at, name in enumerate(names)}
    return sorted(
        places, key=lambda name: places.get(name.replace("profit", "revenue"), places[name])
    )


def is_share(name: str) -> bool:
    return name.rpartition("_")[2] in _SHARES


def _numeric(sample: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> list[bool]:
    return [any(is_number(row.get(column)) for row in sample) for column in columns]


def is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal | Figure) and not isinstance(value, bool)


def _squeeze(widths: list[int], least: Sequence[int], room: int) -> bool:
    """Narrow the widest column that can be narrowed until a line fits. Say whether it does."""
    while sum(widths) + len(_GAP) * (len(widths) - 1) > room:
        width, column = max((width * (width > least[at]), at) for at, width in enumerate(widths))
        if not width:
            return False
        widths[column] -= 1
    return True


def _fit(cell: str, width: int, numeric: bool, shorten: Callable[[str], str]) -> str:
    cell = shorten(cell)
    padding = " " * (width - cell_len(cell))
    return padding + cell if numeric else cell + padding


def _bold(text: str, stream: TextIO) -> str:
    plain = not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return text if plain else f"\x1b[1m{text}\x1b[0m"
