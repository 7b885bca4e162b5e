"""Tables as text: CSV with any usual separator, TSV, and edge lists with spaces."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from operator import itemgetter

from ...attributes.messages import located, shown
from ...attributes.raw import RawGraph
from ...attributes.roles import ROLES
from ...errors import InputError
from ...instance import Instance
from ..options import FileFormat, ReadOptions
from ..source import Source
from ..spelling import edge_rows, table_columns, table_names
from . import edge_list
from .cells import RARE_SEPARATORS, SEPARATORS, SPACES, Text, batches, numbered_rows
from .layout import TableLayout, find_geometry, find_layout, no_layout, with_row_names
from .matrix import matrix_start, read_matrix
from .records import records_under
from .table import Table

_HIGHEST_MERIT = len(ROLES), True, True
_NEEDS_QUOTES = re.compile(r'[\s",;|]|^[#%{]')


def read(source: Source, format: FileFormat, options: ReadOptions) -> Iterator[RawGraph]:
    text = Text.of(source, format, options)
    if edge_list.has_attribute_dicts(text.head):
        yield edge_list.read_attribute_dicts(enumerate(*text.lines_from(0)), options)
        return
    if graph := _read_map(text, options):
        yield graph
        return
    if format is FileFormat.EDGELIST:
        options = replace(options, input_format=format)
    separator, rows, layout = _choose(text, options)
    if isinstance(layout, TableLayout):
        graph = _read_edges(text, rows, separator, layout)
    else:
        cells = numbered_rows(*text.lines_from(layout), separator, text.quote)
        graph = read_matrix(cells, "line", options)
    graph.comma_locale = separator == ";"
    yield graph


def _read_map(text: Text, options: ReadOptions) -> RawGraph | None:
    if "linestring" not in "".join(text.head).lower():
        return None
    readings = []
    for separator in *text.separators, *(() if options.separator else RARE_SEPARATORS):
        rows = text.first_rows(separator)
        if separator != SPACES and (found := find_geometry(rows)):
            readings.append((rows[found[0]], separator, *found))
    if not readings:
        return None
    from ..maps.wkt_tables import wkt_graph

    names, separator, start, geometry = max(readings, key=lambda reading: len(reading[0]))
    header, body, comma_locale = records_under(text, start, list(map(str.strip, names)), separator)
    return wkt_graph(header, body, geometry, options, comma_locale=comma_locale)


def _choose(text: Text, options: ReadOptions) -> tuple[str, list[list[str]], TableLayout | int]:
    """Choose the separator under which the first lines make the most sense.

    Return it with those rows, and with the edges' layout or the row at which a matrix starts.
    """
    readings, layouts = {}, {}
    for separator in text.separators:
        readings[separator] = rows = text.first_rows(separator)
        if (start := matrix_start(rows)) is not None:
            return separator, rows, start
        if layout := find_layout(rows, options, spaced=separator == SPACES):
            layouts[separator] = layout = with_row_names(layout, rows, text.head, options)
            if _merit(separator, layout) == _HIGHEST_MERIT:
                break
    if layouts:
        separator = max(layouts, key=lambda each: _merit(each, layouts[each]))
        return separator, readings[separator], layouts[separator]
    for separator in () if options.separator else RARE_SEPARATORS:
        rows = text.first_rows(separator)
        if (layout := find_layout(rows, options)) and layout.has_header:
            return separator, rows, layout
    for separator, rows in readings.items():
        if (start := matrix_start(rows, loosely=True)) is not None:
            return separator, rows, start
    tried = [
        [
            (f"line {number}", row)
            for number, row in enumerate(rows, text.first_line)
            if separator != SPACES or len(row) <= len(ROLES)  # longer lines may be prose
        ]
        for separator, rows in readings.items()
    ]
    raise no_layout(tried, options)


def _merit(separator: str, layout: TableLayout) -> tuple[int, bool, bool]:
    known = sum(position is not None for position in layout.fields[: len(ROLES)])
    return known, layout.has_header, separator != SPACES


def _read_edges(
    text: Text, first: Sequence[list[str]], separator: str, layout: TableLayout
) -> RawGraph:
    table = Table(layout, "line")
    table.skip_title(first[: layout.start], range(text.first_line, text.first_line + layout.start))
    lines, start = text.lines_from(layout.start)
    if separator == SPACES:
        if text.quote != '"':
            raise InputError("between spaces, only double quotes are read; leave out --quote")
        edge_list.fill(table, layout, lines, start)
    else:
        for rows, places in batches(lines, start, separator, text.quote):
            if not isinstance(places, range):
                _check_quotes(rows, places, layout, separator)
            table.add(rows, places)
    return table.graph()


def _check_quotes(
    rows: Iterable[list[str]], places: Iterable[int], layout: TableLayout, separator: str
) -> None:
    """Refuse a quoted value that has swallowed edges."""
    for row, line in zip(rows, places, strict=True):
        inner = chain.from_iterable(cell.split("\n") for cell in row if "\n" in cell)
        if any(layout.fits(text.split(separator)) for text in inner):
            raise located(f"line {line}", "a quote is not closed, and hides the edges below it")


def write(instance: Instance, format: FileFormat) -> Iterator[str]:
    separator, columns = SEPARATORS[format][0], table_columns(instance)
    names = [_cell(name, format) for name in table_names(instance)]
    if format is FileFormat.EDGELIST:
        yield "# "
    yield f"{separator.join(columns)}\n"
    pick, no_id = itemgetter(*columns.values()), '""' if format is FileFormat.EDGELIST else ""
    for *first, id, operating in edge_rows(instance, names, lambda id: _cell(str(id), format)):
        cells = pick((*first, id or no_id, operating))
        yield f"{separator.join(cells).rstrip(SPACES)}\n"


def _cell(name: str, format: FileFormat) -> str:
    if format is FileFormat.EDGELIST and "\n" in name:
        raise InputError(f"an edge list cannot hold the line break in {shown(name)}; use JSON")
    return '"{}"'.format(name.replace('"', '""')) if _NEEDS_QUOTES.search(name) else name
