"""The transitions that people ask for: cancel, retry and a new priority."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, func, insert, literal, or_, select, update
from sqlalchemy import delete as delete_from

from ...core.errors import InputError
from ...core.options import Options, parse_duration
from ...core.scenarios.differences import game_of
from ..columns import LARGEST_ID, AnyText, Moment
from ..database import Database, Lock, now
from ..models import (
    SUMMARY,
    Batch,
    Chunk,
    EndedAttempt,
    Job,
    Result,
    State,
)
from . import checkpoints, turns
from .chunks import drop_empty, requeue

RETRYABLE: dict[str, ColumnElement[bool]] = {
    "failed": Job.state == State.FAILED,
    "cancelled": Job.state == State.CANCELLED,
    "unproved": Job.status == "feasible",
    "unbounded": Job.status == "unbounded",
}

_SLICE = 5000
_LARGEST_PRIORITY = 1_000_000


@dataclass(frozen=True)
class Selection:
    """A whole batch, or some jobs."""

    batches: Sequence[int]
    jobs: Sequence[int] | None

    @classmethod
    def find(cls, connection: Connection, named: int | None, jobs: Collection[int]) -> "Selection":
        """Check that the jobs exist. If a batch is ``named`` too, they must be in it."""
        if named is None and not jobs:
            raise InputError("name a batch, or jobs with --job")
        if named and not jobs:
            return cls([named], None)
        if len(jobs) > _SLICE:
            raise InputError(f"name at most {_SLICE:,} jobs at once, or their batch")
        possible = [job for job in jobs if 0 < job <= LARGEST_ID]
        query = select(Job.id, Job.batch_id).where(Job.id.in_(possible))
        batch_of = dict(connection.execute(query).all())
        for job in jobs:
            if job not in batch_of or named not in (None, batch_of[job]):
                raise InputError(f"there is no job {job}" + (f" in batch {named}" if named else ""))
        return cls(sorted(set(batch_of.values())), sorted(batch_of))

    @property
    def condition(self) -> ColumnElement[bool]:
        return Job.batch_id.in_(self.batches) if self.jobs is None else Job.id.in_(self.jobs)

    def count(self, connection: Connection) -> int:
        return connection.execute(select(func.count(Job.id)).where(self.condition)).scalar_one()


def cancel(database: Database, selection: Selection) -> int:
    """Cancel the unfinished jobs, and count them. Workers notice, and stop solving."""
    with database.write(Lock.QUEUE) as connection:
        moment = now(connection)
        running = (
            select(Job.id, Job.attempts, Chunk.worker, Chunk.pid, Job.started_at)
            .add_columns(literal(moment, Moment), literal(State.CANCELLED.value, AnyText))
            .join(Chunk)
            .where(selection.condition, Job.state == State.RUNNING)
        )
        names = "job_id", "number", "worker", "pid", "started_at", "finished_at", "outcome"
        connection.execute(insert(EndedAttempt).from_select(names, running))
        cancelled = connection.execute(
            update(Job)
            .where(selection.condition, Job.chunk_id.is_not(None))
            .values(state=State.CANCELLED, chunk_id=None, finished_at=moment)
        )
        stop_reconciling(connection, selection)
        drop_empty(connection, Chunk.batch_id.in_(selection.batches))
        return cancelled.rowcount


def default_kinds(changes: Mapping[str, Any]) -> list[str]:
    """Name what a retry takes unless it is told. Only a price cap helps an unbounded job."""
    capped = changes.get("max_price") is not None
    return [kind for kind in RETRYABLE if kind != "unbounded" or capped]


def retry(
    database: Database,
    selection: Selection,
    kinds: Collection[str],
    changes: Mapping[str, Any],
    from_scratch: bool = False,
    total_time_limit: float | str | None = None,
) -> int:
    """Queue finished jobs of these kinds again, with ``changes`` to their options. Count them.

    Each starts from its best answer, unless that is not wanted or was for another game. Its
    total time starts afresh, and a new limit of 0 stands for none.
    """
    Options.parse(**changes)  # a bad value is an error even if no job matches
    wanted = and_(selection.condition, or_(*(RETRYABLE[kind] for kind in kinds)))
    cleared = "finished_at", "error", "reused_from", *SUMMARY
    fresh: dict[str, Any] = dict.fromkeys(cleared) | {"losses": 0, "spent_seconds": 0}
    if total_time_limit is not None:
        fresh["total_time_limit"] = total_seconds(total_time_limit) or None
    count = 0
    with database.write(Lock.EVERYTHING) as connection:
        fresh["queued_at"] = now(connection)
        groups = connection.execute(select(Job.batch_id, Job.options).where(wanted).distinct())
        for batch, before in groups.all():
            turns.rejoin(connection, batch, fresh["queued_at"])
            after = Options.parse(**{**asdict(before), **changes})
            group = and_(wanted, Job.batch_id == batch, Job.options == before)
            for jobs in job_slices(connection, group, Job.edges):
                ids = [job for job, _ in jobs]
                if from_scratch or game_of(after) != game_of(before):
                    checkpoints.discard(connection, ids)
                else:
                    checkpoints.keep_results(connection, ids)
                connection.execute(delete_from(Result).where(Result.job_id.in_(ids)))
                requeue(connection, batch, jobs, options=after, **fresh)
                count += len(jobs)
        checkpoints.discard_unused_bases(connection)
    return count


def set_priority(database: Database, batch: int, priority: int) -> None:
    """It holds for the jobs that wait, and for those that are queued again later."""
    check_priority(priority)
    with database.write(Lock.QUEUE) as connection:
        connection.execute(update(Batch).where(Batch.id == batch).values(priority=priority))
        connection.execute(update(Chunk).where(Chunk.batch_id == batch).values(priority=priority))


def check_priority(priority: int) -> None:
    if not isinstance(priority, int) or abs(priority) > _LARGEST_PRIORITY:
        raise InputError(f"priority {priority!r} is not a whole number within ±{_LARGEST_PRIORITY}")


def total_seconds(limit: float | str) -> float:
    if (seconds := parse_duration(limit, "total time limit")) == math.inf:
        raise InputError(f"total time limit {limit!r} is not a finite number of seconds")
    return seconds


def stop_reconciling(connection: Connection, selection: Selection) -> None:
    is_selected = select(Job.id).where(Job.id == Chunk.reconciles, selection.condition).exists()
    connection.execute(delete_from(Chunk).where(Chunk.reconciles.is_not(None), is_selected))


def job_slices(
    connection: Connection, condition: ColumnElement[bool], column: Any
) -> Iterator[Sequence[Any]]:
    """Yield the matching jobs as ``(id, column)``, a bounded number at a time."""
    query = select(Job.id, column).where(condition).order_by(Job.id).limit(_SLICE)
    last = 0
    while jobs := connection.execute(query.where(Job.id > last)).all():
        yield jobs
        last = jobs[-1].id
