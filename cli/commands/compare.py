"""``stackmst compare``: two batches, methods or jobs side by side."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core.errors import InputError
from ...core.options import Method
from ..flags.options import FormatOption, OutputOption
from ..render.output import Format, Row, choose_format, note, write_rows
from ..render.text import counted

if TYPE_CHECKING:
    from ...db.queries.comparison import Side

_ROWS_AHEAD = 1000


class Pairing(StrEnum):
    CONTENT = "content"
    NAME = "name"


def compare(
    a: Annotated[str, typer.Argument(metavar="BATCH_A", help="A batch's id or name, or 'last'.")],
    b: Annotated[
        str | None, typer.Argument(metavar="[BATCH_B]", help="The batch to set beside it.")
    ] = None,
    changed: Annotated[
        bool, typer.Option("--changed", help="Only instances whose status or profit differs.")
    ] = False,
    by: Annotated[
        Pairing, typer.Option(metavar="KEY", help="Pair jobs by content or by name.")
    ] = Pairing.CONTENT,
    prices: Annotated[
        bool, typer.Option("--prices", help="One row for each blue edge whose price differs.")
    ] = False,
    methods: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The requested method of each side. One batch will do."),
    ] = None,
    jobs: Annotated[
        bool, typer.Option("--jobs", help="Take the arguments as the ids of two jobs.")
    ] = False,
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Set two batches side by side, on the instances that they share.

    Instances are paired by their content, whatever their names. To compare two versions of a
    network, pair them by name.

    Examples:
        stackmst compare 1 2
        stackmst compare 1 last --changed --output changes.csv
        stackmst compare 1 2 --by name --prices
        stackmst compare 1 2 --jobs --prices
    """
    from ...db.queries.comparison import paired_jobs
    from ...db.queries.records import snapshot
    from ...worker.service import Service

    format, tally = choose_format(format, output), _Tally()
    if b is None and not methods:
        raise InputError("name two batches, or two --methods; 'stackmst rank' compares scenarios")
    if jobs and methods:
        raise InputError("give --jobs or --methods, not both")
    with Service() as service, snapshot(service.database) as connection:
        references = a, b or a
        if jobs:
            sides = _jobs(connection, references)
        else:
            sides = _batches(connection, map(service.find_batch, references), methods)
        rows = tally.counting(paired_jobs(connection, *sides, None if jobs else by))
        wanted = (row for row in rows if not changed or _differs(row))
        if prices:
            _write_prices(connection, wanted, format, output)
        else:
            earned = "profit" if _any_profit(connection, sides) else "revenue"
            _write_pairs(wanted, earned, format, output)
        if not jobs:
            _conclude(connection, sides, by, tally)


def _jobs(connection: Any, references: Iterable[str]) -> tuple["Side", "Side"]:
    from ...db.queries.comparison import Side
    from ...db.queries.records import job_record

    for text in references:
        if not text.isdecimal():
            raise InputError(f"{text!r} is not a job's id")
    a, b = (Side(job=job_record(connection, int(text))["job"]) for text in references)
    return a, b


def _batches(connection: Any, batches: Iterable[int], methods: str | None) -> tuple["Side", "Side"]:
    from ...db.queries.comparison import Side
    from ...db.queries.experiments import requested_methods
    from ...db.queries.filters import words

    wanted = [*words(methods.lower())] if methods else [None, None]
    if len(wanted) != 2:
        raise InputError(f"--methods takes one for each side, as in sp,milp, not {methods!r}")
    a, b = map(Side, batches, wanted)
    for side in a, b:
        if side.method and side.method not in (known := requested_methods(connection, side.batch)):
            raise InputError(f"batch {side.batch} has no {side.method}, only {', '.join(known)}")
    return a, b


def _any_profit(connection: Any, sides: Iterable["Side"]) -> bool:
    from ...db.batches import any_operating_costs
    from ...db.queries.records import job_record

    return any(
        job_record(connection, side.job)["objective"] == "profit"
        if side.job
        else any_operating_costs(connection, side.batch)
        for side in sides
    )


def _differs(row: Row) -> bool:
    return any(row[f"{name}_a"] != row[f"{name}_b"] for name in ("status", "profit"))


def _write_pairs(rows: Iterable[Row], earned: str, format: Format, output: Path | None) -> None:
    from ...db.queries.comparison import COMPARISON_FIELDS
    from ..render.changes import signed

    columns: Sequence[str] = COMPARISON_FIELDS
    if format.is_table:
        rows = ({**row, "change": signed(row["change"])} for row in rows)
        columns = (
            *("name", "status_a", "status_b", f"{earned}_a", f"{earned}_b", "better"),
            *("seconds_a", "seconds_b", "change"),
        )
    write_rows(rows, format, output, columns=columns, spare=["better", "change"])


