"""``stackmst results``: one row for each stored job."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core.errors import InputError
from ..flags.filters import filter_flags
from ..flags.options import (
    OUTPUT,
    AnyBatchArgument,
    FormatOption,
    FullOption,
    OutputOption,
    PricesOption,
)
from ..hints import answer_text
from ..render.answers import (
    FEW_PRICES,
    PRICE_COLUMNS,
    PRICE_EXTRAS,
    SPARE_COLUMNS,
    price_rows,
    summary_columns,
    write_details,
    write_prices,
    write_section,
)
from ..render.borrowing import STARRED, is_borrowed
from ..render.output import Format, Row, choose_format, note, open_output, write_rows
from ..render.text import counted

if TYPE_CHECKING:
    from ...db.database import Database
    from ...db.queries.filters import Filters

_SCREENFUL = 100  # rows that `run` leaves on a terminal
_REASONS = 5
_VARIED = "requested_method", "seed"
_TURN = 200  # an instance's jobs come together, so a batch's first ones show what is varied
_FOR_NOTES = "state", "error", "note", "best_profit", "best_bound", "objective"


@filter_flags
def results(
    batch: AnyBatchArgument = None,
    sort: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELDS", help="As in -revenue,name; a minus puts the largest first."),
    ] = None,
    limit: Annotated[
        int | None, typer.Option("--limit", "-n", metavar="N", help="At most this many jobs.")
    ] = None,
    offset: Annotated[int, typer.Option(metavar="N", help="Skip this many first.")] = 0,
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="As in name,revenue,tag.size.", rich_help_panel=OUTPUT),
    ] = None,
    full: FullOption = False,
    prices: PricesOption = False,
    format: FormatOption = None,
    output: OutputOption = None,
    *,
    filters: "Filters",
) -> None:
    """List, filter and export the stored results.

    A table shows the main columns. JSON, CSV, Parquet and xlsx have them all.

    Examples:
        stackmst results last --sort -revenue --limit 10
        stackmst results --status feasible --gap 1%.. --tag family=grid
        stackmst results last --prices --output prices.csv
        stackmst results last --full --format jsonl
    """
    from ...db.queries.fields import field_names
    from ...db.queries.records import find_records, snapshot
    from ...worker.service import Service

    view = _View(choose_format(format, output), output, field_names(columns or ()), full, prices)
    with Service() as service, snapshot(service.database) as connection:
        number = None if batch is None else service.find_batch(batch)
        view.look_at(connection, number)
        fields = view.fields(with_batch=number is None)
        found = find_records(
            connection, number, filters, fields=fields, sort=sort or (), limit=limit, offset=offset
        )
        with closing(found):
            count = view.write(found, fields)
    if not count and limit != 0:
        note("no job matches")


def print_batch(
    database: "Database", batch: int, format: Format | None, output: Path | None, full: bool = False
) -> None:
    """Print a batch's results as ``run`` does: like ``results``, but never flooding a terminal."""
    from ...db.queries.filters import Filters
    from ...db.queries.records import find_records, job_record, snapshot

    view = _View(choose_format(format, output), output, [], full, prices=False)
    is_table = view.format is Format.TABLE and output is None
    limit = _SCREENFUL if is_table and sys.stdout.isatty() else None
    with snapshot(database) as connection:
        view.look_at(connection, batch)
        fields = view.fields(with_batch=False)
        found = find_records(connection, batch, Filters(), fields=fields, limit=limit)
        with closing(found):
            count = view.write(found, fields)
        if count == limit:
            note(f"these are the first {limit}; 'stackmst results {batch}' lists them all")
        if count == 1 and is_table and not full:
            (job,) = find_records(connection, batch, Filters(), fields=("job", "blue_edges"))
            if job["blue_edges"] <= FEW_PRICES:
                write_section(price_rows([job_record(connection, job["job"])]), sys.stdout)


