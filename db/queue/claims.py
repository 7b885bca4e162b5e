"""The transitions that workers make. Each is one transaction on one chunk.

    queued ──claim──► running ──settle──► done or failed
       ▲                 │
       └─────────────────┘  handed back, or lost (see ``losses``)

Every one first locks the chunk's row, and touches only jobs that are still in the chunk. So a
process whose jobs were cancelled or given to another finds nothing to write.
"""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Select,
    bindparam,
    delete,
    insert,
    literal,
    select,
    update,
)

from ...core.options import Options
from ..bulk import among, insert_rows, update_rows
from ..database import now
from ..models import VERSION, Batch, Chunk, EndedAttempt, Job, Result, State, StoredInstance
from . import checkpoints
from .chunks import MOST_JOBS, requeue, waiting
from .outcomes import RESULT_LISTS, JobOutcome
from .proofs import reuse_proofs

# Building a statement takes longer than running it, so those of every chunk are built once.
_IS_CHUNK, _IN_CHUNK = Chunk.id == bindparam("chunk"), Job.chunk_id == bindparam("chunk")
# Not a join, for which PostgreSQL may read all instances if its statistics are stale.
_CONTENT = select(StoredInstance.content).where(StoredInstance.id == Job.instance_id)
_JOBS_TO_SOLVE = (
    select(Job.id, Job.name, Job.options, Job.edges, Job.instance_metadata)
    .add_columns(_CONTENT.scalar_subquery(), Job.instance_id)
    .where(_IN_CHUNK)
)
_LEASE = update(Chunk).where(_IS_CHUNK).values(schema_version=VERSION)
_START = update(Job).where(_IN_CHUNK).values(state=State.RUNNING, attempts=Job.attempts + 1)
_LOCK = select(Chunk.batch_id, Chunk.worker, Chunk.pid).where(_IS_CHUNK).with_for_update()
_HELD_JOBS = select(Job.id, Job.edges).where(_IN_CHUNK)
_DROP = delete(Chunk).where(_IS_CHUNK)


class ClaimedJob(NamedTuple):
    id: int
    name: str
    options: Options
    edges: int
    metadata: dict[str, Any]
    content: str
    checkpoint: checkpoints.Saved | None


class Claim(NamedTuple):
    chunk: int
    batch: int
    moment: datetime
    jobs: list[ClaimedJob]
    reused: dict[int, str | None]
    """Jobs of the chunk that an earlier job's proof has finished, each with its error, if any."""


def claim(
    connection: Connection, worker: str, pid: int, lease_seconds: float, batch: int | None = None
) -> Claim | None:
    """Take the most urgent waiting chunk, of one batch if that is given."""
    found = connection.execute(_most_urgent(batch)).first()
    if found is None:
        return None
    chunk, batch, force = found
    moment = now(connection)
    rows = connection.execute(_JOBS_TO_SOLVE, {"chunk": chunk}).all()
    candidates = () if force else ((row.id, row.instance_id, row.options) for row in rows)
    reused = reuse_proofs(connection, candidates, moment)
    saved = checkpoints.load(connection, chunk)
    unsolved = (row for row in rows if row[0] not in reused)
    jobs = sorted(ClaimedJob._make((*row[:-1], saved.get(row[0]))) for row in unsolved)
    if not jobs:
        connection.execute(_DROP, {"chunk": chunk})
        return Claim(chunk, batch, moment, [], reused)
    expiry = moment + timedelta(seconds=lease_seconds)
    connection.execute(_LEASE, {"chunk": chunk, "worker": worker, "pid": pid, "expires_at": expiry})
    connection.execute(_START, {"chunk": chunk, "worker": worker, "started_at": moment})
    return Claim(chunk, batch, moment, jobs, reused)


def settle(
    connection: Connection,
    chunk: int,
    outcomes: Sequence[JobOutcome] = (),
    *,
    keep: Collection[int] = (),
    most_jobs: int = MOST_JOBS,
) -> list[JobOutcome]:
    """Store outcomes, and hand back uncharged all other jobs but those to ``keep``.

    These form chunks of up to ``most_jobs``. Return the outcomes that were still wanted.
    """
    holder, jobs = lock(connection, chunk)
    if holder is None:
        return []
    if wanted := [outcome for outcome in outcomes if outcome.job in jobs]:
        _finish(connection, wanted)
        _record_attempts(connection, holder, [outcome.job for outcome in wanted])
    unfinished = jobs.keys() - {outcome.job for outcome in wanted}
    rest = [(job, jobs[job]) for job in sorted(unfinished.difference(keep))]
    if rest:
        requeue(connection, holder.batch_id, rest, most_jobs, attempts=Job.attempts - 1)
    if unfinished.isdisjoint(keep):
        connection.execute(_DROP, {"chunk": chunk})
    return wanted


def hand_back(connection: Connection, *conditions: ColumnElement[bool]) -> None:
    """Queue again, uncharged, all the jobs in the chunks that meet the conditions."""
    for chunk in connection.scalars(select(Chunk.id).where(*conditions).order_by(Chunk.id)).all():
        settle(connection, chunk)


def holds(connection: Connection, chunk: int, job: int) -> bool:
    """Say whether a job has been neither cancelled, nor deleted, nor given to another process."""
    return connection.scalar(select(Job.chunk_id).where(Job.id == job)) == chunk


@lru_cache
def _most_urgent(batch: int | None) -> Select[int, int, bool]:
    force = select(Batch.force).where(Batch.id == Chunk.batch_id).scalar_subquery()
    return (
        select(Chunk.id, Chunk.batch_id, force)
        .where(*waiting(batch))
        .order_by(*([] if batch else [Chunk.priority.desc(), Chunk.batch_id]), Chunk.id)
        .limit(1)
        .with_for_update(skip_locked=True)
    )


def lock(connection: Connection, chunk: int) -> tuple[Row[Any] | None, dict[int, int]]:
    """Return the chunk's holder, and the number of edges of each job that is still in it."""
    holder: Any = connection.execute(_LOCK, {"chunk": chunk}).first()
    return holder, dict(connection.execute(_HELD_JOBS, {"chunk": chunk}).all())


def _finish(connection: Connection, outcomes: Sequence[JobOutcome]) -> None:
    update_rows(connection, Job, [summary for _, summary, _ in outcomes])
    results = [result for _, _, result in outcomes if result]
    insert_rows(connection, Result, results, written=RESULT_LISTS)
    checkpoints.discard(connection, [result["job_id"] for result in results])


def _record_attempts(connection: Connection, holder: Row[Any], jobs: list[int]) -> None:
    """Record the attempts that have just finished these jobs."""
    ended = select(Job.id, Job.attempts, literal(holder.worker), literal(holder.pid))
    ended = ended.add_columns(Job.started_at, Job.finished_at, Job.state, Job.error)
    ended = ended.where(among(connection, Job.id, jobs))
    connection.execute(
        insert(EndedAttempt).from_select(EndedAttempt.__table__.columns.keys(), ended)
    )
