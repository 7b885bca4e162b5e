"""Aligned text. Only a terminal that is too narrow shortens anything, and never a number."""

import os
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import Any, TextIO

from rich.cells import cell_len, set_cell_size

from .text import display, percent

_SAMPLE = 1000  # rows that set the widths; a later cell that is wider pushes its line out
_GAP = "  "
_SHORTEST_TEXT = 12
_PROSE = {"name", "error", "note", "worker", "tags", "metadata", "source", "target"}
_SHARES = {"gap", "proved_share"}


def write_table(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], stream: TextIO) -> None:
    """Write a header and a line for each row, or a block for each if the terminal is too narrow."""
    rest = iter(rows)
    sample = list(islice(rest, _SAMPLE))
    if not sample:
        return
    header = [display(column) for column in columns]
    lines = [header, *(_cells(row, columns) for row in sample)]
    widths = [max(map(cell_len, cells)) for cells in zip(*lines, strict=True)]
    numeric = [any(_is_number(row.get(column)) for row in sample) for column in columns]
    cut = [False] * len(columns)
    if stream.isatty():
        cut = [name in _PROSE and not number for name, number in zip(columns, numeric, strict=True)]
        if not _squeeze(widths, cut, os.get_terminal_size(stream.fileno()).columns or 80):
            for position, row in enumerate(chain(sample, rest)):
                stream.write("\n" if position else "")
                write_fields({column: row.get(column) for column in columns}, stream)
            return
    for cells in chain(lines, (_cells(row, columns) for row in rest)):
        line = _GAP.join(map(_fit, cells, widths, numeric, cut)).rstrip(" ")
        stream.write(f"{_bold(line, stream) if cells is header else line}\n")


def write_fields(fields: Mapping[str, Any], stream: TextIO) -> None:
    """Write one record, a field on each line."""
    names = [display(name) for name in fields]
    width = max(map(cell_len, names), default=0)
    for name, cell in zip(names, _cells(fields, list(fields)), strict=True):
        stream.write(f"{_bold(set_cell_size(name, width), stream)}{_GAP}{cell}\n")


def _cells(row: Mapping[str, Any], columns: Sequence[str]) -> list[str]:
    return [
        percent(value)
        if isinstance(value := row.get(name), float) and name in _SHARES
        else display(value)
        for name in columns
    ]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _squeeze(widths: list[int], cut: Sequence[bool], room: int) -> bool:
    """Narrow the widest of the ``cut`` columns until a line fits. Say whether it does."""
    widths[:] = [min(width, room) if may else width for width, may in zip(widths, cut, strict=True)]
    while sum(widths) + len(_GAP) * (len(widths) - 1) > room:
        width, column = max((width * cut[column], column) for column, width in enumerate(widths))
        if width <= _SHORTEST_TEXT:
            return False
        widths[column] -= 1
    return True


def _fit(cell: str, width: int, numeric: bool, cut: bool) -> str:
    spare = width - cell_len(cell)
    if spare < 0 and cut:
        # Names in one batch often differ only at their end, so the middle goes.
        tail = cell[-(width // 3) :]
        return f"{set_cell_size(cell, width - 1 - cell_len(tail))}…{tail}"
    return " " * spare + cell if numeric else cell + " " * spare


def _bold(text: str, stream: TextIO) -> str:
    plain = not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return text if plain else f"\x1b[1m{text}\x1b[0m"
