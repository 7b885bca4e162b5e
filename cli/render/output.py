"""Data goes to standard output or a file, in any format. Notes go to standard error."""

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

from ...core.errors import InputError
from .exports import Row, write_csv, write_json_array, write_json_lines
from .formats import Format, choose_format
from .text import safe_text

__all__ = [
    "Format",
    "Row",
    "choose_format",
    "note",
    "open_output",
    "protect_inputs",
    "write_record",
    "write_rows",
]


def note(message: str) -> None:
    """Tell the person something, on one line of standard error."""
    print(safe_text(message), file=sys.stderr, flush=True)


def protect_inputs(output: Path | None, inputs: Iterable[Path]) -> None:
    """Refuse to write over a file that the command reads."""
    if output and output.is_file() and any(p.exists() and p.samefile(output) for p in inputs):
        raise InputError(f"{output} is an input; write to another file")


@contextmanager
def open_output(
    output: Path | None, worth_keeping: Callable[[], bool] = lambda: False
) -> Iterator[TextIO]:
    """Open a file, or standard output for None and ``-``, where each line leaves at once.

    A file appears when the block ends; an exception leaves the old one as it was. What an interrupt
    cuts short is saved if it is ``worth_keeping``, and beside an old file rather than over it.
    """
    if output is None or str(output) == "-":
        if isinstance(sys.stdout, io.TextIOWrapper):
            encoding = None if sys.stdout.isatty() else "utf-8"
            sys.stdout.reconfigure(
                encoding=encoding, errors="backslashreplace", line_buffering=True
            )
        yield sys.stdout
        return

    from ...core.formats.whole_files import whole_file

    with (
        whole_file(output, lambda: _place_for_part(output) if worth_keeping() else None) as file,
        io.TextIOWrapper(file, "utf-8", "backslashreplace", "", line_buffering=True) as stream,
    ):
        yield stream


def _place_for_part(output: Path) -> Path:
    if not output.exists() or not output.stat().st_size:
        note(f"stopped early: {output} has the rows so far")
        return output
    part = output.with_suffix(f".partial{output.suffix}")
    note(f"stopped early: {output} is as it was, and {part} has the rows so far")
    return part


class _Rows:
    """Rows that an interrupt ends like any others, so that their format is completed."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = rows
        self.any_given = False
        self.interrupt: KeyboardInterrupt | None = None

    def __iter__(self) -> Iterator[Row]:
        try:
            for row in self._rows:
                yield row
                self.any_given = True
        except KeyboardInterrupt as interrupt:
            self.interrupt = interrupt


def write_rows(
    rows: Iterable[Row],
    format: Format | None = None,
    output: Path | None = None,
    *,
    columns: Sequence[str] | None = None,
    **table_style: Any,
) -> None:
    """Stream rows in bounded memory. JSON is always an array, however many rows there are.

    ``columns`` are by default the first row's keys. JSON and JSON Lines ignore them, and have each
    row as it is. ``table_style`` goes to :func:`.table.write_table`.
    """
    format, source = choose_format(format, output), _Rows(rows)
    # The others hold rows back, which an interrupt in the midst of their own work would lose.
    is_prompt = format.is_json or format is Format.CSV

    def worth_keeping() -> bool:
        return source.any_given and (is_prompt or source.interrupt is not None)

    with open_output(output, worth_keeping) as stream:
        if format is Format.JSONL:
            write_json_lines(source, stream)
        elif format is Format.JSON:
            write_json_array(source, stream)
        else:
            _write_columns(iter(source), columns, format, stream, table_style)
        if source.interrupt:
            raise source.interrupt


def write_record(record: Row, format: Format | None = None, output: Path | None = None) -> None:
    """Write the only row of a command: an object in JSON, and a field on each line in a table."""
    format = choose_format(format, output)
    if format.is_table:
        from .table import write_fields

        with open_output(output) as stream:
            write_fields(record, stream, format)
    else:
        write_rows([record], Format.JSONL if format is Format.JSON else format, output)


def _write_columns(
    rows: Iterator[Row],
    columns: Sequence[str] | None,
    format: Format,
    stream: TextIO,
    table_style: Row,
) -> None:
    if columns is None:
        if (first := next(rows, None)) is not None:
            rows = chain([first], rows)
        columns = list(first or ())
    if format is Format.CSV:
        write_csv(rows, columns, stream)
    elif format is Format.PARQUET:
        from .parquet import write_parquet

        write_parquet(rows, columns, stream.buffer)
    elif format is Format.XLSX:
        from .workbook import write_workbook

        write_workbook(rows, columns, stream.buffer)
    else:
        from .table import write_table

        write_table(rows, columns, stream, format, **table_style)
