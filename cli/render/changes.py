"""Changes in profit, and the ranking of scenarios by them, for people."""

from collections.abc import Sequence

from ...core.numeric.exact import Number, number_text
from .output import Row
from .table import Figure
from .text import display

_RANKED_APART = "base", "requested_method", "seed"


def signed(number: Number | None) -> Figure | None:
    return None if number is None else Figure(f"{'+' * (number > 0)}{number_text(number)}")


def _possible_change(row: Row) -> Figure | None:
    """Write the range that the bounds allow, if they leave any."""
    least, most = row["least_change"], row["most_change"]
    return None if least == most else Figure(f"{signed(least)} to {signed(most)}")


def ranking_table(rows: Sequence[Row]) -> tuple[list[Row], list[str]]:
    """Return the rows of ``rank`` as a table has them, and the columns that they call for."""
    shown: list[Row] = [
        {**row, "change": signed(row["change"]), "range": _possible_change(row)}
        | {"share": row["change_share"]}
        for row in rows
    ]
    earned = "profit" if any(row["objective"] == "profit" for row in rows) else "revenue"
    return shown, [
        *(name for name in _RANKED_APART if len({row[name] for row in rows}) > 1),
        *("rank", "job", "scenario", "status", earned, "change", "share"),
        *["range"] * any(row["range"] for row in shown),
        "at_base_prices",
    ]


def base_verdict(base: Row) -> str:
    """Say what the unchanged network earns, and how sure that is."""
    status, bound = base["status"] or base["state"], base["upper_bound"]
    if base["profit"] is None:
        return f"{status}, so no change can be told"
    of_bound = "" if bound in (None, base["profit"]) else f" of at most {display(bound)}"
    why = f"; {base['note']}" if base["note"] else ""
    return f"{base['objective']} {display(base['profit'])}{of_bound}, {status}{why}"
