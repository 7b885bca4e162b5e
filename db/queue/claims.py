"""The transitions that workers make. Each is one transaction on one chunk.

    queued ──claim──► running ──settle──► done or failed
       ▲                 │
       └─────────────────┘  handed back, or lost (see ``losses``)

Every one first locks the chunk's row, and touches only jobs that are still in the chunk. So a
process whose jobs were cancelled or given to another finds nothing to write.
"""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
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
from ..encoding.content import Content
from ..instances import Contents
from ..models import VERSION, Batch, Chunk, EndedAttempt, Job, Result, State, StoredInstance
from . import checkpoints, studies, turns
from .chunks import MOST_JOBS, ask_to_reconcile, claimable, requeue
from .outcomes import RESULT_LISTS, JobOutcome
from .proofs import reuse_proofs

# Building a statement takes longer than running it, so those of every chunk are built once.
_IS_CHUNK, _IN_CHUNK = Chunk.id == bindparam("chunk"), Job.chunk_id == bindparam("chunk")
# Not a join, for which PostgreSQL may read all instances if its statistics are stale.
_STORED = (
    select(column).where(StoredInstance.id == Job.instance_id).scalar_subquery()
    for column in (StoredInstance.content, StoredInstance.base_id)
)
_JOBS_TO_SOLVE = (
    select(Job.id, Job.name, Job.options, Job.edges, Job.instance_metadata)
    .add_columns(*_STORED, Job.total_time_limit, Job.spent_seconds, Job.instance_id)
    .where(_IN_CHUNK)
)
_FORCE = select(Batch.force).where(Batch.id == Chunk.batch_id).scalar_subquery()
_NEXT = (
    select(Chunk.id, Chunk.batch_id, _FORCE, Chunk.reconciles)
    .where(*claimable(None))
    .limit(1)
    .with_for_update(skip_locked=True)
)
_OLDEST_URGENT = _NEXT.order_by(Chunk.priority.desc(), Chunk.batch_id, Chunk.id)
_NEXT_OF = _OLDEST_URGENT.where(
    Chunk.priority == bindparam("priority"), Chunk.batch_id == bindparam("batch")
)
_LEASE = update(Chunk).where(_IS_CHUNK).values(schema_version=VERSION)
_START = update(Job).where(_IN_CHUNK).values(state=State.RUNNING, attempts=Job.attempts + 1)
_HOLDER = select(Chunk.batch_id, Chunk.worker, Chunk.pid, Chunk.reconciles, Chunk.expires_at)
_LOCK = _HOLDER.where(_IS_CHUNK).with_for_update()
_HELD_JOBS = select(Job.id, Job.edges).where(_IN_CHUNK)
_DROP = delete(Chunk).where(_IS_CHUNK)


class ClaimedJob(NamedTuple):
    id: int
    name: str
    options: Options
    edges: int
    metadata: dict[str, Any]
    content: Content
    checkpoint: checkpoints.Saved | None
    guidance: studies.Guidance | None
    total_time_limit: float | None
    spent_seconds: float


class Claim(NamedTuple):
    chunk: int
    batch: int
    moment: datetime
    jobs: list[ClaimedJob]
    reused: dict[int, str | None]
    """Jobs of the chunk that an earlier job's proof has finished, each with its error, if any."""
    reconciles: int | None = None


