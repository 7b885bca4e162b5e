"""Filters as SQL, each with the index that lists the jobs which meet it."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Integer, and_, exists, func, select, true

from ..encoding.text import KEY_LENGTH
from ..models import Batch, Job, Tag
from .filters import Filters, Range

JOBS = Job.__table__.c
_TAGS = Tag.__table__.c
_LARGEST_INTEGER = 2**31 - 1
_LAST_CHARACTER = "\U0010ffff"


class Criterion(NamedTuple):
    condition: ColumnElement[bool]
    column: ColumnElement[Any] | None = None
    """The column whose index serves it, if any does."""
    seek: ColumnElement[bool] = true()
    """What to look for in that index. It may admit more jobs than ``condition``."""
    is_one_value: bool = False
    """Then the index has the jobs in the order of their ids."""

    @property
    def is_tag(self) -> bool:
        return self.column is _TAGS.value


def on_column(column: ColumnElement[Any], test: ColumnElement[bool], one_value: bool) -> Criterion:
    return Criterion(test, column, test, one_value)


def criteria_for(
    connection: Connection, batch: int | Sequence[int] | None, filters: Filters
) -> list[Criterion]:
    batches = [batch] if isinstance(batch, int) else batch
    found = [] if batches is None else [_among(JOBS.batch_id, batches)]
    for key, values in filters.choices.items():
        found.append(_among(JOBS[key], values))
    found += (_within(JOBS[key], span) for key, span in filters.ranges.items())
    if period := filters.ranges.get("submitted_at"):
        found.append(_ids_submitted(connection, period))
    if filters.name is not None:
        found.append(_named(filters.name, connection.dialect.name))
    return [*found, *_tagged(filters)]


def _among(column: ColumnElement[Any], values: Sequence[object]) -> Criterion:
    # Told of one value, PostgreSQL drops the column from ORDER BY and may leave its index.
    is_one = len(values) == 1
    return on_column(column, column.in_([*values] * (2 if is_one else 1)), is_one)


def _within(column: ColumnElement[Any], span: Range) -> Criterion:
    low, high = span
    if isinstance(column.type, Integer):  # PostgreSQL would not use the index for a float
        low = None if low is None else _clamped(math.ceil(low))
        high = None if high is None else _clamped(math.floor(high))
    if low is not None and low == high:
        return _among(column, [low])
    above = column.is_not(None) if low is None else column >= low
    return on_column(column, above if high is None else and_(above, column <= high), False)


def _ids_submitted(connection: Connection, period: Range) -> Criterion:
    """Bound the ids, so that a walk by id can begin at the period.

    Batches are stored one at a time, each with one time for all its jobs.
    """
    batches = Batch.__table__.c
    first, last = connection.execute(
        select(func.min(batches.id), func.max(batches.id)).where(
            _within(batches.submitted_at, period).condition
        )
    ).one()
    ids = select(JOBS.id).limit(1)
    low = ids.where(JOBS.batch_id >= (first or 0)).order_by(JOBS.batch_id, JOBS.id)
    high = ids.where(JOBS.batch_id <= (last or 0)).order_by(JOBS.batch_id.desc(), JOBS.id.desc())
    test = JOBS.id.between(connection.scalar(low) or 0, connection.scalar(high) or 0)
    return on_column(JOBS.id, test, False)


def _clamped(number: int) -> int:
    return max(-1, min(number, _LARGEST_INTEGER))


def _named(pattern: str, dialect: str) -> Criterion:
    """Only ``*`` and ``?`` are wild, and letter case counts, on both databases."""
    test: ColumnElement[bool]
    if dialect == "sqlite":
        test = JOBS.name.bool_op("GLOB")(pattern.replace("[", "[[]"))
    else:
        escaped = re.sub("[/%_]", r"/\g<0>", pattern)
        test = JOBS.name.like(escaped.replace("*", "%").replace("?", "_"), escape="/")
    prefix = re.split("[*?]", pattern)[0][:KEY_LENGTH]
    if not prefix:
        return Criterion(test)
    seek = and_(JOBS.name_key >= prefix, JOBS.name_key <= prefix.ljust(KEY_LENGTH, _LAST_CHARACTER))
    return Criterion(and_(seek, test), JOBS.name_key, seek)


def _tagged(filters: Filters) -> Iterator[Criterion]:
    for key, values in filters.tags.items():
        seek = and_(_TAGS.key == key, _among(_TAGS.value, values).seek if values else true())
        test = exists().where(_TAGS.job_id == JOBS.id, seek).correlate(Job)
        yield Criterion(test, _TAGS.value, seek, len(values) == 1)
