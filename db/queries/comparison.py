"""Two sets of jobs side by side, paired by their instances or by their names."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Subquery, and_, func, select
from sqlalchemy.orm import aliased

from ...core.scenarios.differences import CHANGE_FIELDS, profit_change
from ..models import Job, Result, profit_of
from .criteria import JOBS
from .paging import stream

_PAIRED = "job", "status", "revenue", "upper_bound", "method", "seconds", "reused_from"
_KEYS = {"content": JOBS.instance_id, "name": JOBS.name}

COMPARISON_FIELDS = (
    *("name", "better", *(f"{name}_{side}" for name in _PAIRED for side in "ab")),
    *(*CHANGE_FIELDS, "profit_a", "profit_b"),
)


class Side(NamedTuple):
    """A batch, its jobs of one requested method, or one job."""

    batch: int | None = None
    method: str | None = None
    job: int | None = None

    @property
    def condition(self) -> ColumnElement[bool]:
        wanted = zip((JOBS.batch_id, JOBS.requested_method, JOBS.id), self, strict=True)
        return and_(*(column == value for column, value in wanted if value is not None))

    def __str__(self) -> str:
        if self.job is not None:
            return f"job {self.job}"
        return f"batch {self.batch}" + (f", method {self.method}" if self.method else "")


def paired_jobs(
    connection: Connection, a: Side, b: Side, by: str | None
) -> Iterator[dict[str, Any]]:
    """Yield a row for each content or name that both sides have, from its first job on each.

    A job without a result has its state for a status. ``better`` is the side with more profit.
    """
    pairs = _pairs(a, b, by)
    query = select().select_from(pairs).order_by(pairs.c.a)
    for side in "ab":
        job, result = aliased(Job), aliased(Result)
        columns = (
            *(job.id, func.coalesce(job.status, job.state), result.revenue, result.upper_bound),
            *(job.method, job.seconds, job.reused_from),
        )
        query = query.join(job, job.id == pairs.c[side]).outerjoin(result, result.job_id == job.id)
        query = query.add_columns(
            job.name.label(f"name_{side}"),
            profit_of(result).label(f"profit_{side}"),
            *(
                column.label(f"{name}_{side}")
                for name, column in zip(_PAIRED, columns, strict=True)
            ),
        )
    for row in stream(connection, query):
        change = profit_change(row.profit_a, row.upper_bound_a, row.profit_b, row.upper_bound_b)
        better = None if not change["change"] else "b" if change["change"] > 0 else "a"
        found = row._asdict() | change | {"name": row.name_a, "better": better}
        yield {name: found[name] for name in COMPARISON_FIELDS}


def count_pairs(connection: Connection, a: Side, b: Side, by: str) -> int:
    return connection.execute(select(func.count()).select_from(_pairs(a, b, by))).scalar_one()


def count_side(connection: Connection, side: Side, by: str) -> tuple[int, int]:
    """Return how many jobs a side has, and how many distinct contents or names."""
    query = select(func.count(), func.count(_KEYS[by].distinct())).where(side.condition)
    jobs, distinct = connection.execute(query).one()
    return jobs, distinct


def _pairs(a: Side, b: Side, by: str | None) -> Subquery:
    first_a, first_b = (func.min(JOBS.id).filter(side.condition) for side in (a, b))
    query = select(first_a.label("a"), first_b.label("b")).where(a.condition | b.condition)
    if by is not None:
        query = query.group_by(_KEYS[by]).having(first_a.is_not(None), first_b.is_not(None))
    return query.subquery()
