"""The queue: unfinished jobs, grouped into chunks that wait for a worker."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, select, update

from ..bulk import insert_copies
from ..models import Batch, Chunk, Job, State

MOST_JOBS = 250
MOST_EDGES = 10_000


def add_chunks(
    connection: Connection, batch: int, edges: Iterable[int], most_jobs: int = MOST_JOBS
) -> list[int]:
    """Make chunks for jobs of these sizes, many small or one large, and return each job's."""
    positions: list[int] = []
    count = jobs = weight = 0
    for size in edges:
        if not count or jobs == most_jobs or weight + size > MOST_EDGES:
            count, jobs, weight = count + 1, 0, 0
        jobs, weight = jobs + 1, weight + size
        positions.append(count - 1)
    if not count:
        return []
    priority = connection.scalar(select(Batch.priority).where(Batch.id == batch))
    chunks = insert_copies(connection, Chunk, {"batch_id": batch, "priority": priority}, count)
    return [chunks[position] for position in positions]


def requeue(
    connection: Connection,
    batch: int,
    edges: Sequence[tuple[int, int]],
    most_jobs: int = MOST_JOBS,
    **changes: Any,
) -> None:
    """Queue jobs, given as ``(id, edges)``, in new chunks. ``changes`` apply to each."""
    if chunks := add_chunks(connection, batch, (size for _, size in edges), most_jobs):
        connection.execute(
            update(Job)
            .where(Job.id == bindparam("job"))
            .values(state=State.QUEUED, worker=None, started_at=None, **changes),
            [
                {"job": job, "chunk_id": chunk}
                for (job, _), chunk in zip(edges, chunks, strict=True)
            ],
        )


def drop_empty(connection: Connection, *conditions: ColumnElement[bool]) -> None:
    has_jobs = select(Job.id).where(Job.chunk_id == Chunk.id).exists()
    connection.execute(delete(Chunk).where(*conditions, ~has_jobs))


def waiting(batch: int | None) -> list[ColumnElement[bool]]:
    """Return the conditions for an unclaimed chunk of this batch, or of any."""
    return [Chunk.worker.is_(None), *([] if batch is None else [Chunk.batch_id == batch])]


def count_waiting(connection: Connection, batch: int | None, at_most: int) -> int:
    first = select(Chunk.id).where(*waiting(batch)).limit(at_most).subquery()
    return connection.execute(select(func.count()).select_from(first)).scalar_one()
