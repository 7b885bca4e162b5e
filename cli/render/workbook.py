"""Rows as an Excel workbook. What does not fit in a cell, such as prices, gets a sheet of its own.

A sheet begins with its columns' widths, so its rows wait in a temporary file.
"""

import pickle
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from datetime import datetime
from decimal import Decimal
from typing import IO, Any, BinaryIO

import openpyxl
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from rich.cells import cell_len

from ...core.errors import InputError
from ...core.formats.tables.workbook_cells import MOST_ROWS, formatted_cell, number_cell, text_cell
from ...core.numeric.exact import number_text
from .exports import Row
from .table import cell_text, is_number, is_share, profit_beside_revenue
from .text import display

_KEYS = "job", "name"  # which tie a further sheet's rows to those of the first
_EDGE_LISTS = "witness", "tree"
_IN_ONE_CELL = "options", "tags"
_LONGEST_TEXT = 32_767  # Excel's own limit
_WIDEST_COLUMN = 60
_ROOM_FOR_FILTER = 5
_HEADING_FONT, _HEADING_FILL = Font("Calibri", 11, bold=True), PatternFill("solid", "DDE6F0")
_CLEAR_OF_FILTER = Alignment("right", indent=2)
_CLEAR_OF_NUMBERS = Alignment("left", indent=1)  # which end right before a text begins


def write_workbook(rows: Iterable[Row], columns: Sequence[str], stream: BinaryIO) -> None:
    with ExitStack() as files:
        sheets: dict[str, _Sheet] = {}

        def sheet_named(title: str) -> _Sheet:
            if title not in sheets:
                sheets[title] = _Sheet(title, files.enter_context(tempfile.TemporaryFile()))
            return sheets[title]

        def add(sheet: _Sheet, row: Row) -> None:
            keys, cells = {name: row[name] for name in _KEYS if name in row}, dict(row)
            for name, value in row.items():
                if (entries := _entries(name, value)) is not None:
                    del cells[name]
                    sheet.moved.add(name)
                    for entry in entries:
                        add(sheet_named(name), {**keys, **entry})
            sheet.add(cells)

        first = sheet_named("table")
        first.widths.update(dict.fromkeys(columns, 0))
        for row in rows:
            add(first, {name: row.get(name) for name in columns})
        book = openpyxl.Workbook(write_only=True)
        for sheet in sheets.values():
            sheet.write(book)
        book.save(stream)


def _entries(name: str, value: object) -> Iterable[Row] | None:
    """Return the rows that a value makes on a further sheet, or None if it is for a cell."""
    if isinstance(value, dict):
        return None if name in _IN_ONE_CELL else [value]
    if not isinstance(value, list):
        return None
    if name in _EDGE_LISTS:
        return ({"edge": edge} for edge in value)
    return value if all(isinstance(entry, dict) for entry in value) else None


class _Sheet:
    def __init__(self, title: str, waiting: IO[bytes]) -> None:
        self._title, self._waiting, self._count = title, waiting, 0
        self._numeric: set[str] = set()
        self.widths: dict[str, int] = {}
        self.moved: set[str] = set()
        """The fields that have a sheet of their own."""

    def add(self, row: Row) -> None:
        self._count += 1
        if self._count == MOST_ROWS:
            raise InputError(f"a sheet holds at most {MOST_ROWS - 1:,} rows; use CSV or Parquet")
        for name, value in row.items():
            if len(text := cell_text(name, value)) > _LONGEST_TEXT:
                raise InputError(f"row {self._count}: {name} is too long for a cell; use CSV")
            self.widths[name] = max(self.widths.get(name, 0), cell_len(text))
            if is_number(value):
                self._numeric.add(name)
        pickle.dump(row, self._waiting)

    def write(self, book: Any) -> None:
        sheet = book.create_sheet(self._title)
        names = [name for name in profit_beside_revenue(self.widths) if name not in self.moved]
        for at, name in enumerate(names, 1):
            width = max(self.widths[name] + 3, len(name) + _ROOM_FOR_FILTER)
            sheet.column_dimensions[get_column_letter(at)].width = min(width, _WIDEST_COLUMN)
            sheet.auto_filter.ref = f"A1:{get_column_letter(at)}{self._count + 1}"
        sheet.freeze_panes = "A2"
        sheet.append([self._heading(sheet, name) for name in names])
        self._waiting.seek(0)
        for _ in range(self._count):
            row = pickle.load(self._waiting)
            sheet.append([_cell(sheet, name, row.get(name)) for name in names])

    def _heading(self, sheet: Any, name: str) -> Any:
        cell = text_cell(sheet, display(name))
        cell.font, cell.fill = _HEADING_FONT, _HEADING_FILL
        cell.alignment = _CLEAR_OF_FILTER if name in self._numeric else _CLEAR_OF_NUMBERS
        return cell


def _cell(sheet: Any, name: str, value: object) -> Any:
    if value in (None, {}):
        return None
    match value:
        case bool():  # without a format, LibreOffice may show 1 and 0
            return formatted_cell(sheet, value, '"TRUE";"TRUE";"FALSE"')
        case int() | Decimal():
            return number_cell(sheet, number_text(value))
        case float():
            return formatted_cell(sheet, value, "0.00%" if is_share(name) else "0.0000")
        case datetime():  # a workbook knows no time zones
            return value.astimezone().replace(tzinfo=None)
    cell = text_cell(sheet, display(value))
    cell.alignment = _CLEAR_OF_NUMBERS
    return cell
