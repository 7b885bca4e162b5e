"""``stackmst verify``: replay the follower, or check a certificate."""

import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from ...core.errors import InputError
from ...core.options import Options
from ..certificates import checked_certificate, only_instance
from ..flags.inputs import ReadOptions, read_inputs, reading_flags, reading_note
from ..flags.options import FormatOption, MaxPriceOption, OutputOption, UndercutOption
from ..render.answers import FEW_PRICES, noting_late, price_rows, write_section
from ..render.output import Format, Row, choose_format, note, protect_inputs, write_rows
from ..render.text import counted

if TYPE_CHECKING:
    from ...core.formats.prices.offers import PriceList
    from ...core.instance import Instance

_COLUMNS = (
    *("name", "holds", "revenue", "claimed", "offered", "sold", "problem"),
    *("profit", "claimed_profit", "objective", "undercut", "revenue_after_cut", "profit_after_cut"),
)
_ROWS_AHEAD = 1000  # which choose a table's columns


class _Case(NamedTuple):
    job: int | None
    instance: "Instance"
    price_list: "PriceList"


@reading_flags
def verify(
    target: Annotated[
        str | None,
        typer.Argument(
            metavar="[BATCH | PATH]",
            help="A batch's id or name, or 'last'. With --prices or --certificate, a path.",
        ),
    ] = None,
    job: Annotated[
        list[int] | None,
        typer.Option("--job", "-j", metavar="JOB", help="A stored job. May be repeated."),
    ] = None,
    prices: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            readable=False,
            help="Your own prices: a table with edge,price, id,price or source,target,price; JSON;"
            " or what 'solve' or 'results' wrote.",
        ),
    ] = None,
    max_price: MaxPriceOption = None,
    format: FormatOption = None,
    output: OutputOption = None,
    undercut: UndercutOption = None,
    certificate: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            readable=False,
            help="The proof of a bound, from 'solve --certificate'. It is checked for PATH.",
        ),
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Replay the follower on stored results or on your own prices, or check a certificate.

    It says what the prices earn. It also checks any revenue, profit, witness, tree and bound that
    come with them, and exits with 1 if one does not hold, or if a sale is lost at the --undercut
    or at their own. Of a job that is not done, it checks the best answer so far.

    Examples:
        stackmst verify last
        stackmst verify --job 1
        stackmst verify network.csv --prices prices.csv --undercut 1%
        stackmst verify network.csv --certificate proof.json
    """
    format = choose_format(format, output)
    terms = Options.parse(max_price=max_price, undercut=undercut)
    if certificate:
        if target is None or job:
            raise InputError("with --certificate, name the instance's file, and no job")
        protect_inputs(output, [certificate, Path(target)])
        row = checked_certificate(
            certificate, only_instance(read_inputs([Path(target)], reading)), terms
        )
        if prices is None:
            write_rows([row], format, output, columns=list(row))
        if prices is None or not row["holds"]:
            raise typer.Exit(0 if row["holds"] else 1)
    if target is None and not job:
        raise InputError("name a batch, a job with --job, or a file with --prices")
    if prices is None:
        cases = _stored_cases(target, job or [])
    else:
        protect_inputs(output, [prices, Path(target or prices)])
        cases = _own_cases(target, job or [], prices, reading)
    columns = ["job", *_COLUMNS] if prices is None else list(_COLUMNS)
    with closing(cases):
        checked, wrong = _write((_replay(case, terms) for case in cases), columns, format, output)
    if wrong:
        note(f"{wrong:,} of {counted(checked, 'result')} did not hold")
    elif prices is None:
        note(f"the follower confirms {counted(checked, 'result')}")
    if wrong or not checked:
        raise typer.Exit(1)


def _stored_cases(batch: str | None, jobs: list[int]) -> Generator[_Case]:
    from ...core.formats.prices.offers import Offer, PriceList
    from ...db.queries.records import best_known, jobs_with_instances, snapshot
    from ...db.queue.control import Selection
    from ...worker.service import Service

    skipped = 0
    with Service() as service, snapshot(service.database) as connection:
        try:
            number = None if batch is None else service.find_batch(batch)
            selection = Selection.find(connection, number, jobs)
        except InputError:
            if batch and Path(batch).exists():
                raise InputError(f"{batch} is a file or folder, so give --prices for it") from None
            raise
        for stored, instance in jobs_with_instances(connection, selection):
            record = best_known(stored)
            if record["status"] is None:
                skipped += 1
                continue
            offers = [
                Offer("stored", entry["price"], entry["edge"]) for entry in record["prices"] or ()
            ]
            yield _Case(record["job"], instance, PriceList(None, offers, record))
    if skipped:
        note(f"skipped {counted(skipped, 'job')} without a result")


def _own_cases(
    path: str | None, jobs: list[int], prices: Path, reading: ReadOptions
) -> Generator[_Case]:
    from ...core.formats.prices.files import read_price_lists
    from ...core.formats.prices.offers import pair_lists

    if path and jobs:
        raise InputError("with --prices, name a file or --job, not both")
    lists = read_price_lists(prices, reading, reading_note)
    instances = read_inputs([Path(path)], reading) if path else _stored_instances(jobs)
    unpriced, strays = 0, []
    for instance, price_list in pair_lists(instances, lists):
        if instance and price_list:
            yield _Case(None, instance, price_list)
        elif price_list:
            strays.append(price_list.name)
        else:
            unpriced += 1
    if len(strays) == len(lists):
        raise InputError(f"{prices}: the prices are for other instances, such as {strays[0]!r}")
    if strays:
        note(f"skipped the prices of {counted(len(strays), 'other instance')}: {strays[0]!r}, …")
    if unpriced:
        note(f"skipped {counted(unpriced, 'instance')} without prices")


def _stored_instances(jobs: list[int]) -> list["Instance"]:
    from ...db.instances import load_instance
    from ...worker.service import Service

    with Service() as service, service.database.read() as connection:
        return [load_instance(connection, job) for job in jobs]


def _replay(case: _Case, terms: Options) -> dict[str, Any]:
    from ...core.checking.audit import verify

    instance = case.instance
    try:
        prices, claims, notes = case.price_list.match(instance)
    except InputError as error:
        raise InputError(f"prices of {instance.name}: {error}") from None
    for message in notes:
        reading_note(f"{instance.name}: {message}")
    result = claims | {"prices": prices}
    row = verify(instance, result, max_price=terms.max_price, undercut=terms.undercut)
    if unnamed := instance.blue_count - len(prices):
        note(f"note: {instance.name}: {counted(unnamed, 'blue edge')} not listed, so not offered")
    return row if case.job is None else {"job": case.job, **row}


def _write(
    rows: Iterator[Row], columns: list[str], format: Format, output: Path | None
) -> tuple[int, int]:
    """Return how many results there were, and how many of them did not hold."""
    first = list(islice(rows, 2))
    checked = wrong = 0

    def counting(rows: Iterable[Row]) -> Iterator[Row]:
        nonlocal checked, wrong
        for row in rows:
            checked, wrong = checked + 1, wrong + (not row["holds"])
            yield row if format.is_json else {name: row[name] for name in columns}

    shown = counting(chain(first, rows))
    if format.is_table:
        _write_table(shown, columns[: columns.index("revenue")], format, output)
    else:
        write_rows(shown, format, output, columns=columns)
    is_lone = len(first) == 1 and len(first[0]["prices"]) <= FEW_PRICES
    if is_lone and format.is_table and output is None:
        write_section(price_rows(first), sys.stdout, format)
    return checked, wrong


def _write_table(
    rows: Iterator[Row], leading: list[str], format: Format, output: Path | None
) -> None:
    first, rest = list(islice(rows, _ROWS_AHEAD)), rows
    columns = [*leading, "revenue", "claimed"]
    if any(row["objective"] == "profit" for row in first):
        columns.append("profit")
    else:
        rest = noting_late(rest, lambda row: row["objective"] == "profit", "profits")
    if any(row["undercut"] for row in first):
        columns += "undercut", "profit_after_cut" if "profit" in columns else "revenue_after_cut"
    columns += "offered", "sold", "problem"
    write_rows(chain(first, rest), format, output, columns=columns, spare=("offered", "claimed"))