@dataclass
class _View:
    """What to print of each job, and how."""

    format: Format
    output: Path | None
    columns: list[str]
    full: bool
    prices: bool
    with_ids: bool = False
    with_profit: bool = False
    varied: Sequence[str] = ()
    """The options by which a batch's jobs for one instance differ."""
    _count: int = 0

    def __post_init__(self) -> None:
        if self.full and self.prices:
            raise InputError("give --full or --prices, not both")

    @property
    def _is_summary(self) -> bool:
        return self.format.is_table and not (self.columns or self.full or self.prices)

    def look_at(self, connection: Any, batch: int | None) -> None:
        """Find out which columns these jobs call for."""
        from ...db.batches import any_operating_costs
        from ...db.edge_ids import any_ids
        from ...db.queries.filters import Filters
        from ...db.queries.records import find_records

        if self.prices or self._is_summary:
            self.with_ids = self.prices and any_ids(connection, batch)
            self.with_profit = any_operating_costs(connection, batch)
        if self._is_summary and batch is not None:
            first = list(find_records(connection, batch, Filters(), fields=_VARIED, limit=_TURN))
            self.varied = [name for name in _VARIED if len({job[name] for job in first}) > 1]

    def fields(self, with_batch: bool) -> list[str]:
        from ...db.queries.fields import chosen_fields

        ids = ["job", "batch"] if with_batch else ["job"]
        if self.prices:
            leading = [name for name in self.columns if name not in PRICE_COLUMNS + PRICE_EXTRAS]
            return [*(leading if self.columns else [*ids, "name"]), "witness", "prices"]
        if self._is_summary:
            return [*ids, *summary_columns(self.with_profit), *self.varied, *_FOR_NOTES]
        return chosen_fields(self.columns, flat=self.format.is_flat, full=self.full)

    def write(self, found: Iterable[Row], fields: Sequence[str]) -> int:
        """Return the number of jobs."""
        records = self._counted(found)
        if self.prices and self.columns:
            rows = price_rows(records, fields[:-2])
            picked = ({name: row.get(name) for name in self.columns} for row in rows)
            write_rows(picked, self.format, self.output, columns=self.columns)
        elif self.prices:
            write_prices(
                records,
                fields[:-2],
                self.format,
                self.output,
                with_ids=self.with_ids,
                with_costs=self.with_profit,
            )
        elif self._is_summary:
            self._write_summary(records, fields[: -len(_FOR_NOTES)])
        elif self.format.is_table and self.full:
            with open_output(self.output) as stream:
                write_details(records, stream, self.format)
        else:
            write_rows(records, self.format, self.output, columns=fields)
        return self._count

    def _counted(self, records: Iterable[Row]) -> Iterator[Row]:
        for record in records:
            self._count += 1
            yield record

    def _write_summary(self, records: Iterable[Row], columns: Sequence[str]) -> None:
        """Show the state of a job that has no status, and say why jobs have no revenue."""
        reasons: list[str] = []
        more, any_starred = 0, False

        def row(record: Row) -> dict[str, Any]:
            nonlocal more, any_starred
            status = record["status"] or record["state"]
            if why := _why_no_revenue(record):
                if len(reasons) < _REASONS:
                    reasons.append(f"job {record['job']} ({record['name']}): {status}: {why}")
                else:
                    more += 1
            shown = {**record, "status": status}
            if is_borrowed(record.get("requested_method"), record["method"]):
                shown["requested_method"] += "*"  # a narrow terminal has no room for the method
                any_starred = True
            return shown

        write_rows(
            map(row, records), self.format, self.output, columns=columns, spare=SPARE_COLUMNS
        )
        for reason in [STARRED] * any_starred + reasons:
            note(reason)
        if more:
            note(f"and {counted(more, 'more job')}; --columns job,name,error,note,best_profit")


def _why_no_revenue(record: Row) -> str:
    if record["revenue"] is not None:
        return ""
    parts = [record["error"] or record["note"]]
    if record["best_profit"] is not None:
        kept = record["best_profit"], record["best_bound"], record["objective"]
        parts.append(f"it keeps {answer_text(*kept)}")
    return "; ".join(filter(None, parts))
