"""Delete jobs with all that only they need: some at once, or old batches in small steps."""

import time
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from itertools import accumulate
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, select, update
from sqlalchemy.orm import aliased

from ..batches import is_finished
from ..database import Database, Lock, now
from ..models import Batch, Chunk, Job, StoredInstance
from . import checkpoints, studies
from .chunks import drop_empty
from .control import Selection, job_slices, stop_reconciling

_STEP_JOBS, _STEP_EDGES = 250, 200_000
_LONGEST_AGE = 1000 * 365 * 86_400


class OldBatch(NamedTuple):
    batch: int
    name: str | None
    owner: str | None
    jobs: int
    finished_at: datetime


def delete_jobs(database: Database, selection: Selection) -> int:
    """Delete jobs with their results, and any batch or instance left unused. Count the jobs."""
    with database.write(Lock.EVERYTHING) as connection:
        stop_reconciling(connection, selection)
        count = _remove(connection, selection)
        drop_empty(connection, Chunk.batch_id.in_(selection.batches))
        size = select(func.count(Job.id)).where(Job.batch_id == Batch.id).scalar_subquery()
        connection.execute(update(Batch).where(Batch.id.in_(selection.batches)).values(size=size))
        _remove_empty(connection, selection.batches)
    return count


def old_batches(connection: Connection, seconds: float, owner: str | None) -> list[OldBatch]:
    """List the batches whose last job ended at least that long ago, of one owner or of all."""
    cutoff = now(connection) - timedelta(seconds=min(seconds, _LONGEST_AGE))
    # As an expression, it cannot tempt a planner away from the batch's index.
    last_end = func.max(func.coalesce(Job.finished_at, Job.submitted_at))
    ended = select(last_end).where(Job.batch_id == Batch.id).scalar_subquery()
    query = select(Batch.id, Batch.name, Batch.owner, Batch.size, ended).order_by(Batch.id)
    query = query.where(Batch.submitted_at <= cutoff, Batch.id.not_in(select(Chunk.batch_id)))
    rows = connection.execute(query.where(Batch.owner == owner) if owner else query)
    return [
        OldBatch(batch, name, whose or None, jobs, end)
        for batch, name, whose, jobs, end in rows
        if end and end <= cutoff
    ]


def delete_in_steps(database: Database, old: OldBatch) -> int:
    """Count the jobs that were deleted. A retry since the batch was listed keeps the rest.

    Workers wait only for one step, and have at least half of the time.
    """
    retried = select(Job.id).where(Job.batch_id == old.batch, Job.queued_at > old.finished_at)
    with database.read() as connection:
        if connection.scalar(retried.limit(1)):
            return 0
    # The last go first, so that no scenario outlives its unchanged network.
    newest = select(Job.id, Job.edges).where(Job.batch_id == old.batch)
    newest = newest.order_by(Job.batch_id.desc(), Job.id.desc()).limit(_STEP_JOBS)
    count, is_left = 0, True
    while is_left:
        with database.write(Lock.EVERYTHING) as connection:
            began, rows = time.monotonic(), connection.execute(newest).all()
            if not rows or not is_finished(connection, old.batch):
                break
            fitting = sum(total <= _STEP_EDGES for total in accumulate(row.edges for row in rows))
            jobs = [row.id for row in rows[: max(1, fitting)]]
            count += _remove(connection, Selection([old.batch], jobs))
            smaller = update(Batch).where(Batch.id == old.batch)
            connection.execute(smaller.values(size=Batch.size - len(jobs)))
            is_left = not _remove_empty(connection, [old.batch])
        time.sleep(time.monotonic() - began)
    return count


def _remove(connection: Connection, selection: Selection) -> int:
    studies.release(connection, select(Job.id).where(selection.condition))
    count = 0
    for jobs in job_slices(connection, selection.condition, Job.instance_id):
        ids, instances = zip(*jobs, strict=True)
        connection.execute(delete(Job).where(Job.id.in_(ids)))
        _remove_unused(connection, instances)
        count += len(jobs)
    checkpoints.discard_unused_bases(connection)
    return count


def _remove_empty(connection: Connection, batches: Sequence[int]) -> int:
    return connection.execute(delete(Batch).where(Batch.id.in_(batches), Batch.size == 0)).rowcount


def _remove_unused(connection: Connection, instances: Collection[int]) -> None:
    """Delete those that no job and no patch needs, and then their bases likewise."""
    patch, listed = aliased(StoredInstance), StoredInstance.id.in_(instances)
    bases = set(connection.scalars(select(StoredInstance.base_id).where(listed)))
    has_job = select(Job.id).where(Job.instance_id == StoredInstance.id).exists()
    has_patch = select(patch.id).where(patch.base_id == StoredInstance.id).exists()
    for which in listed, StoredInstance.id.in_(bases - {None}):
        connection.execute(delete(StoredInstance).where(which, ~has_job, ~has_patch))
