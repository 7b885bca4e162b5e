"""``stackmst rank``: scenarios by their change in profit."""

from collections.abc import Sequence
from typing import Annotated

import typer

from ...core.errors import InputError
from ..flags.options import BatchArgument, FormatOption, OutputOption
from ..render.output import Row, choose_format, note, write_rows
from ..render.text import counted

_MOST_NOTES = 3
_SPARE = "share", "revenue", "profit", "rank"


def rank(
    batch: BatchArgument = "last",
    base: Annotated[
        int | None,
        typer.Option(metavar="JOB", help="Rank any batch against this job, whatever its tags."),
    ] = None,
    limit: Annotated[
        int | None,
        typer.Option("--limit", "-n", metavar="N", min=0, help="At most this many of a network."),
    ] = None,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Rank the scenarios that 'vary' made by their change in profit.

    Unbounded scenarios come first, and then the largest changes, up or down. Where a scenario or
    the unchanged network is unproved, the range is the one that their bounds allow. at_base_prices
    is what a scenario earns if the unchanged network's prices are kept.

    Examples:
        stackmst rank last --base 1 --limit 5
    """
    from ...core.scenarios.ranking import RANKING_FIELDS
    from ...db.queries.records import snapshot
    from ...db.queries.studies import rankings
    from ...worker.service import Service
    from ..render.changes import ranking_table

    format = choose_format(format, output)
    with Service() as service, snapshot(service.database) as connection:
        number = service.find_batch(batch)
        found, left = rankings(connection, number, base, limit)
    if not found:
        raise InputError(
            f"batch {number} has no unchanged network from 'stackmst vary'; "
            "name a job to rank against with --base"
        )
    rows = [row for ranking in found for row in ranking.rows]
    if format.is_table:
        shown, columns = ranking_table(rows)
        write_rows(shown, format, output, columns=columns, spare=_SPARE)
    else:
        write_rows(rows, format, output, columns=RANKING_FIELDS)
    _conclude([ranking.base for ranking in found], rows, number)
    if left:
        note(f"left out {counted(left, 'job')} without an unchanged network in the batch")


def _conclude(bases: Sequence[Row], rows: Sequence[Row], batch: int) -> None:
    from ..render.changes import base_verdict

    for base in bases[:_MOST_NOTES]:
        note(f"against job {base['job']} ({base['name']}): {base_verdict(base)}")
    remarks = [row for row in rows if row["note"]]
    for row in remarks[:_MOST_NOTES]:
        note(f"job {row['job']}: {row['status']}: {row['note']}")
    if len(remarks) > _MOST_NOTES:
        note(f"and {counted(len(remarks) - _MOST_NOTES, 'more job')}; CSV and JSON have each note")
    if any(row["least_change"] != row["most_change"] for row in rows):
        note(f"more time or a better method narrows the ranges: stackmst retry {batch} --unproved")