def _write_prices(
    connection: Any, pairs: Iterable[Row], format: Format, output: Path | None
) -> None:
    from ...core.scenarios.differences import PRICE_CHANGE_FIELDS, changed_prices
    from ...db.queries.records import job_record
    from ..render.changes import signed

    counts: Counter[str] = Counter()

    def rows() -> Iterator[Row]:
        for pair in pairs:
            if pair["change"] is None:
                counts["unpriced"] += 1
                continue
            jobs = {name: pair[name] for name in ("job_a", "job_b")}
            for row in changed_prices(
                *(job_record(connection, job)["prices"] for job in jobs.values())
            ):
                counts["changed"] += 1
                shown = {"change": signed(row["change"])} if format.is_table else {}
                yield {"name": pair["name"], **row, **shown, **jobs}

    columns, found = ["name", *PRICE_CHANGE_FIELDS, "job_a", "job_b"], rows()
    if format.is_table:
        first = list(islice(found, _ROWS_AHEAD))
        may_have_ids = len(first) == _ROWS_AHEAD or any(row["id"] is not None for row in first)
        columns, found = columns[: -2 if may_have_ids else -3], chain(first, found)
    write_rows(found, format, output, columns=columns, spare=["edge_b", "name"])
    note(f"{counted(counts['changed'], 'price')} changed")
    if counts["unpriced"]:
        note(f"skipped {counted(counts['unpriced'], 'pair')} in which a job has no prices")


def _conclude(connection: Any, sides: tuple["Side", "Side"], by: Pairing, tally: "_Tally") -> None:
    from ...db.queries.comparison import count_pairs, count_side
    from ...db.queries.experiments import requested_methods

    noun = "instance" if by is Pairing.CONTENT else "name"
    is_one_batch = sides[0].batch == sides[1].batch
    note(f"{counted(tally.shared, noun)} {'on both sides' if is_one_batch else 'in both batches'}")
    hints = []
    for letter, side in zip("ab", sides, strict=True):
        jobs, distinct = count_side(connection, side, by)
        if not tally.shared:
            continue
        note(f"{letter} is {side}: {tally.summary(letter, distinct - tally.shared)}")
        if jobs > distinct and not side.method and requested_methods(connection, side.batch)[1:]:
            hints.append(f"{side} has several methods, and the first counts; --methods chooses")
        elif jobs > distinct and by is Pairing.NAME:
            hints.append(f"{side} repeats names, and the first job of each counts")
    other = Pairing.NAME if by is Pairing.CONTENT else Pairing.CONTENT
    if (pairs := count_pairs(connection, *sides, other)) > tally.shared and (
        other is Pairing.NAME or not tally.shared
    ):
        hints.append(f"--by {other} finds {counted(pairs, 'pair')}")
    elif not tally.shared:
        hints.append("no content or name is shared; give equal names for --by name, or use --jobs")
    for hint in dict.fromkeys(hints):
        note(f"note: {hint}")


class _Tally:
    def __init__(self) -> None:
        self.shared = 0
        self._counts: Counter[tuple[str, str]] = Counter()
        self._seconds = {"a": 0.0, "b": 0.0}

    def counting(self, rows: Iterable[Row]) -> Iterator[Row]:
        from ...db.queries.experiments import PROVED

        for row in rows:
            self.shared += 1
            both_solved = None not in (row["seconds_a"], row["seconds_b"])
            for side in "ab":
                self._counts[side, "proved"] += row[f"status_{side}"] in PROVED
                self._counts[side, "better"] += row["better"] == side
                self._counts[side, "searched"] += row[f"method_{side}"] == Method.LOCAL_SEARCH
                self._counts[side, "reused"] += row[f"reused_from_{side}"] is not None
                self._seconds[side] += row[f"seconds_{side}"] if both_solved else 0
            yield row

    def summary(self, side: str, alone: int) -> str:
        keys = "proved", "better", "searched", "reused"
        proved, better, searched, reused = (self._counts[side, key] for key in keys)
        parts = [
            f"{proved:,} proved",
            f"earns more on {better:,}",
            f"{searched:,} with the prices of {Method.LOCAL_SEARCH}" if searched else "",
            f"{self._seconds[side]:,.3f} s on those that both solved",
            f"{reused:,} reused with their first time (see --force)" if reused else "",
            f"{alone:,} only here" if alone else "",
        ]
        return ", ".join(filter(None, parts))
