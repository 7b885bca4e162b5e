"""The tables. docs/schema.md describes them for people who write SQL."""

from datetime import datetime
from enum import StrEnum
from typing import Any, ClassVar

from sqlalchemy import (
    CheckConstraint,
    ColumnElement,
    Double,
    FetchedValue,
    ForeignKey,
    Index,
    MetaData,
    Text,
    desc,
    false,
    func,
    text,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from ..core.numeric.exact import Number
from ..core.options import Options
from .columns import AnyText, ExactNumber, Id, JsonText, Moment, StoredOptions

VERSION = 3
"""The newest migration. It is stated here so that opening a database need not load Alembic."""


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


LOST = "lost"
"""The outcome of an attempt whose process died or fell silent."""

_FIGURES = "status", "method", "width", "revenue", "gap", "seconds"
SUMMARY = *_FIGURES, "rounded_profit"
"""The columns of a job that sum up its result."""

_NEVER_REUSE_IDS = {"sqlite_autoincrement": True}
_CLUSTERED = {"sqlite_with_rowid": False}
_SORTED_BY = (
    *("batch_id", "state", "name_key", "vertices", "edges", "blue_edges", "submitted_at"),
    "requested_method",
)
# These indexes leave out the nulls, so that storing and claiming a job need not write them.
_SORTED_BY_ONCE_KNOWN = *_FIGURES, "finished_at", "profit"


def _where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": text(condition), "postgresql_where": text(condition)}


_IN_LINE = _where("in_line_since IS NOT NULL")


def _index_where_known(*columns: str) -> Index:
    return Index(None, *columns, **_where(f"{columns[0]} IS NOT NULL"))


class Base(DeclarativeBase):
    metadata = MetaData(naming_convention={"ix": "ix_%(table_name)s_%(column_0_N_name)s"})
    type_annotation_map: ClassVar = {str: Text, float: Double, datetime: Moment}


class Identity(Base):
    """One row, whose random id tells this database from any other on the same broker."""

    __tablename__ = "identity"

    id: Mapped[str] = mapped_column(primary_key=True)


class StoredInstance(Base):
    """A graph, stored once. Its name and metadata belong to each job that solves it."""

    __tablename__ = "instances"
    __table_args__ = (_index_where_known("base_id"),)

    id: Mapped[int] = mapped_column(Id, primary_key=True)
    digest: Mapped[str] = mapped_column(index=True, unique=True)
    content: Mapped[str]
    base_id: Mapped[int | None] = mapped_column(ForeignKey("instances.id"))
    """If there is one, the content is a patch to that instance's, which is whole."""


class Batch(Base):
    __tablename__ = "batches"
    __table_args__ = (
        Index(None, "owner", "served_at"),
        Index("ix_batches_in_line", "priority", "owner", "in_line_since", "id", **_IN_LINE),
        _NEVER_REUSE_IDS,
    )

    id: Mapped[int] = mapped_column(Id, primary_key=True)
    name: Mapped[str | None] = mapped_column(AnyText, index=True)
    size: Mapped[int]
    priority: Mapped[int]
    force: Mapped[bool]
    tags: Mapped[dict[str, str]] = mapped_column(JsonText)
    submitted_at: Mapped[datetime]
    owner: Mapped[str] = mapped_column(AnyText, server_default="")
    """Empty for a batch of a release that had no owners."""
    served_at: Mapped[datetime | None]
    """When its last turn ended. The latest of an owner's is that owner's place in line."""
    in_line_since: Mapped[datetime | None]
    """Its place among its owner's batches. None once it is known to be finished."""


class Worker(Base):
    __tablename__ = "workers"

    name: Mapped[str] = mapped_column(primary_key=True)
    host: Mapped[str]
    pid: Mapped[int]
    slots: Mapped[int]
    threads: Mapped[int]
    batch_id: Mapped[int | None] = mapped_column(Id)
    """The only batch that it serves, if ``stackmst run`` started it."""
    version: Mapped[str]
    started_at: Mapped[datetime]
    heartbeat_at: Mapped[datetime]
    expires_at: Mapped[datetime]


class Chunk(Base):
    """Unfinished jobs that one process claims together, and then its lease on them.

    A chunk is claimed at most once. Jobs that go back to the queue move to a new chunk, so its
    id is also the token that keeps a process which was presumed dead from writing.
    """

    __tablename__ = "chunks"
    __table_args__ = (
        Index("ix_chunks_waiting", desc("priority"), "batch_id", "id", **_where("worker IS NULL")),
        Index("ix_chunks_claimed", "worker", **_where("worker IS NOT NULL")),
        _index_where_known("reconciles"),
        _NEVER_REUSE_IDS,
    )

    id: Mapped[int] = mapped_column(Id, primary_key=True)
    batch_id: Mapped[int] = mapped_column(ForeignKey("batches.id"), index=True)
    priority: Mapped[int]
    worker: Mapped[str | None]
    pid: Mapped[int | None]
    expires_at: Mapped[datetime | None]
    schema_version: Mapped[int | None]
    """The version that its holder knows. A trigger keeps an older one from jobs beyond it."""
    waits_for: Mapped[int | None] = mapped_column(Id)
    """The job that its scenarios learn from. It is not claimed while that one is unfinished."""
    reconciles: Mapped[int | None] = mapped_column(Id)
    """A chunk with no jobs, whose work is to make the study of this base job consistent."""


class Job(Base):
    """One instance in one batch, with all that queries filter and sort by."""

    __tablename__ = "jobs"
    __table_args__ = (
        # Workers look only at chunks, so this is what makes it impossible to lose a job.
        CheckConstraint(
            "(state IN ('queued', 'running')) = (chunk_id IS NOT NULL)", name="unfinished_in_chunk"
        ),
        _index_where_known("chunk_id"),
        _index_where_known("objective", "batch_id"),
        Index(None, "batch_id", "state", "status"),
        Index(None, "instance_id"),
        *(Index(None, column, "id") for column in _SORTED_BY),
        *(_index_where_known(column, "id") for column in _SORTED_BY_ONCE_KNOWN),
        _NEVER_REUSE_IDS,
    )

    id: Mapped[int] = mapped_column(Id, primary_key=True)
    batch_id: Mapped[int] = mapped_column(ForeignKey("batches.id"))
    instance_id: Mapped[int] = mapped_column(ForeignKey("instances.id"))
    chunk_id: Mapped[int | None] = mapped_column(ForeignKey("chunks.id"))
    state: Mapped[str]
    name: Mapped[str] = mapped_column(AnyText)
    name_key: Mapped[str] = mapped_column(AnyText)
    """As much of the name as an index can hold."""
    vertices: Mapped[int]
    edges: Mapped[int]
    blue_edges: Mapped[int]
    options: Mapped[Options] = mapped_column(StoredOptions)

    attempts: Mapped[int] = mapped_column(server_default="0")
    losses: Mapped[int] = mapped_column(server_default="0")
    """Attempts lost since it was last submitted or retried."""
    worker: Mapped[str | None]
    submitted_at: Mapped[datetime]
    queued_at: Mapped[datetime]
    """When it was submitted, or last retried."""
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    reused_from: Mapped[int | None] = mapped_column(Id)

    status: Mapped[str | None]
    method: Mapped[str | None]
    width: Mapped[int | None]
    revenue: Mapped[float | None]
    """Rounded to a float. The result has the exact number."""
    gap: Mapped[float | None]
    seconds: Mapped[float | None]
    error: Mapped[str | None] = mapped_column(AnyText)
    instance_metadata: Mapped[dict[str, Any]] = mapped_column(JsonText)
    requested_method: Mapped[str | None] = mapped_column(server_default=FetchedValue())
    """The database generates it from the options."""
    objective: Mapped[str | None]
    """It is ``profit`` if the instance has operating costs."""
    rounded_profit: Mapped[float | None]
    """None where it is the revenue, as all stored profits are. Older workers write none."""
    profit: Mapped[float | None] = mapped_column(server_default=FetchedValue())
    """The database generates it, for every job that has a revenue."""
    total_time_limit: Mapped[float | None]
    spent_seconds: Mapped[float] = mapped_column(server_default="0")
    """By the attempts that were handed back or lost since it was last submitted or retried."""


class Scenario(Base):
    """A job that varies the network of another, whose answer and edge ids it draws on."""

    __tablename__ = "scenarios"

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    base_job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id"), index=True)
    kept_edges: Mapped[int]
    """Its first edges are those of the base, but for the ``removed``."""
    removed: Mapped[list[int]] = mapped_column(JsonText)
    new_ids: Mapped[list[str | int] | None] = mapped_column(JsonText)
    """The ids of its further edges. None unless it shares the ids of the base."""


class EdgeIds(Base):
    """The input's own ids for a run of a job's edges."""

    __tablename__ = "edge_ids"

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    first_edge: Mapped[int] = mapped_column(primary_key=True)
    ids: Mapped[list[str | int]] = mapped_column(JsonText)


class Tag(Base):
    """A ``--tag`` of the job's batch, or else a short entry of its instance's metadata."""

    __tablename__ = "tags"
    __table_args__ = (Index(None, "key", "value", "job_id"), _CLUSTERED)

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    key: Mapped[str] = mapped_column(AnyText, primary_key=True)
    value: Mapped[str] = mapped_column(AnyText)


class EndedAttempt(Base):
    """A try that has ended. A job that is handed back leaves none."""

    __tablename__ = "attempts"
    __table_args__ = (
        Index("ix_attempts_lost", "finished_at", **_where(f"outcome = '{LOST}'")),
        _CLUSTERED,
    )

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    worker: Mapped[str]
    pid: Mapped[int]
    started_at: Mapped[datetime]
    finished_at: Mapped[datetime]
    outcome: Mapped[str]
    error: Mapped[str | None] = mapped_column(AnyText)


class BaseAnswer(Base):
    """The lists of an answer that others are stored as changes to. It never changes."""

    __tablename__ = "base_answers"

    digest: Mapped[str] = mapped_column(primary_key=True)
    witness: Mapped[list[int]] = mapped_column(JsonText)
    tree: Mapped[list[int]] = mapped_column(JsonText)
    prices: Mapped[list[dict[str, Any]]] = mapped_column(JsonText)


class Result(Base):
    """The answer of a job that is done."""

    __tablename__ = "results"
    __table_args__ = (_index_where_known("base_answer"),)

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    revenue: Mapped[Number | None] = mapped_column(ExactNumber)
    upper_bound: Mapped[Number | None] = mapped_column(ExactNumber)
    note: Mapped[str | None] = mapped_column(AnyText)
    unbounded_edge: Mapped[int | None]
    reduce_seconds: Mapped[float]
    decompose_seconds: Mapped[float]
    solve_seconds: Mapped[float]
    verify_seconds: Mapped[float]
    version: Mapped[str]
    # The long columns come last, where SQLite need not read past them.
    blocks: Mapped[list[dict[str, Any]]] = mapped_column(JsonText)
    witness: Mapped[list[int]] = mapped_column(JsonText)
    tree: Mapped[list[int]] = mapped_column(JsonText)
    prices: Mapped[list[dict[str, Any]]] = mapped_column(JsonText)
    proof_generation: Mapped[int] = mapped_column(server_default="1")
    trace: Mapped[list[list[Number]]] = mapped_column(JsonText, server_default="[]")
    from_checkpoint: Mapped[bool] = mapped_column(server_default=false())
    """Its attempt had a head start, so it does not show what its method does alone."""
    profit: Mapped[Number | None] = mapped_column(ExactNumber)
    schema_version: Mapped[int | None]
    """The version that its writer knows. A trigger keeps an older one from jobs beyond it."""
    base_answer: Mapped[str | None] = mapped_column(ForeignKey("base_answers.digest"))
    changes: Mapped[dict[str, Any] | None] = mapped_column(JsonText)
    """If it has a base answer, these stand in for the witness, the tree and the prices."""


class Checkpoint(Base):
    """The best checked answer of a job that is not done. Its next attempt starts from it."""

    __tablename__ = "checkpoints"
    __table_args__ = (_index_where_known("base_answer"),)

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    revenue: Mapped[Number] = mapped_column(ExactNumber)
    upper_bound: Mapped[Number | None] = mapped_column(ExactNumber)
    """None if the prices are a user's, or the bound is not trusted."""
    rounded_revenue: Mapped[float]
    method: Mapped[str | None]
    proof_generation: Mapped[int] = mapped_column(server_default="1")
    trace: Mapped[list[list[Number]]] = mapped_column(JsonText)
    witness: Mapped[list[int]] = mapped_column(JsonText)
    tree: Mapped[list[int]] = mapped_column(JsonText)
    prices: Mapped[list[dict[str, Any]]] = mapped_column(JsonText)
    profit: Mapped[Number | None] = mapped_column(ExactNumber)
    rounded_profit: Mapped[float | None]
    base_answer: Mapped[str | None] = mapped_column(ForeignKey("base_answers.digest"))
    changes: Mapped[dict[str, Any] | None] = mapped_column(JsonText)


def profit_of(table: Any) -> ColumnElement[Number]:
    """Return the exact profit of a result or a checkpoint."""
    return func.coalesce(table.profit, table.revenue)
