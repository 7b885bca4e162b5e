"""Print a result's prices, in the same way for a stored job and for one just solved."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, compress
from pathlib import Path
from typing import Any, TextIO

from .output import Format, Row, note, write_rows
from .table import profit_beside_revenue, write_fields, write_table

PRICE_COLUMNS = "edge", "source", "target", "price", "sold"
PRICE_EXTRAS = "id", "operating_cost"
"""The last columns of prices, which only some instances have."""
SPARE_COLUMNS = "width", "method", "batch", "seconds"
FEW_PRICES = 60
"""A lone result with at most this many blue edges shows its prices unasked."""

_NEWEST_FIELDS = "profit", "best_profit", "objective", "undercut", "ties"


def summary_columns(with_profit: bool) -> list[str]:
    earnings = ("revenue", "profit") if with_profit else ("revenue",)
    return ["name", "status", *earnings, "upper_bound", "method", "width", "seconds"]


def newest_last(row: Row) -> dict[str, Any]:
    """Keep the fields of earlier releases in their places, in a row that was put together."""
    older = {name: value for name, value in row.items() if name not in _NEWEST_FIELDS}
    return older | {name: row[name] for name in _NEWEST_FIELDS if name in row}


def price_rows(records: Iterable[Row], leading: Sequence[str] = ()) -> Iterator[dict[str, Any]]:
    """Yield a row for each blue edge: the ``leading`` fields of its record, and the extras last."""
    for record in records:
        start, sold = {name: record[name] for name in leading}, set(record["witness"] or ())
        for entry in record["prices"] or ():
            row = {**start, **entry, "sold": entry["edge"] in sold}
            for name in PRICE_EXTRAS:
                if name in entry:
                    row[name] = row.pop(name)
            yield row


def write_prices(
    records: Iterable[Row],
    leading: Sequence[str],
    format: Format,
    output: Path | None,
    *,
    with_ids: bool,
    with_costs: bool,
) -> None:
    """Write ``--prices``. A header comes first, so the caller must know what the edges have."""
    rows: Iterable[Row] = price_rows(records, leading)
    if not with_ids and not format.is_json:
        rows = noting_late(rows, lambda row: "id" in row, "edge ids")
    if not with_costs and not format.is_json:
        rows = noting_late(rows, lambda row: "operating_cost" in row, "operating costs")
    extras = compress(PRICE_EXTRAS, (with_ids, with_costs))
    write_rows(rows, format, output, columns=[*leading, *PRICE_COLUMNS, *extras])


def noting_late(rows: Iterable[Row], has: Callable[[Row], object], what: str) -> Iterator[Row]:
    """Pass the rows on, and say so once if one ``has`` what the header was written without."""
    rest = iter(rows)
    for row in rest:
        yield row
        if has(row):
            note(f"note: only later instances have {what}, so they have no column; JSON has them")
            break
    yield from rest


def write_details(records: Iterable[Row], stream: TextIO, format: Format = Format.TABLE) -> None:
    """Write each record in full for a person: a field on each line, then its prices."""
    for position, record in enumerate(records):
        stream.write("\n" if position else "")
        write_facts(record, stream, format)
        write_section(price_rows([record]), stream, format)


def write_facts(record: Row, stream: TextIO, format: Format = Format.TABLE) -> None:
    facts = {name: value for name, value in record.items() if value not in (None, {})}
    repeats = ["best_revenue", "best_bound", "best_profit"] * bool(record.get("status"))
    repeats += ["profit", "best_profit"] * (record.get("objective") == "revenue")
    for name in "prices", "trace", "best", "objective", *repeats:
        facts.pop(name, None)
    facts = {name: facts[name] for name in profit_beside_revenue(facts)}
    blocks: list[Mapping[str, Any]] = facts.pop("blocks", [])
    kinds: Counter[str] = Counter()
    for block in blocks:
        kinds[block["method"] + ("" if block["proved"] else " without proof")] += block["blocks"]
    if kinds:
        facts["blocks"] = ", ".join(f"{count:,} by {kind}" for kind, count in kinds.items())
    write_fields(facts, stream, format)


def write_section(rows: Iterable[Row], stream: TextIO, format: Format = Format.TABLE) -> None:
    """Write a table after an empty line, or nothing if it has no rows."""
    rest = iter(rows)
    if first := next(rest, None):
        stream.write("\n")
        write_table(chain([first], rest), list(first), stream, format)
