"""Excel workbooks. Each sheet that holds a table of edges, or a matrix, is an instance."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime, time
from itertools import chain, islice
from typing import TypeAlias
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from ...attributes.messages import ForeignFileError, located, others, shown
from ...attributes.numerals import without_mark
from ...attributes.raw import RawGraph
from ...errors import InputError
from ...instance import Instance
from .. import xml_text
from ..options import FileFormat, ReadOptions
from ..source import Source
from ..spelling import AMOUNTS, edge_rows, table_columns, table_names
from .cells import BATCH_ROWS, ROWS_TO_SEARCH
from .layout import find_layout, no_layout
from .matrix import matrix_start, read_matrix
from .table import Table
from .workbook_cells import MOST_ROWS, number_cell, text_cell

Rows: TypeAlias = Iterator[tuple[int, Sequence[object]]]
"""A sheet's filled rows, with their numbers."""

_LONGEST_PROLOGUE = 1 << 16
_ERROR_CELL = re.compile(rb'<c r="(\w+)"[^<>]*? t="e"[^<>]*>(?:<f[^<]*+(?:</f>)?)?<v>([^<]*)')


class _RootFoundError(Exception):
    """Ends the look at a part: no DOCTYPE can come later."""


def read(
    source: Source, format: FileFormat, options: ReadOptions
) -> Iterator[RawGraph | InputError]:
    found: dict[str, RawGraph | InputError] = {}
    for title, rows in sheets(source):
        try:
            if graph := _read_sheet(rows, options):
                found[title] = graph
        except InputError as error:
            found[title] = located(f"sheet {shown(title)}", error)
    tables = {title: item for title, item in found.items() if type(item) is not ForeignFileError}
    if not tables:
        raise next(iter(found.values()), InputError("the workbook is empty"))  # type: ignore[misc]
    for title, item in found.items():
        if title not in tables:
            source.note(f"skipped the sheet {shown(title)}, which holds no table of edges")
            continue
        if isinstance(item, RawGraph):
            item.where = f"sheet {shown(title)}"
            if len(tables) > 1:
                item.attributes = {"name": f"{source.stem}/{title}"}
        yield item


def sheets(source: Source) -> Iterator[tuple[str, Rows]]:
    """Yield each sheet's title and rows, without the empty columns to their left."""
    _check_parts(source)
    with _as_input_errors():
        source.whole.seek(0)
        book = CalamineWorkbook.from_filelike(source.whole)
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            yield sheet.name, _filled_rows(book, sheet.name)


def _filled_rows(book: CalamineWorkbook, title: str) -> Rows:
    with _as_input_errors():
        sheet = book.get_sheet_by_name(title)
        if sheet.start is None:
            return
        if sheet.start[0] + sheet.height > MOST_ROWS:
            raise InputError(f"there are more than Excel's limit of {MOST_ROWS:,} rows")
        for number, row in enumerate(sheet.iter_rows(), 1):
            if row.count("") < len(row):
                yield number, row[-sheet.width :]


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in the library's Rust code is no Exception, and its class cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if not is_panic and not isinstance(error, CalamineError | ValueError | OverflowError):
            raise
        raise _unsound(error) from None


def _unsound(cause: BaseException) -> InputError:
    return InputError(f"the file is not a sound xlsx workbook: {shown(cause)}")


def _check_parts(source: Source) -> None:
    """Refuse entities, and point out errors such as #REF!, which the library reads as empty."""
    try:
        archive = source.archive
    except InputError as error:
        raise _unsound(error) if "damaged" in str(error) else error from None
    if not archive.is_workbook:
        raise InputError("the file is a zip archive, but no xlsx workbook; name it .zip")
    for name in archive.names:
        content = archive.read(name)
        parser = xml_text.new_parser()
        parser.StartElementHandler = _stop_at_root
        with suppress(_RootFoundError, expat.ExpatError, LookupError, UnicodeError):
            parser.Parse(content[:_LONGEST_PROLOGUE])
            if len(content) > _LONGEST_PROLOGUE:
                raise InputError(f"its part {shown(name)} does not begin as XML does")
        if b' t="e"' in content and (errors := _ERROR_CELL.findall(content)):
            cell, code = (each[:20].decode(errors="replace") for each in errors[0])
            source.note(f"cell {cell}{others(len(errors))}: the error {code} is read as empty")


def _stop_at_root(*_: object) -> None:
    raise _RootFoundError


def _read_sheet(rows: Rows, options: ReadOptions) -> RawGraph | None:
    head = list(islice(rows, ROWS_TO_SEARCH))
    if not head:
        return None
    margin = min(next(at for at, cell in enumerate(row) if cell != "") for _, row in head)
    texts = [list(map(cell_text, row[margin:])) for _, row in head]
    start = matrix_start(texts)
    layout = find_layout(texts, options) if start is None else None
    if layout is None and start is None:
        start = matrix_start(texts, loosely=True)
    if start is not None:
        body = (
            (number, [cell_text(row[margin]), *map(amount_text, row[margin + 1 :])])
            for number, row in chain(head[start + 1 :], rows)
        )
        graph = read_matrix(chain([(head[start][0], texts[start])], body), "row", options)
        graph.comma_locale = True
        return graph
    if layout is None:
        places = (f"row {number}" for number, _ in head)
        raise no_layout([list(zip(places, texts, strict=True))], options)
    table = Table(layout, "row")
    table.skip_title(texts[: layout.start], [number for number, _ in head])
    edges = [*head[layout.start :], *rows]
    costs = [at for at in (layout.fields.cost, layout.fields.operating) if at is not None]
    # Only costs that were typed as text can be in doubt. Without any, plain numerals read faster.
    amounts = (cell for at in costs for _, row in edges for cell in row[margin + at :][:1])
    in_doubt = options.decimal_mark == "," or any(type(cell) is str and cell for cell in amounts)
    for first in range(0, len(edges), BATCH_ROWS):
        numbers, batch = zip(*edges[first : first + BATCH_ROWS], strict=True)
        cells = (
            map(amount_text if in_doubt and at in costs else cell_text, column)
            for at, column in enumerate(list(zip(*batch, strict=True))[margin:])
        )
        table.add(list(zip(*cells, strict=True)), numbers)
    graph = table.graph()
    graph.comma_locale = in_doubt
    return graph


def cell_text(cell: object) -> str:
    if type(cell) is str:
        return cell
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e18 else str(cell)
    return str(datetime.combine(cell, time()) if type(cell) is date else cell)


def amount_text(cell: object) -> str:
    return without_mark(cell_text(cell)) if isinstance(cell, float) else cell_text(cell)


def write(instance: Instance, format: FileFormat) -> bytes:
    import openpyxl  # which is slow to load, and not needed for reading

    if instance.edge_count >= MOST_ROWS:
        raise InputError(f"a sheet holds at most {MOST_ROWS - 1:,} edges; use CSV")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("edges")
    columns = table_columns(instance)
    makers = [(number_cell if name in AMOUNTS else text_cell, at) for name, at in columns.items()]
    rows = [  # all at once, since a sheet that is given up half way complains
        [make(sheet, row[at]) if row[at] else None for make, at in makers]
        for row in edge_rows(instance, table_names(instance))
    ]
    for row in list(columns), *rows:
        sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()