def claim(
    connection: Connection, worker: str, pid: int, lease_seconds: float, batch: int | None = None
) -> Claim | None:
    """Take the waiting chunk whose turn it is, of one batch if that is given."""
    found = _lock_next(connection, batch)
    if found is None:
        return None
    chunk, batch, force, reconciles = found
    moment = now(connection)
    rows = connection.execute(_JOBS_TO_SOLVE, {"chunk": chunk}).all()
    candidates = () if force else ((row.id, row.instance_id, row.options) for row in rows)
    reused = reuse_proofs(connection, candidates, moment)
    saved = checkpoints.load(connection, chunk)
    scenarios = [row.id for row in rows if "scenario" in row.instance_metadata]
    guidance = studies.guidance(connection, scenarios) if scenarios else {}
    content = partial(Contents().of_row, connection)
    jobs = sorted(
        ClaimedJob(
            *(job, name, options, edges, tags, content(text, base)),
            *(saved.get(job), guidance.get(job), total, spent),
        )
        for job, name, options, edges, tags, text, base, total, spent, _ in rows
        if job not in reused
    )
    if not jobs and not reconciles:
        drop(connection, chunk, batch)
        return Claim(chunk, batch, moment, [], reused)
    expiry = moment + timedelta(seconds=lease_seconds)
    connection.execute(_LEASE, {"chunk": chunk, "worker": worker, "pid": pid, "expires_at": expiry})
    connection.execute(_START, {"chunk": chunk, "worker": worker, "started_at": moment})
    return Claim(chunk, batch, moment, jobs, reused, reconciles)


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
    if holder.reconciles:
        ask_to_reconcile(connection, holder.batch_id, holder.reconciles)
    if wanted := [outcome for outcome in outcomes if outcome.job in jobs]:
        _finish(connection, wanted)
        _record_attempts(connection, holder, [outcome.job for outcome in wanted])
        studies.note_done(connection, holder.batch_id, [outcome.job for outcome in wanted])
    unfinished = jobs.keys() - {outcome.job for outcome in wanted}
    rest = [(job, jobs[job]) for job in sorted(unfinished.difference(keep))]
    if rest:
        if len(jobs) == 1:  # among several, none has run for long
            count_time(connection, rest[0][0], now(connection))
        requeue(connection, holder.batch_id, rest, most_jobs, attempts=Job.attempts - 1)
    if unfinished.isdisjoint(keep):
        drop(connection, chunk, holder.batch_id)
    return wanted


def drop(connection: Connection, chunk: int, batch: int) -> None:
    connection.execute(_DROP, {"chunk": chunk})
    turns.end_turn(connection, batch)


def count_time(connection: Connection, job: int, until: datetime) -> None:
    """Add a running job's attempt to the time that its total limit counts."""
    started = connection.scalar(select(Job.started_at).where(Job.id == job)) or until
    spent = Job.spent_seconds + max(0.0, (until - started).total_seconds())
    connection.execute(update(Job).where(Job.id == job).values(spent_seconds=spent))


def hand_back(connection: Connection, *conditions: ColumnElement[bool]) -> None:
    """Queue again, uncharged, all the jobs in the chunks that meet the conditions."""
    for chunk in connection.scalars(select(Chunk.id).where(*conditions).order_by(Chunk.id)).all():
        settle(connection, chunk)


def holds(connection: Connection, chunk: int, job: int) -> bool:
    """Say whether a job has been neither cancelled, nor deleted, nor given to another process."""
    return connection.scalar(select(Job.chunk_id).where(Job.id == job)) == chunk


def _lock_next(connection: Connection, only: int | None) -> Sequence[Any] | None:
    if only:
        return connection.execute(_NEXT.where(Chunk.batch_id == only).order_by(Chunk.id)).first()
    for priority, batch in turns.batches_in_turn(connection):
        if found := connection.execute(_NEXT_OF, {"priority": priority, "batch": batch}).first():
            return found
    return connection.execute(_OLDEST_URGENT).first()


def lock(connection: Connection, chunk: int) -> tuple[Row[Any] | None, dict[int, int]]:
    """Return the chunk's holder, and the number of edges of each job that is still in it."""
    holder: Any = connection.execute(_LOCK, {"chunk": chunk}).first()
    return holder, dict(connection.execute(_HELD_JOBS, {"chunk": chunk}).all())


def _finish(connection: Connection, outcomes: Sequence[JobOutcome]) -> None:
    update_rows(connection, Job, [outcome.summary for outcome in outcomes])
    results = [outcome.result for outcome in outcomes if outcome.result]
    checkpoints.store_base_answers(connection, (each.lists for each in outcomes if each.lists))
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
