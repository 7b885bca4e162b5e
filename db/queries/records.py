"""Stored results as plain dictionaries, in bounded memory."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, select

from ...core.errors import InputError
from ...core.instance import Instance
from ...core.numeric.exact import relative_gap
from ..columns import LARGEST_ID
from ..database import Database
from ..edge_ids import add_ids, load_ids, note_with_id
from ..encoding.content import decode
from ..instances import Contents
from ..models import Batch, Checkpoint, EndedAttempt, Job, Result
from ..queue.control import Selection
from .criteria import JOBS, criteria_for
from .fields import (
    FULL_FIELDS,
    LATER_FIELDS,
    LONG_FIELDS,
    RECORD_FIELDS,
    field_named,
    field_names,
    sort_column,
)
from .filters import Filters
from .paging import SortKey, matching_jobs, stream

_SLICE_JOBS = 500
_SLICE_EDGES = 100_000


@contextmanager
def snapshot(database: Database) -> Iterator[Connection]:
    """Lend a connection whose queries all see the same moment, while workers go on writing."""
    with database.read() as connection:
        if database.is_sqlite:
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


def find_records(
    connection: Connection,
    batch: int | None,
    filters: Filters,
    *,
    fields: Sequence[str] = RECORD_FIELDS,
    sort: str | Iterable[str] = (),
    limit: int | None = None,
    offset: int = 0,
) -> Generator[dict[str, Any]]:
    """Check the question at once, and return its answer as a stream."""
    for what, count in ("limit", limit or 0), ("offset", offset):
        if not 0 <= count < LARGEST_ID // 2:
            raise InputError(f"{what} {count} is not a count of rows")
    criteria, order = criteria_for(connection, batch, filters), _order(sort)
    reader = _Reader(fields)

    def records() -> Generator[dict[str, Any]]:
        end = None if limit is None else offset + limit
        with closing(matching_jobs(connection, criteria, order, end)) as jobs:
            for ids in _slices(islice(jobs, offset, None), reader.has_lists):
                yield from reader.read(connection, ids)

    return records()


def job_record(connection: Connection, job: int) -> dict[str, Any]:
    """Return all that is stored of one job's result."""
    ids = [job] if 0 < job <= LARGEST_ID else []
    for record in _FULL_READER.read(connection, ids):
        return record
    raise InputError(f"there is no job {job}; 'stackmst results' lists them")


def later_fields_last(record: dict[str, Any]) -> dict[str, Any]:
    """Keep what was added to a record, such as its attempts, in the place that it always had."""
    return dict(sorted(record.items(), key=lambda item: item[0] in LATER_FIELDS))


def best_known(record: dict[str, Any]) -> dict[str, Any]:
    """Return a full record in which a job that is not done has its best answer as its result."""
    if not (best := record["best"]):
        return record
    profit, bound = best["profit"], best["upper_bound"]
    gap = None if bound is None else relative_gap(profit, bound)
    status = "optimal" if profit == bound else "feasible"
    return {**record, **best, "status": status, "gap": gap}


def jobs_with_instances(
    connection: Connection, selection: Selection
) -> Iterator[tuple[dict[str, Any], Instance]]:
    """Yield the full record of each job, and its instance."""
    query = select(Job.id, Job.edges).where(selection.condition).order_by(Job.id)
    stored = Contents()
    for ids in _slices(stream(connection, query), by_size=True):
        contents = stored.of_jobs(connection, ids)
        edge_ids = load_ids(connection, ids)
        for record in _FULL_READER.read(connection, ids):
            job = record["job"]
            yield record, decode(contents[job], record["name"], record["tags"], edge_ids.get(job))


def job_attempts(connection: Connection, job: int) -> list[dict[str, Any]]:
    query = select(
        *(
            EndedAttempt.number.label("attempt"),
            EndedAttempt.outcome,
            EndedAttempt.worker,
            EndedAttempt.pid,
        ),
        *(EndedAttempt.started_at, EndedAttempt.finished_at, EndedAttempt.error),
    )
    rows = connection.execute(query.where(EndedAttempt.job_id == job).order_by(EndedAttempt.number))
    return [row._asdict() for row in rows]


class _Reader:
    """Reads some fields of jobs that are known by id."""

    def __init__(self, names: Sequence[str]) -> None:
        self.has_lists = not LONG_FIELDS.isdisjoint(names)
        self._parts = []
        columns: list[ColumnElement[Any]] = [JOBS.id, Result.__table__.c.unbounded_edge]
        for name in names:
            field = field_named(name)
            span = slice(len(columns), len(columns) + len(field.columns))
            self._parts.append((name, field.combine, span if field.combine else span.start))
            columns += field.columns
        source = select(*columns).select_from(Job).join(Batch).outerjoin(Result)
        source = source.outerjoin(Checkpoint)
        self._query = source.where(JOBS.id.in_(bindparam("ids", expanding=True)))

    def read(self, connection: Connection, ids: list[int]) -> Iterator[dict[str, Any]]:
        rows: dict[int, Any] = {
            row[0]: row for row in connection.execute(self._query, {"ids": ids})
        }
        named = [job for job, row in rows.items() if self.has_lists or row[1] is not None]
        edge_ids = load_ids(connection, named) if named else {}
        for row in filter(None, map(rows.get, ids)):
            record = {
                name: combine(*row[place]) if combine else row[place]
                for name, combine, place in self._parts
            }
            if row[0] in edge_ids:
                for answer in record, record.get("best") or {}:
                    add_ids(answer.get("prices"), edge_ids[row[0]])
                if row[1] is not None and record.get("note"):
                    record["note"] = note_with_id(record["note"], row[1], edge_ids[row[0]])
            yield record


_FULL_READER = _Reader(FULL_FIELDS)


def _order(sort: str | Iterable[str]) -> list[SortKey]:
    """Ties go by id, in the first key's direction, as its index has them."""
    keys = [SortKey(sort_column(name.lstrip("+-")), name[0] == "-") for name in field_names(sort)]
    keys.append(SortKey(JOBS.id, bool(keys) and keys[0].descending))
    return keys[: 1 + next(at for at, key in enumerate(keys) if key.column is JOBS.id)]


def _slices(jobs: Iterable[tuple[int, int]], by_size: bool) -> Iterator[list[int]]:
    ids: list[int] = []
    weight = 0
    for job, edges in jobs:
        ids.append(job)
        weight += edges
        if len(ids) == _SLICE_JOBS or (by_size and weight > _SLICE_EDGES):
            yield ids
            ids, weight = [], 0
    if ids:
        yield ids
