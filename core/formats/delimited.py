"""Tables as text: CSV with any usual separator, TSV, and edge lists with spaces."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from ..errors import InputError
from ..instance import Instance
from . import edge_list
from .faults import located, shown
from .fields import ROLES
from .layout import ROWS_TO_SEARCH, Layout, find_layout, no_layout
from .options import FileFormat, ReadOptions
from .raw import RawGraph
from .source import Source
from .spelling import edge_rows, table_names
from .table import BATCH_ROWS, Table

_SPACES = " "
_LONGEST_HEADER = 20_000
_SEPARATORS: dict[FileFormat, tuple[str, ...]] = {
    FileFormat.CSV: (",", ";", "\t", "|", _SPACES),
    FileFormat.TSV: ("\t", ",", ";", "|", _SPACES),
    FileFormat.EDGELIST: (_SPACES, "\t", ",", ";", "|"),
}
_EXCEL_HINT = re.compile(r'"?sep=([^\w\s"]|\t)"?\s*', re.IGNORECASE)
_NEEDS_QUOTES = re.compile(r'[\s",;|]|^[#%{]')


def read(source: Source, format: FileFormat, options: ReadOptions) -> Iterator[RawGraph]:
    lines = source.lines()
    blank = 0
    while (first := next(lines, "")).isspace():
        blank += 1
    head = [first, *islice(lines, ROWS_TO_SEARCH)]
    separators = _SEPARATORS[format]
    if hint := _EXCEL_HINT.fullmatch(first):
        separators, head[0] = (hint[1],), "\n"
    if edge_list.has_attribute_dicts(head):
        yield edge_list.read_attribute_dicts(enumerate(chain(head, lines), blank + 1), options)
        return
    if format is FileFormat.EDGELIST:
        options = replace(options, input_format=format)
    separator, layout = _choose(head, blank, separators, options)
    table = Table(layout, "line")
    title = _first_rows(head[: layout.start], separator)
    table.skip_title(title, range(blank + 1, blank + 1 + len(title)))
    body, start = chain(head[layout.start :], lines), blank + layout.start + 1
    if separator == _SPACES:
        edge_list.fill(table, layout, body, start)
    else:
        _fill(table, layout, body, start, separator)
    graph = table.graph()
    graph.comma_locale = separator == ";"
    yield graph


def _first_rows(head: Sequence[str], separator: str) -> list[list[str]]:
    """Split each line on its own, so that a stray quote in a title harms nothing below it."""
    if separator == _SPACES:
        return [edge_list.header_cells(line[:_LONGEST_HEADER]) for line in head]
    return [
        next(csv.reader([line[:_LONGEST_HEADER]], delimiter=separator, skipinitialspace=True), [])
        for line in head
    ]


def _choose(
    head: Sequence[str], skipped: int, separators: Sequence[str], options: ReadOptions
) -> tuple[str, Layout]:
    """Choose the separator under which the first lines make the most sense."""
    found, tried = [], []
    for separator in separators:
        rows = _first_rows(head, separator)
        tried += [
            (f"line {number}", row)
            for number, row in enumerate(rows, skipped + 1)
            if separator != _SPACES or len(row) <= len(ROLES)  # longer lines may be prose
        ]
        if layout := find_layout(rows, options, spaced=separator == _SPACES):
            found.append((separator, layout))
    if not found:
        raise no_layout(tried, options)

    def merit(choice: tuple[str, Layout]) -> tuple[int, bool, bool]:
        separator, layout = choice
        known = sum(position is not None for position in layout.fields[:4])
        return known, layout.has_header, separator != _SPACES

    return max(found, key=merit)


def _fill(table: Table, layout: Layout, lines: Iterable[str], start: int, separator: str) -> None:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        first = start + reader.line_num
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, BATCH_ROWS))
        except csv.Error as error:
            line = first + sum(1 + "".join(row).count("\n") for row in rows)
            limit = f"; the limit is {csv.field_size_limit():,} characters for a value"
            cause = "a quote is not closed" + (
                limit if "limit" in str(error) else " where it should be"
            )
            raise located(f"line {line}", cause) from None
        if not rows:
            return
        places = range(first, start + reader.line_num)
        one_line_each = len(places) == len(rows)
        table.add(rows, places if one_line_each else list(_starts(rows, first, layout, separator)))


def _starts(rows: Iterable[list[str]], line: int, layout: Layout, separator: str) -> Iterator[int]:
    """Yield each row's first line, and refuse a quoted value that has swallowed edges."""
    for row in rows:
        yield line
        for cell in row:
            inner = cell.split("\n")
            if len(inner) > 1 and any(layout.fits(text.split(separator)) for text in inner):
                raise located(f"line {line}", "a quote is not closed, and hides the edges below it")
            line += len(inner) - 1
        line += 1


def write(instance: Instance, format: FileFormat) -> Iterator[str]:
    separator = _SEPARATORS[format][0]
    names = [_cell(name, format) for name in table_names(instance)]
    if format is FileFormat.EDGELIST:
        yield "# "
    for row in chain([ROLES], edge_rows(instance, names)):
        yield f"{separator.join(row).rstrip(_SPACES)}\n"


def _cell(name: str, format: FileFormat) -> str:
    if format is FileFormat.EDGELIST and "\n" in name:
        raise InputError(f"an edge list cannot hold the line break in {shown(name)}; use JSON")
    return '"{}"'.format(name.replace('"', '""')) if _NEEDS_QUOTES.search(name) else name
