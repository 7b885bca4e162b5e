"""Excel workbooks. Each sheet that holds a table of edges is an instance."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from decimal import Decimal
from itertools import chain, islice
from typing import Any
from xml.parsers import expat

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ERROR_CODES

from ..errors import InputError
from ..instance import Instance
from . import limits, xml_text
from .faults import ForeignFileError, located, shown
from .fields import ROLES
from .layout import ROWS_TO_SEARCH, Layout, find_layout, no_layout
from .options import FileFormat, ReadOptions
from .raw import RawGraph
from .source import Source
from .spelling import edge_rows, table_names
from .table import BATCH_ROWS, Table

_MOST_ROWS = 1_048_576  # Excel's own limits
_EXACT_DIGITS = 15
_LONGEST_PROLOGUE = 1 << 16


class _RootFoundError(Exception):
    """Ends the look at a part: no DOCTYPE can come later."""


def read(
    source: Source, format: FileFormat, options: ReadOptions
) -> Iterator[RawGraph | InputError]:
    found: dict[str, RawGraph | InputError] = {}
    with _as_input_errors():
        for sheet in _sheets(b"".join(source.chunks)):
            try:
                if graph := _read_sheet(sheet, options):
                    found[sheet.title] = graph
            except InputError as error:
                found[sheet.title] = located(f"sheet {shown(sheet.title)}", error)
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


def sheets_as_text(content: bytes) -> list[list[tuple[int, list[str]]]]:
    """Return each sheet's filled rows, with their numbers."""
    with _as_input_errors():
        return [
            [(number, list(map(_text, row))) for number, row in _filled_rows(sheet)]
            for sheet in _sheets(content)
        ]


def _sheets(content: bytes) -> list[Any]:
    packed = io.BytesIO(content)
    _check_archive(packed)
    book = openpyxl.load_workbook(packed, read_only=True, data_only=True, keep_links=False)
    return list(book.worksheets)


@contextmanager
def _as_input_errors() -> Iterator[None]:
    """openpyxl answers a damaged file with errors of many kinds, and warns about its styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the file is not a sound xlsx workbook: {shown(error)}") from None


def _check_archive(packed: io.BytesIO) -> None:
    """Refuse a bomb of either kind before openpyxl meets it. A part never outgrows its size."""
    with zipfile.ZipFile(packed) as archive:
        parts = archive.infolist()
        limits.check_size(sum(part.file_size for part in parts), packed.getbuffer().nbytes)
        for part in parts:
            parser = xml_text.new_parser()
            parser.StartElementHandler = _stop_at_root
            with archive.open(part) as stream, suppress(_RootFoundError, expat.ExpatError):
                parser.Parse(stream.read(_LONGEST_PROLOGUE))
                if stream.read(1):
                    raise InputError(f"its part {shown(part.filename)} does not begin as XML does")


def _stop_at_root(*_: object) -> None:
    raise _RootFoundError


def _read_sheet(sheet: Any, options: ReadOptions) -> RawGraph | None:
    rows = _filled_rows(sheet)
    head = list(islice(rows, ROWS_TO_SEARCH))
    if not head:
        return None
    margin = min(next(at for at, cell in enumerate(row) if cell is not None) for _, row in head)
    texts = [[_text(cell) for cell in row[margin:]] for _, row in head]
    layout = find_layout(texts, options)
    if layout is None:
        places = (f"row {number}" for number, _ in head)
        raise no_layout(list(zip(places, texts, strict=True)), options)
    table = Table(layout, "row")
    table.skip_title(texts[: layout.start], [number for number, _ in head])
    rows = chain(head[layout.start :], rows)
    while batch := list(islice(rows, BATCH_ROWS)):
        cells = [_cells(number, row[margin:], layout) for number, row in batch]
        table.add(cells, [number for number, _ in batch])
    graph = table.graph()
    graph.comma_locale = True  # only costs that were typed as text can be in doubt
    return graph


def _filled_rows(sheet: Any) -> Iterator[tuple[int, Sequence[object]]]:
    sheet.reset_dimensions()  # openpyxl would stop at the size that the sheet claims, if wrong
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _MOST_ROWS:
            raise InputError(f"there are more than Excel's limit of {_MOST_ROWS:,} rows")
        if row.count(None) < len(row):
            yield number, row


def _cells(number: int, row: Sequence[object], layout: Layout) -> list[str]:
    """Turn a row into text, in which a numeric cost has no decimal mark to misread."""
    cells = [_text(cell) for cell in row]
    source, target, _, cost, _ = layout.fields
    for end in source, target:
        if end is not None and end < len(cells) and cells[end] in ERROR_CODES:
            raise InputError(f"row {number}: the error {cells[end]} cannot name a vertex")
    if cost is not None and cost < len(row) and isinstance(row[cost], float):
        sign, digits, exponent = Decimal(cells[cost]).as_tuple()
        cells[cost] = f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return cells


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def write(instance: Instance, format: FileFormat) -> bytes:
    if instance.edge_count >= _MOST_ROWS:
        raise InputError(f"a sheet holds at most {_MOST_ROWS - 1:,} edges; use CSV")
    names = [xml_text.check_xml_text(name) for name in table_names(instance)]
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("edges")

    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # never a formula
        return cell

    sheet.append(ROLES)
    for source, target, color, cost in edge_rows(instance, names):
        amount = float(cost) if 0 < len(cost) <= _EXACT_DIGITS else cost or None
        sheet.append([as_text(source), as_text(target), color, amount])
    book.save(packed := io.BytesIO())
    return packed.getvalue()
