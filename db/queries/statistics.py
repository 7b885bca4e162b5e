"""Counts, times and the quality of the answers, for groups of jobs."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, case, select

from ...core.options import Method, Options
from ...core.scenarios.differences import game_of
from ...core.solution import Status
from ..models import Batch, State
from .criteria import JOBS, criteria_for
from .experiments import PROVED, best_profits, shortfall
from .fields import FIELDS, checked, sort_column
from .filters import Filters
from .paging import stream

_AS_THEY_ARE = (
    *("batch", "name", "state", "status", "requested_method", "method", "width", "worker"),
    *("attempts", "objective"),
)
_FROM_OPTIONS = "seed", "undercut"
_BY_MAGNITUDE = "vertices", "edges", "blue_edges", "revenue", "gap", "seconds", "profit"
_PERCENTILES = {"p50_seconds": 50, "p90_seconds": 90, "p99_seconds": 99, "max_seconds": 100}

STATISTICS = (
    *("jobs", "done", "failed", "cancelled", "optimal", "feasible", "unbounded", "proved_share"),
    *(*_PERCENTILES, "total_seconds"),
    *("sgm_seconds", "mean_gap", "max_gap", "mean_shortfall", "max_shortfall", "best_share"),
)
LATER_STATISTICS = ("by_local_search",)
"""An output has these after the batch's name, which follows the others."""


class _Magnitude(NamedTuple):
    """The numbers from a power of ten to just under the next."""

    power: float

    def __str__(self) -> str:
        if self.power == -math.inf:
            return "0"
        low, high = (f"{Decimal(10) ** int(self.power + step):f}" for step in (0, 1))
        return f"{low} to <{high}"


@dataclass
class _Group:
    """A proved job has neither gap nor shortfall, so only the others' are listed."""

    counts: Counter[str | None] = field(default_factory=Counter)
    seconds: "array[float]" = field(default_factory=lambda: array("d"))
    failed_limits: list[float] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)
    shortfalls: list[float] = field(default_factory=list)

    def summary(self, shift: float) -> dict[str, Any]:
        counts = self.counts
        jobs, proved = (sum(counts[each] for each in kinds) for kinds in (State, PROVED))
        times: list[Any] = [None] * len(_PERCENTILES)
        if self.seconds:
            times = np.percentile(self.seconds, list(_PERCENTILES.values())).tolist()
        summary: dict[str, Any] = {
            **{name: counts[name] for name in (*STATISTICS, *LATER_STATISTICS)},
            "jobs": jobs,
            "proved_share": proved / jobs,
            **dict(zip(_PERCENTILES, times, strict=True)),
            "total_seconds": math.fsum(self.seconds),
            # Left out, failures would make a method look the faster the more often it fails.
            "sgm_seconds": shifted_geometric_mean([*self.seconds, *self.failed_limits], shift),
            "best_share": (proved + self.shortfalls.count(0)) / jobs,
        }
        priced = counts[Status.OPTIMAL] + counts[Status.FEASIBLE]
        for name, shares in ("gap", self.gaps), ("shortfall", self.shortfalls):
            summary[f"mean_{name}"] = math.fsum(shares) / priced if priced else None
            summary[f"max_{name}"] = max(shares, default=0.0) if priced else None
        return summary


def shifted_geometric_mean(times: Sequence[float], shift: float) -> float | None:
    """Return the geometric mean of ``time + shift``, less the shift.

    >>> round(shifted_geometric_mean([1, 7], 1), 9)
    3.0
    """
    if not times:
        return None
    return float(shift * np.expm1(np.log1p(np.asarray(times) / shift).mean()))


def group_statistics(
    connection: Connection,
    batch: int | Sequence[int] | None,
    filters: Filters,
    by: Iterable[str],
    shift: float = 1,
) -> list[dict[str, Any]]:
    """Return a row for each group. Percentiles are exact, which SQLite cannot do itself."""
    known = *_AS_THEY_ARE, *_BY_MAGNITUDE, "date", *_FROM_OPTIONS
    names = [checked(name, known, "field to group by") for name in by]
    columns = list(map(_column, names))
    rounders = [_rounder(name) for name in names]
    conditions = [each.condition for each in criteria_for(connection, batch, filters)]
    best = best_profits(connection, conditions)
    is_unproved = (JOBS.status == Status.FEASIBLE) | (JOBS.state == State.FAILED)
    facts = JOBS.state, JOBS.status, JOBS.seconds, JOBS.gap, JOBS.profit, JOBS.instance_id
    is_own = JOBS.requested_method.in_((Method.AUTO.value, Method.LOCAL_SEARCH.value))
    is_borrowed = (JOBS.method == Method.LOCAL_SEARCH.value) & ~is_own
    query = select(*facts, is_borrowed, case((is_unproved, JOBS.options)), *columns)

    groups: defaultdict[tuple[Any, ...], _Group] = defaultdict(_Group)
    options: Options
    for state, status, seconds, gap, profit, instance, borrowed, options, *values in stream(
        connection, query.where(*conditions)
    ):
        key = (
            value if value is None or rounded is None else rounded(value)
            for rounded, value in zip(rounders, values, strict=True)
        )
        group = groups[tuple(key)]
        group.counts[state] += 1
        if status is not None:
            group.counts[status] += 1
            group.counts["by_local_search"] += borrowed
            group.seconds.append(seconds)
        if status == Status.FEASIBLE:
            group.gaps.append(gap)
            group.shortfalls.append(shortfall(profit, best[instance, *game_of(options)]))
        elif state == State.FAILED:
            group.failed_limits.append(options.time_limit)
    rows: list[dict[str, Any]] = [
        dict(zip(names, map(_label, key), strict=True)) | groups[key].summary(shift)
        for key in sorted(groups, key=lambda key: [*map(_rank, key)])
    ]
    if "batch" in names:
        batch_names = dict(connection.execute(select(Batch.id, Batch.name)).all())
        rows = [row | {"batch_name": batch_names[row["batch"]]} for row in rows]
    return rows


def _column(name: str) -> ColumnElement[Any]:
    if name in _FROM_OPTIONS:
        return JOBS.options
    return sort_column("submitted_at" if name == "date" else name)


def _rounder(name: str) -> Callable[[Any], Any] | None:
    if name in _FROM_OPTIONS:
        return FIELDS[name].combine
    if name == "date":
        return lambda moment: str(moment.astimezone().date())
    if name in _BY_MAGNITUDE:
        return lambda number: _Magnitude(Decimal(str(number)).adjusted() if number else -math.inf)
    return None


def _label(value: object) -> object:
    return str(value) if isinstance(value, _Magnitude) else value


def _rank(value: Any) -> tuple[int, Any]:
    """Order numbers as numbers, also where a tag holds them as text. Missing values go last."""
    if not isinstance(value, str):
        return (2, 0) if value is None else (0, value)
    try:
        return (0, number) if (number := Decimal(value)).is_finite() else (1, value)
    except InvalidOperation:
        return 1, value
