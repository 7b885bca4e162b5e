"""The cells of a workbook's sheets, with a word on those that the library would read as empty."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime, time
from typing import IO, NamedTuple, TypeAlias
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...attributes.messages import others, shown
from ...errors import InputError
from .. import xml_text
from ..source import Source
from .workbook_cells import MOST_ROWS

Rows: TypeAlias = Iterator[tuple[int, Sequence[object]]]
"""A sheet's filled rows, with their numbers."""

_LONGEST_PROLOGUE = 1 << 16
_ERROR_CELL = re.compile(rb'<c r="(\w+)"[^<>]*? t="e"[^<>]*>(?:<f[^<]*+(?:</f>)?)?<v>([^<]*)')
_FORMULA_CELL = re.compile(
    rb'<c r="(\w+)"([^<>]*+)><f\b[^<]*+(?:</f>)?(<v\s*/>|<v>([^<]*+)</v>)?</c>'
)
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_UNCALCULATED = "\ufdd0"  # no character, so no text has it; the cell's name follows


class Sheet(NamedTuple):
    title: str
    is_hidden: bool
    rows: Rows
    """Without the empty columns to their left."""


class _RootFoundError(Exception):
    """Ends the look at a part: no DOCTYPE can come later."""


def sheets(source: Source) -> Iterator[Sheet]:
    content = _checked(source)
    with _as_input_errors():
        content.seek(0)
        book = CalamineWorkbook.from_filelike(content)
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            is_hidden = sheet.visible != SheetVisibleEnum.Visible
            yield Sheet(sheet.name, is_hidden, _filled_rows(book, sheet.name))


def check_calculated(cells: Iterable[object]) -> None:
    """Refuse a formula without a value. Only the cells that a result rests on need have one."""
    if found := [cell for cell in cells if type(cell) is str and cell[:1] == _UNCALCULATED]:
        raise InputError(
            f"cell {found[0][1:]}{others(len(found))}: the formula has not been calculated; "
            "open the workbook in a spreadsheet program, and save it"
        )


def cell_text(cell: object) -> str:
    if type(cell) is str:
        return cell
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e18 else str(cell)
    return str(datetime.combine(cell, time()) if type(cell) is date else cell)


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


def _checked(source: Source) -> IO[bytes]:
    """Refuse entities, point out errors such as #REF!, and mark formulas without a value."""
    try:
        archive = source.archive
    except InputError as error:
        raise _unsound(error) if "damaged" in str(error) else error from None
    if not archive.is_workbook:
        raise InputError("the file is a zip archive, but no xlsx workbook; name it .zip")
    is_stale, marked = False, {}
    for name in sorted(archive.names, key=lambda name: name != "xl/workbook.xml"):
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
        is_stale |= name == "xl/workbook.xml" and bool(_RECALCULATE.search(content))
        if b"</f>" in content and (changed := _marking_formulas(content, is_stale)) != content:
            marked[name] = changed
    if not marked:
        return source.whole
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as packed:
        for name in archive.names:
            packed.writestr(name, marked.get(name) or archive.read(name))
    return copy


def _marking_formulas(sheet: bytes, is_stale: bool) -> bytes:
    """A program that cannot calculate saves no values, or zeros and a plea to recalculate."""
    only_zeros = is_stale and {cell[4] for cell in _FORMULA_CELL.finditer(sheet)} <= {
        b"0",
        b"",
        None,
    }

    def marked(cell: re.Match[bytes]) -> bytes:
        name, attributes, element, value = cell.groups()
        is_empty_text = element and not value and b't="str"' in attributes
        if is_empty_text or (value and not only_zeros):
            return cell[0]
        return b'<c r="%b" t="str"><v>%b%b</v></c>' % (name, _UNCALCULATED.encode(), name)

    return _FORMULA_CELL.sub(marked, sheet)


def _stop_at_root(*_: object) -> None:
    raise _RootFoundError
