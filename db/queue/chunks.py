"""The queue: unfinished jobs, grouped into chunks that wait for a worker."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, delete, func, or_, select, update

from ..bulk import among, insert_copies, update_rows
from ..models import Batch, Chunk, Job, Scenario, State

MOST_JOBS = 250
MOST_EDGES = 10_000


def add_chunks(
    connection: Connection,
    batch: int,
    edges: Sequence[int],
    groups: Iterable[int | None],
    most_jobs: int = MOST_JOBS,
) -> list[int]:
    """Make chunks for jobs of these sizes, and return each job's. No chunk mixes two groups."""
    members: defaultdict[int | None, list[int]] = defaultdict(list)
    for position, group in enumerate(groups):
        members[group].append(position)
    chunk_of: dict[int, int] = {}
    for positions in members.values():
        chunks = _add_packed(connection, batch, (edges[at] for at in positions), most_jobs)
        chunk_of.update(zip(positions, chunks, strict=True))
    return [chunk_of[position] for position in range(len(edges))]


def hold_back(connection: Connection, base_of_chunk: dict[int, int]) -> None:
    """Let chunks of scenarios wait for the jobs of their unchanged networks."""
    update_rows(
        connection, Chunk, [{"id": chunk, "waits_for": job} for chunk, job in base_of_chunk.items()]
    )


def ask_to_reconcile(connection: Connection, batch: int, base_job: int) -> None:
    # The lock keeps the chunk from being claimed before this transaction's results can be seen.
    asked = select(Chunk.id).where(Chunk.reconciles == base_job, Chunk.worker.is_(None))
    if connection.scalar(asked.with_for_update()) is None:
        _add(connection, batch, 1, reconciles=base_job)


def _add(connection: Connection, batch: int, count: int, **more: int) -> list[int]:
    priority = connection.scalar(select(Batch.priority).where(Batch.id == batch))
    return insert_copies(
        connection, Chunk, {"batch_id": batch, "priority": priority, **more}, count
    )


def _add_packed(
    connection: Connection, batch: int, edges: Iterable[int], most_jobs: int
) -> list[int]:
    """A chunk has many small jobs, or one large one."""
    positions: list[int] = []
    count = jobs = weight = 0
    for size in edges:
        if not count or jobs == most_jobs or weight + size > MOST_EDGES:
            count, jobs, weight = count + 1, 0, 0
        jobs, weight = jobs + 1, weight + size
        positions.append(count - 1)
    chunks = _add(connection, batch, count)
    return [chunks[position] for position in positions]


def requeue(
    connection: Connection,
    batch: int,
    edges: Sequence[tuple[int, int]],
    most_jobs: int = MOST_JOBS,
    **changes: Any,
) -> None:
    """Queue jobs, given as ``(id, edges)``, in new chunks. ``changes`` apply to each."""
    jobs, sizes = [job for job, _ in edges], [size for _, size in edges]
    links = select(Scenario.job_id, Scenario.base_job_id)
    base_of = dict(connection.execute(links.where(among(connection, Scenario.job_id, jobs))).all())
    if chunks := add_chunks(connection, batch, sizes, map(base_of.get, jobs), most_jobs):
        chunk_of = dict(zip(jobs, chunks, strict=True))
        hold_back(connection, {chunk_of[job]: base for job, base in base_of.items()})
        connection.execute(
            update(Job)
            .where(Job.id == bindparam("job"))
            .values(state=State.QUEUED, worker=None, started_at=None, **changes),
            [{"job": job, "chunk_id": chunk} for job, chunk in chunk_of.items()],
        )


def drop_empty(connection: Connection, *conditions: ColumnElement[bool]) -> None:
    has_jobs = select(Job.id).where(Job.chunk_id == Chunk.id).exists()
    connection.execute(delete(Chunk).where(*conditions, Chunk.reconciles.is_(None), ~has_jobs))


def claimable(batch: int | None) -> list[ColumnElement[bool]]:
    """Return the conditions for a chunk that a worker may take, of this batch or of any."""
    return [*_unclaimed(batch), is_released()]


def is_released() -> ColumnElement[bool]:
    """Return the condition for a chunk that waits for no other job."""
    # Not EXISTS, for which PostgreSQL may list all unfinished jobs.
    place_of_base = select(Job.chunk_id).where(Job.id == Chunk.waits_for).scalar_subquery()
    return or_(Chunk.waits_for.is_(None), place_of_base.is_(None))


def count_claimable(connection: Connection, batch: int | None, at_most: int) -> int:
    first = select(Chunk.id).where(*claimable(batch)).limit(at_most).subquery()
    return connection.execute(select(func.count()).select_from(first)).scalar_one()


def any_waiting(connection: Connection, batch: int | None) -> bool:
    return connection.scalar(select(Chunk.id).where(*_unclaimed(batch)).limit(1)) is not None


def _unclaimed(batch: int | None) -> list[ColumnElement[bool]]:
    return [Chunk.worker.is_(None), *([] if batch is None else [Chunk.batch_id == batch])]
