"""Add profit, studies, owners with their turns, and a limit on a job's total time.

No older column changes and no new one is required, so older workers can finish their jobs.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
ANY_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

# The view's SQL, but for the JSON functions. An answer that is stored as changes has the entries
# of its base answer that are not stale, at their shifted positions, and then its own.
PRICES_VIEW = """
    CREATE {replace} VIEW prices AS
    SELECT entries.job_id, edge, source, target, price,
           CASE WHEN new_ids IS NULL THEN {own_id}
                WHEN edge >= kept_edges THEN {new_id}
                ELSE (SELECT {base_id} FROM (
                    SELECT edge + (SELECT count(*) FROM {removed} WHERE {gone} - {rank} <= edge)
                           AS base_edge) AS unshifted)
           END AS edge_id,
           operating_cost
    FROM (
        SELECT job_id, {edge} AS edge, {entry} FROM results, {whole} WHERE changes IS NULL
        UNION ALL
        SELECT job_id, {edge} - (SELECT CAST(count(*) AS integer) FROM {dropped}
                                 WHERE {gone} < {edge}), {entry}
        FROM results JOIN base_answers ON digest = base_answer, {inherited}
        WHERE {edge} NOT IN (SELECT {gone} FROM {stale})
        UNION ALL
        SELECT job_id, {edge}, {entry} FROM results, {own} WHERE changes IS NOT NULL
    ) AS entries LEFT JOIN scenarios ON scenarios.job_id = entries.job_id"""
ID_ROW = "(SELECT {id} FROM edge_ids WHERE job_id = {job} AND first_edge = {edge} / 256 * 256)"

JSON_PARTS = {
    "sqlite": {
        "replace": "",
        "edge": "json_extract(item.value, '$.edge')",
        "entry": """json_extract(item.value, '$.source') AS source,
               json_extract(item.value, '$.target') AS target,
               json_extract(item.value, '$.price') AS price,
               json_extract(item.value, '$.operating_cost') AS operating_cost""",
        "whole": "json_each(results.prices) AS item",
        "inherited": "json_each(base_answers.prices) AS item",
        "own": "json_each(changes, '$.prices') AS item",
        "dropped": "json_each(changes, '$.removed') AS gone",
        "stale": "json_each(changes, '$.stale') AS gone",
        "removed": "json_each(scenarios.removed) AS gone",
        "gone": "gone.value",
        "rank": "gone.key",
    },
    "postgresql": {
        "replace": "OR REPLACE",
        "edge": "CAST(item ->> 'edge' AS integer)",
        "entry": """item ->> 'source' AS source, item ->> 'target' AS target,
               CAST(item ->> 'price' AS numeric) AS price,
               CAST(item ->> 'operating_cost' AS numeric) AS operating_cost""",
        "whole": "json_array_elements(CAST(results.prices AS json)) AS item",
        "inherited": "json_array_elements(CAST(base_answers.prices AS json)) AS item",
        "own": "json_array_elements(CAST(changes AS json) -> 'prices') AS item",
        "dropped": "json_array_elements_text(CAST(changes AS json) -> 'removed') AS gone (value)",
        "stale": "json_array_elements_text(CAST(changes AS json) -> 'stale') AS gone (value)",
        "removed": """json_array_elements_text(CAST(scenarios.removed AS json))
                      WITH ORDINALITY AS gone (value, place)""",
        "gone": "CAST(gone.value AS integer)",
        "rank": "(gone.place - 1)",
    },
}
JSON_ITEM = {
    "sqlite": "json_extract({list}, '$[' || ({at}) || ']')",
    "postgresql": "CAST({list} AS json) ->> CAST({at} AS integer)",
}

# An older worker would solve such a job as a plain one, or give it a plain job's proof, which it
# does before it takes a lease. It is known by the schema_version that it writes.
NEEDS_VERSION_3 = """(
    objective IS NOT NULL OR total_time_limit IS NOT NULL OR options LIKE '%"undercut"%'
    OR EXISTS (SELECT 1 FROM scenarios WHERE job_id = jobs.id)
    OR EXISTS (SELECT 1 FROM checkpoints WHERE job_id = jobs.id AND changes IS NOT NULL)
    OR EXISTS (SELECT 1 FROM instances WHERE id = jobs.instance_id AND base_id IS NOT NULL))"""
GUARDS = {
    "refuse_claim_before_3": (
        "UPDATE OF worker ON chunks",
        "NEW.worker IS NOT NULL AND coalesce(NEW.schema_version, 1) < 3",
        f"EXISTS (SELECT 1 FROM jobs WHERE chunk_id = NEW.id AND {NEEDS_VERSION_3})",
    ),
    "refuse_result_before_3": (
        "INSERT ON results",
        "NEW.schema_version IS NULL",
        f"""(NEW.prices = 'null'
        OR EXISTS (SELECT 1 FROM jobs WHERE id = NEW.job_id AND {NEEDS_VERSION_3}))""",
    ),
}
REFUSAL = "'the next job needs a newer release; upgrade stackmst and restart this worker'"


def upgrade() -> None:
    dialect = op.get_bind().dialect.name
    if dialect == "sqlite":
        op.execute("DROP VIEW prices")
    _add_profit(dialect)
    _add_studies()
    _add_sharing()
    op.execute(_prices_view(dialect))
    for name, guard in GUARDS.items():
        _add_guard(dialect, name, *guard)


def _add_profit(dialect: str) -> None:
    _add("jobs", objective=sa.Text, rounded_profit=sa.Double)
    profit = sa.Computed("coalesce(rounded_profit, revenue)", persisted=dialect == "postgresql")
    op.add_column("jobs", sa.Column("profit", sa.Double, profit))
    _index_where_known("jobs", "profit", "id")
    _index_where_known("jobs", "objective", "batch_id")
    _add("results", profit=sa.Text, schema_version=sa.Integer)
    _add("checkpoints", profit=sa.Text, rounded_profit=sa.Double)


def _add_studies() -> None:
    op.create_table(
        "scenarios",
        sa.Column("job_id", ID, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("base_job_id", ID, sa.ForeignKey("jobs.id"), nullable=False),
        sa.Column("kept_edges", sa.Integer, nullable=False),
        sa.Column("removed", sa.Text, nullable=False),
        sa.Column("new_ids", sa.Text),
    )
    op.create_index("ix_scenarios_base_job_id", "scenarios", ["base_job_id"])
    op.create_table(
        "base_answers",
        sa.Column("digest", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("witness", "tree", "prices")),
    )
    _add_reference("instances", "base_id", ID, "instances (id)")
    for table in "results", "checkpoints":
        _add_reference(table, "base_answer", sa.Text(), "base_answers (digest)")
        _add(table, changes=sa.Text)
    _add("chunks", waits_for=ID, reconciles=ID)
    _index_where_known("chunks", "reconciles")


def _add_sharing() -> None:
    op.add_column("batches", sa.Column("owner", ANY_TEXT, nullable=False, server_default=""))
    moment = sa.DateTime(timezone=True)
    _add("batches", served_at=moment, in_line_since=moment)
    op.execute(
        "UPDATE batches SET in_line_since = submitted_at WHERE id IN (SELECT batch_id FROM chunks)"
    )
    op.create_index("ix_batches_owner_served_at", "batches", ["owner", "served_at"])
    line = ["priority", "owner", "in_line_since", "id"]
    op.create_index("ix_batches_in_line", "batches", line, **_where("in_line_since IS NOT NULL"))
    _add("jobs", total_time_limit=sa.Double)
    op.add_column("jobs", sa.Column("spent_seconds", sa.Double, nullable=False, server_default="0"))
    op.create_index("ix_attempts_lost", "attempts", ["finished_at"], **_where("outcome = 'lost'"))


def _prices_view(dialect: str) -> str:
    item = JSON_ITEM[dialect].format

    def id_of(job: str, edge: str) -> str:
        return ID_ROW.format(id=item(list="ids", at=f"{edge} % 256"), job=job, edge=edge)

    return PRICES_VIEW.format(
        own_id=id_of("entries.job_id", "edge"),
        new_id=item(list="new_ids", at="edge - kept_edges"),
        base_id=id_of("base_job_id", "base_edge"),
        **JSON_PARTS[dialect],
    )


def _add_guard(dialect: str, name: str, event: str, is_old: str, is_beyond_it: str) -> None:
    if dialect == "sqlite":
        op.execute(f"""
            CREATE TRIGGER {name} BEFORE {event} WHEN {is_old} AND {is_beyond_it}
            BEGIN SELECT RAISE(ABORT, {REFUSAL}); END""")
        return
    op.execute(f"""
        CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            IF {is_beyond_it} THEN RAISE insufficient_privilege USING MESSAGE = {REFUSAL};
            END IF;
            RETURN NEW;
        END $$""")
    op.execute(f"""
        CREATE TRIGGER {name} BEFORE {event}
        FOR EACH ROW WHEN ({is_old}) EXECUTE FUNCTION {name}()""")


def _add(table: str, **kinds: Any) -> None:
    for name, kind in kinds.items():
        op.add_column(table, sa.Column(name, kind))


def _add_reference(table: str, column: str, kind: Any, target: str) -> None:
    """Alembic would add the constraint by a statement of its own, which SQLite lacks."""
    declared = kind.compile(op.get_bind().dialect)
    op.execute(f"ALTER TABLE {table} ADD COLUMN {column} {declared} REFERENCES {target}")
    _index_where_known(table, column)


def _index_where_known(table: str, *columns: str) -> None:
    name = "_".join(("ix", table, *columns))
    op.create_index(name, table, columns, **_where(f"{columns[0]} IS NOT NULL"))


def _where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}
