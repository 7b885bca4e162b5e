"""The transitions that people ask for: cancel, retry and delete."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, func, insert, literal, or_, select, update
from sqlalchemy import delete as delete_from
from sqlalchemy.orm import aliased

from ...core.errors import InputError
from ...core.options import Options
from ...core.scenarios.differences import game_of
from ..batches import find_batch
from ..columns import LARGEST_ID, AnyText, Moment
from ..database import Database, Lock, now
from ..models import (
    SUMMARY,
    BaseAnswer,
    Batch,
    Checkpoint,
    Chunk,
    EndedAttempt,
    Job,
    Result,
    State,
    StoredInstance,
)
from . import checkpoints, studies
from .chunks import drop_empty, requeue

RETRYABLE: dict[str, ColumnElement[bool]] = {
    "failed": Job.state == State.FAILED,
    "cancelled": Job.state == State.CANCELLED,
    "unproved": Job.status == "feasible",
    "unbounded": Job.status == "unbounded",
}

_SLICE = 5000


@dataclass(frozen=True)
class Selection:
    """A whole batch, or some jobs."""

    batches: Sequence[int]
    jobs: Sequence[int] | None

    @classmethod
    def find(
        cls, connection: Connection, batch: int | str | None, jobs: Collection[int] = ()
    ) -> "Selection":
        """Check that what was named exists. If both are named, the jobs must be in the batch."""
        if batch is None and not jobs:
            raise InputError("name a batch, or jobs with --job")
        named = None if batch is None else find_batch(connection, batch)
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
        _stop_reconciling(connection, selection)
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
    *,
    from_scratch: bool = False,
) -> int:
    """Queue finished jobs of these kinds again, with ``changes`` to their options. Count them.

    Each starts from its best answer, unless that is not wanted or was for another game.
    """
    Options.parse(**changes)  # a bad value is an error even if no job matches
    wanted = and_(selection.condition, or_(*(RETRYABLE[kind] for kind in kinds)))
    cleared = "finished_at", "error", "reused_from", *SUMMARY
    count = 0
    with database.write(Lock.EVERYTHING) as connection:
        fresh: dict[str, Any] = dict.fromkeys(cleared) | {"losses": 0, "queued_at": now(connection)}
        groups = connection.execute(select(Job.batch_id, Job.options).where(wanted).distinct())
        for batch, before in groups.all():
            after = Options.parse(**{**asdict(before), **changes})
            group = and_(wanted, Job.batch_id == batch, Job.options == before)
            for jobs in _slices(connection, group, Job.edges):
                ids = [job for job, _ in jobs]
                if from_scratch or game_of(after) != game_of(before):
                    checkpoints.discard(connection, ids)
                else:
                    checkpoints.keep_results(connection, ids)
                connection.execute(delete_from(Result).where(Result.job_id.in_(ids)))
                requeue(connection, batch, jobs, options=after, **fresh)
                count += len(jobs)
        _delete_unused_answers(connection)
    return count


def delete(database: Database, selection: Selection) -> int:
    """Delete jobs with their results, and any batch or instance left unused. Count the jobs."""
    count = 0
    with database.write(Lock.EVERYTHING) as connection:
        _stop_reconciling(connection, selection)
        studies.release(connection, select(Job.id).where(selection.condition))
        for jobs in _slices(connection, selection.condition, Job.instance_id):
            ids, instances = zip(*jobs, strict=True)
            connection.execute(delete_from(Job).where(Job.id.in_(ids)))
            _delete_unused(connection, instances)
            count += len(jobs)
        _delete_unused_answers(connection)
        drop_empty(connection, Chunk.batch_id.in_(selection.batches))
        size = select(func.count(Job.id)).where(Job.batch_id == Batch.id).scalar_subquery()
        touched = Batch.id.in_(selection.batches)
        connection.execute(update(Batch).where(touched).values(size=size))
        connection.execute(delete_from(Batch).where(touched, Batch.size == 0))
    return count


def _stop_reconciling(connection: Connection, selection: Selection) -> None:
    is_selected = select(Job.id).where(Job.id == Chunk.reconciles, selection.condition).exists()
    connection.execute(delete_from(Chunk).where(Chunk.reconciles.is_not(None), is_selected))


def _delete_unused(connection: Connection, instances: Collection[int]) -> None:
    """Delete those that no job and no patch needs, and then their bases likewise."""
    patch, listed = aliased(StoredInstance), StoredInstance.id.in_(instances)
    bases = set(connection.scalars(select(StoredInstance.base_id).where(listed)))
    has_job = select(Job.id).where(Job.instance_id == StoredInstance.id).exists()
    has_patch = select(patch.id).where(patch.base_id == StoredInstance.id).exists()
    for which in listed, StoredInstance.id.in_(bases - {None}):
        connection.execute(delete_from(StoredInstance).where(which, ~has_job, ~has_patch))


def _delete_unused_answers(connection: Connection) -> None:
    users = (
        select(table.job_id).where(table.base_answer == BaseAnswer.digest)
        for table in (Result, Checkpoint)
    )
    connection.execute(delete_from(BaseAnswer).where(*(~each.exists() for each in users)))


def _slices(
    connection: Connection, condition: ColumnElement[bool], column: Any
) -> Iterator[Sequence[Any]]:
    """Yield the matching jobs as ``(id, column)``, a bounded number at a time."""
    query = select(Job.id, column).where(condition).order_by(Job.id).limit(_SLICE)
    last = 0
    while jobs := connection.execute(query.where(Job.id > last)).all():
        yield jobs
        last = jobs[-1].id
