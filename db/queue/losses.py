"""Recover the jobs of a process that died, or of a worker that fell silent.

A job is given up once its own process has died ``MOST_DEATHS`` times. A whole worker that falls
silent has more likely lost its machine or its network, which a long job may see many times. Yet a
job can bring down a container too, so ``MOST_LOSSES`` limits the losses of both kinds together.
"""

from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, func, select

from ..bulk import insert_rows, update_rows
from ..database import now
from ..models import LOST, Chunk, EndedAttempt, Job, Worker
from .chunks import drop_empty, requeue
from .claims import count_time, lock, settle
from .outcomes import failure

MOST_DEATHS, MOST_LOSSES = 3, 10

_SILENCE = "worker {} fell silent for longer than its lease"


class Loss(NamedTuple):
    """What became of the jobs in a lost chunk."""

    requeued: list[int]
    failed: dict[int, str]
    """The error of each job that was given up."""


def silence(worker: str | None) -> str:
    """Return the reason for losing a chunk whose lease has run out."""
    return _SILENCE.format(worker)


def lose(connection: Connection, chunk: int, reason: str) -> Loss:
    """A job that was alone is charged.

    Among several the culprit is unknown, so none is charged, and each then runs alone.
    """
    holder, edges = lock(connection, chunk)
    if holder is None or len(edges) != 1:
        settle(connection, chunk, most_jobs=1)
        return Loss(sorted(edges), {})
    (job,) = edges
    query = select(Job.attempts, Job.losses + 1, Job.started_at).where(Job.id == job)
    number, losses, started = connection.execute(query).one()
    assert started
    moment = now(connection)
    attempt = {"job_id": job, "number": number, "worker": holder.worker, "pid": holder.pid}
    attempt |= {"started_at": started, "finished_at": moment, "outcome": LOST, "error": reason}
    insert_rows(connection, EndedAttempt, [attempt])
    if losses >= MOST_LOSSES or _count_deaths(connection, job, losses) >= MOST_DEATHS:
        error = f"gave up after {losses} lost attempts; in the last, {reason}"
        update_rows(connection, Job, [failure(job, started, moment, error).summary])
        loss = Loss([], {job: error})
    else:
        count_time(connection, job, _last_alive(connection, holder, moment))
        requeue(connection, holder.batch_id, [(job, edges[job])], losses=losses)
        loss = Loss([job], {})
    drop_empty(connection, Chunk.id == chunk)
    return loss


def _last_alive(connection: Connection, holder: Row[Any], moment: datetime) -> datetime:
    """A lease may have run out long ago, while no worker was there to notice."""
    expiry: datetime = holder.expires_at
    if moment <= expiry:
        return moment
    last_beat = connection.scalar(select(Worker.heartbeat_at).where(Worker.name == holder.worker))
    return min(expiry, last_beat or expiry)


def _count_deaths(connection: Connection, job: int, losses: int) -> int:
    """Count among the latest losses. Any before them were forgiven by a retry."""
    lost = select(EndedAttempt.error).where(
        EndedAttempt.job_id == job, EndedAttempt.outcome == LOST
    )
    latest = lost.order_by(EndedAttempt.number.desc()).limit(losses).subquery()
    deaths = select(func.count()).select_from(latest).where(latest.c.error.not_like(silence("%")))
    return connection.execute(deaths).scalar_one()
