"""Small tables that are not networks, such as prices: as text, in a workbook or in Parquet."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ...attributes.messages import located
from ...errors import InputError
from ..detection import binary_format, is_archive
from ..options import FileFormat, ReadOptions
from ..source import Note, Source, is_hidden, opened, system_fault
from .cells import COMMENT_MARKS, RARE_SEPARATORS, ROWS_TO_SEARCH, Text, numbered_rows

IsHeader: TypeAlias = Callable[[list[str]], bool]

_LONG_PART = re.compile(r'"((?:[^"]++|"")*+)"|\([-+.,\d ()eE]++')
_SET_ASIDE = "\ud800"  # no decoder gives it


class Records(NamedTuple):
    header: list[str]
    rows: list[tuple[str, list[str]]]
    """Each row's place, and a trimmed cell for each name in the header."""
    comma_locale: bool
    """Whether the file is of a kind in which a point may group thousands."""


def read_records(
    path: Path, options: ReadOptions, note: Note, is_header: IsHeader
) -> Records | None:
    """Read the table under the first row that ``is_header``, if any. ``-`` is standard input."""
    with opened_alone(path, options, note) as source:
        return records_in(source, is_header)


@contextmanager
def opened_alone(path: Path, options: ReadOptions, note: Note) -> Iterator[Source]:
    """Open a file, or the only file of a zip archive, and put its name before faults and notes."""
    try:
        with opened(path, options.encoding, lambda message: note(f"{path}: {message}")) as source:
            if not is_archive(source):
                yield source
                return
            names = [name for name in source.archive.names if not is_hidden(Path(name))]
            if len(names) != 1:
                raise InputError(f"the zip archive holds {len(names)} files; unpack it first")
            with source.member(names[0], source.note) as member:
                yield member
    except BrokenPipeError:
        raise
    except (OSError, MemoryError) as error:
        raise located(str(path), system_fault(error)) from None
    except InputError as error:
        raise located(str(path), error) from None


def records_in(source: Source, is_header: IsHeader) -> Records | None:
    match binary_format(source):
        case FileFormat.XLSX:
            from .sheets import cell_text, check_calculated, sheets

            for sheet in sorted(sheets(source), key=lambda sheet: sheet.is_hidden):
                rows = ((number, list(map(cell_text, row))) for number, row in sheet.rows)
                if records := _under_header(rows, "row", is_header):
                    check_calculated(cell for _, row in records.rows for cell in row)
                    return records
        case FileFormat.PARQUET:
            from .parquet import as_text

            return _under_header(enumerate(as_text(source)), "row", is_header)
        case FileFormat.GPKG:
            from ..maps.gdal_files import as_text as layer_as_text

            return _under_header(enumerate(layer_as_text(source)), "feature", is_header)
        case _:
            text = Text.of(source, FileFormat.CSV, ReadOptions(), limited=False)
            for separator in *text.separators, *RARE_SEPARATORS:
                for start, row in enumerate(text.first_rows(separator)):
                    if is_header(header := [cell.strip() for cell in row]):
                        return records_under(text, start, header, separator)
    return None


def records_under(text: Text, start: int, header: list[str], separator: str) -> Records:
    body = _rows_of_any_length(*text.lines_from(start + 1), separator, text.quote)
    return Records(header, cells_under(header, body, "line"), separator == ";")


def _under_header(
    rows: Iterator[tuple[int, list[str]]], unit: str, is_header: IsHeader
) -> Records | None:
    for _, row in islice(rows, ROWS_TO_SEARCH):
        if is_header(header := [cell.strip() for cell in row]):
            return Records(header, cells_under(header, rows, unit), comma_locale=False)
    return None


def _rows_of_any_length(
    lines: Iterable[str], start: int, separator: str, quote: str
) -> Iterator[tuple[int, list[str]]]:
    """Cells may hold long JSON or a line's points. The csv module's limit is the whole process's,
    so such parts are set aside while a line is split.
    """
    limit, aside = csv.field_size_limit(), list[str]()

    def shortened(part: re.Match[str]) -> str:
        if len(part[0]) < limit // 2:
            return part[0]
        aside.append(part[0] if part[1] is None else part[1].replace('""', '"'))
        return f"{_SET_ASIDE}{len(aside) - 1}"

    def restored(cell: str) -> str:
        return re.sub(rf"{_SET_ASIDE}(\d+)", lambda mark: aside[int(mark[1])], cell)

    short = (line if len(line) <= limit else _LONG_PART.sub(shortened, line) for line in lines)
    for number, row in numbered_rows(short, start, separator, quote):
        yield number, list(map(restored, row)) if aside else row


def cells_under(
    header: Sequence[str], rows: Iterable[tuple[int, list[str]]], unit: str
) -> list[tuple[str, list[str]]]:
    width = max(at + 1 for at, name in enumerate(header) if name)
    kept = []
    for number, row in rows:
        cells = [*map(str.strip, row), *[""] * (len(header) - len(row))]
        if not any(cells) or cells == header:
            continue
        if cells[0].startswith(COMMENT_MARKS) and not any(cells[1:]):
            continue
        if any(cells[width:]):
            raise located(f"{unit} {number}", f"there are more values than the {width} columns")
        kept.append((f"{unit} {number}", cells[: len(header)]))
    return kept
