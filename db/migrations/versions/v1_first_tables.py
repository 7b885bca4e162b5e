"""Create the first tables."""

from typing import Any
from uuid import uuid4

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
MOMENT = sa.DateTime(timezone=True)
ANY_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

PRICES_VIEW = {
    "sqlite": """
        CREATE VIEW prices AS
        SELECT job_id,
               json_extract(item.value, '$.edge') AS edge,
               json_extract(item.value, '$.source') AS source,
               json_extract(item.value, '$.target') AS target,
               json_extract(item.value, '$.price') AS price
        FROM results, json_each(results.prices) AS item""",
    "postgresql": """
        CREATE VIEW prices AS
        SELECT job_id,
               CAST(item ->> 'edge' AS integer) AS edge,
               item ->> 'source' AS source,
               item ->> 'target' AS target,
               CAST(item ->> 'price' AS numeric) AS price
        FROM results, json_array_elements(CAST(results.prices AS json)) AS item""",
}


def upgrade() -> None:
    identity = op.create_table("identity", sa.Column("id", sa.Text, primary_key=True))
    op.bulk_insert(identity, [{"id": uuid4().hex[:16]}])
    _create_inputs()
    _create_queue()
    _create_jobs()
    _create_job_details()
    op.execute(PRICES_VIEW[op.get_bind().dialect.name])


def _create_inputs() -> None:
    op.create_table("instances", _id(), *_required(sa.Text, "digest", "content"))
    op.create_index("ix_instances_digest", "instances", ["digest"], unique=True)
    op.create_table(
        "batches",
        _id(),
        *_optional(ANY_TEXT, "name"),
        *_required(sa.Integer, "size", "priority"),
        *_required(sa.Boolean, "force"),
        *_required(sa.Text, "tags"),
        *_required(MOMENT, "submitted_at"),
        sqlite_autoincrement=True,
    )
    _index("batches", "name")


def _create_queue() -> None:
    op.create_table(
        "workers",
        sa.Column("name", sa.Text, primary_key=True),
        *_required(sa.Text, "host"),
        *_required(sa.Integer, "pid", "slots", "threads"),
        *_optional(ID, "batch_id"),
        *_required(sa.Text, "version"),
        *_required(MOMENT, "started_at", "heartbeat_at", "expires_at"),
    )
    op.create_table(
        "chunks",
        _id(),
        sa.Column("batch_id", ID, sa.ForeignKey("batches.id"), nullable=False),
        *_required(sa.Integer, "priority"),
        *_optional(sa.Text, "worker"),
        *_optional(sa.Integer, "pid"),
        *_optional(MOMENT, "expires_at"),
        sqlite_autoincrement=True,
    )
    _index("chunks", "batch_id")
    order = sa.text("priority DESC"), "batch_id", "id"
    op.create_index("ix_chunks_waiting", "chunks", order, **_where("worker IS NULL"))
    op.create_index("ix_chunks_claimed", "chunks", ["worker"], **_where("worker IS NOT NULL"))


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        _id(),
        sa.Column("batch_id", ID, sa.ForeignKey("batches.id"), nullable=False),
        sa.Column("instance_id", ID, sa.ForeignKey("instances.id"), nullable=False),
        sa.Column("chunk_id", ID, sa.ForeignKey("chunks.id")),
        *_required(sa.Text, "state"),
        *_required(ANY_TEXT, "name", "name_key"),
        *_required(sa.Integer, "vertices", "edges", "blue_edges"),
        *_required(sa.Text, "options"),
        sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
        sa.Column("losses", sa.Integer, nullable=False, server_default="0"),
        *_optional(sa.Text, "worker"),
        *_required(MOMENT, "submitted_at", "queued_at"),
        *_optional(MOMENT, "started_at", "finished_at"),
        *_optional(ID, "reused_from"),
        *_optional(sa.Text, "status", "method"),
        *_optional(sa.Integer, "width"),
        *_optional(sa.Double, "revenue", "gap", "seconds"),
        *_optional(ANY_TEXT, "error"),
        *_required(sa.Text, "instance_metadata"),
        sa.CheckConstraint(
            "(state IN ('queued', 'running')) = (chunk_id IS NOT NULL)", name="unfinished_in_chunk"
        ),
        sqlite_autoincrement=True,
    )
    _index("jobs", "chunk_id", **_where("chunk_id IS NOT NULL"))
    _index("jobs", "batch_id", "state", "status")
    _index("jobs", "instance_id")
    for column in (
        *("batch_id", "state", "status", "method", "name_key", "vertices", "edges", "blue_edges"),
        *("width", "revenue", "gap", "seconds", "submitted_at", "finished_at"),
    ):
        _index("jobs", column, "id")


def _create_job_details() -> None:
    op.create_table(
        "tags",
        _job_id(),
        sa.Column("key", ANY_TEXT, primary_key=True),
        *_required(ANY_TEXT, "value"),
        sqlite_with_rowid=False,
    )
    _index("tags", "key", "value", "job_id")
    op.create_table(
        "attempts",
        _job_id(),
        sa.Column("number", sa.Integer, primary_key=True),
        *_required(sa.Text, "worker"),
        *_required(sa.Integer, "pid"),
        *_required(MOMENT, "started_at", "finished_at"),
        *_required(sa.Text, "outcome"),
        *_optional(ANY_TEXT, "error"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "results",
        _job_id(),
        *_optional(sa.Text, "revenue", "upper_bound"),
        *_optional(ANY_TEXT, "note"),
        *_optional(sa.Integer, "unbounded_edge"),
        *_required(
            sa.Double, "reduce_seconds", "decompose_seconds", "solve_seconds", "verify_seconds"
        ),
        *_required(sa.Text, "version", "blocks", "witness", "tree", "prices"),
    )


def _id() -> sa.Column[int]:
    return sa.Column("id", ID, primary_key=True)


def _job_id() -> sa.Column[int]:
    return sa.Column("job_id", ID, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _index(table: str, *columns: str, **options: Any) -> None:
    op.create_index("_".join(("ix", table, *columns)), table, columns, **options)


def _where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}
