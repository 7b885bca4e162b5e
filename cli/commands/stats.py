"""``stackmst stats``: counts, times and gaps, by group."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import InputError
from ...core.options import parse_duration
from ..flags.filters import filter_flags
from ..flags.options import OUTPUT, AnyBatchArgument, FormatOption, OutputOption
from ..render.borrowing import BORROWED
from ..render.output import Format, Row, choose_format, note, write_rows
from ..render.text import counted

if TYPE_CHECKING:
    from ...db.queries.filters import Filters

_IN_A_TABLE = (
    *("jobs", "done", "failed", "proved_share"),
    *("p50_seconds", "p90_seconds", "p99_seconds", "max_seconds"),
    *("sgm_seconds", "mean_gap", "mean_shortfall"),
)
_IN_A_DOCUMENT = "jobs", "failed", "proved_share", "sgm_seconds", "mean_gap", "mean_shortfall"
_USUAL = {Format.TABLE: _IN_A_TABLE, Format.MARKDOWN: _IN_A_DOCUMENT, Format.LATEX: _IN_A_DOCUMENT}
_SPARE = (
    *("p99_seconds", "done", "p90_seconds", "p50_seconds", "max_seconds"),
    *("mean_gap", "mean_shortfall"),
)
_FAIR = "to judge methods, use --by requested_method"


@filter_flags
def stats(
    batch: AnyBatchArgument = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELDS",
            help="Any of batch (the default), requested_method, name, state, status, method, width,"
            " seed, objective, undercut, worker, attempts, date and tag.KEY; or, in powers of ten,"
            " vertices, edges, blue_edges, revenue, profit, gap and seconds.",
        ),
    ] = None,
    shift: Annotated[
        str, typer.Option(metavar="SECONDS", help="Of the times' shifted geometric mean.")
    ] = "1",
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES", help="As in jobs,max_gap,sgm_seconds.", rich_help_panel=OUTPUT
        ),
    ] = None,
    format: FormatOption = None,
    output: OutputOption = None,
    *,
    filters: "Filters",
) -> None:
    """Count jobs by group, with the share proved, their times and their gaps.

    To compare methods, group by requested_method, which failed jobs have too. A job's method is
    only the one that found its answer.

    Examples:
        stackmst stats last --by requested_method
        stackmst stats last --by requested_method,seed
        stackmst stats --by tag.family,edges --since 7d
        stackmst stats last --by width --columns jobs,sgm_seconds --output table.tex
    """
    from ...db.queries.experiments import requested_methods
    from ...db.queries.fields import field_names
    from ...db.queries.records import snapshot
    from ...db.queries.statistics import LATER_STATISTICS, STATISTICS, group_statistics
    from ...worker.service import Service

    format, groups = choose_format(format, output), field_names(by or "batch")
    if not 0 < (seconds := parse_duration(shift, "shift")) < float("inf"):
        raise InputError(f"shift {shift!r} is not a positive number of seconds")
    named = ["batch_name"] * ("batch" in groups)
    chosen = _chosen(field_names(columns or ()), [*groups, *STATISTICS, *named, *LATER_STATISTICS])
    with Service() as service, snapshot(service.database) as connection:
        number = None if batch is None else service.find_batch(batch)
        rows = group_statistics(connection, number, filters, groups, seconds)
        methods = requested_methods(connection, number)
    if format.is_table and not any(row.get("batch_name") for row in rows):
        named = []
    borrowed = ["by_local_search"] * any(row["by_local_search"] for row in rows)
    usual = [*_USUAL.get(format, STATISTICS), *named]
    usual += borrowed if format.is_table else LATER_STATISTICS
    shown = list(dict.fromkeys([*groups, *(chosen or usual)]))
    picked = ({name: row[name] for name in shown} for row in rows)
    if format.is_table and "method" in groups:
        picked = (row | {"method": row["method"] or "(none)"} for row in picked)
    write_rows(picked, format, output, columns=shown, spare=() if chosen else _SPARE)
    if borrowed:
        note(f"note: {BORROWED}")
    if not rows:
        note("no job matches")
    elif "requested_method" not in (*groups, *filters.choices):
        _warn_about_methods(rows, groups, filters, methods)


def _chosen(names: list[str], known: list[str]) -> list[str]:
    for name in names:
        if name not in known:
            raise InputError(f"{name!r} is not a column; there are {', '.join(known)}")
    return names


def _warn_about_methods(
    rows: Sequence[Row], groups: Sequence[str], filters: "Filters", methods: Sequence[str]
) -> None:
    if "method" in filters.choices:
        note("note: --method leaves out the jobs that failed; --requested-method counts them")
    elif "method" in groups and (lost := sum(row["jobs"] for row in rows if not row["method"])):
        note(f"note: no method's row counts the {counted(lost, 'job')} without an answer; {_FAIR}")
    elif len(methods) > 1:
        note(f"note: these rows mix the jobs of {', '.join(methods)}; {_FAIR}")
