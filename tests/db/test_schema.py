import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import exc, select, text, update

from stackmst.db import schema
from stackmst.db.instances import load_instance
from stackmst.db.models import Base, Job, Result
from stackmst.worker.service import Service
from support.cli import stackmst
from support.cluster import small_games
from support.jobs import OPTIONS

STORED = Path(__file__).with_name("stored")


def test_the_migrations_produce_the_models(service):
    with service.database.read() as connection:
        context = MigrationContext.configure(connection)
        differences = compare_metadata(context, Base.metadata)
        if service.database.is_sqlite:  # it does not tell Alembic that an index descends
            differences = [each for each in differences if "ix_chunks_waiting" not in str(each)]
        assert differences == []
        assert context.get_current_revision() == str(schema.VERSION)


def test_the_database_refuses_an_unfinished_job_outside_the_queue(service):
    service.store(small_games(1), OPTIONS)
    with pytest.raises(exc.IntegrityError), service.database.write() as connection:
        connection.execute(update(Job).values(chunk_id=None))


def test_many_processes_set_up_one_database_at_once(database_url):
    program = """
import os, alembic.command, psycopg
from stackmst.worker.service import Service
for _ in range(3):
    os.fork()
os.write(1, Service().identity.encode() + b" ")
os._exit(0)
"""
    ended = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True)
    identities = ended.stdout.split()
    assert (len(identities), len(set(identities)), ended.stderr) == (8, 1, "")


@pytest.mark.parametrize("command", [["status"], ["db", "upgrade"], ["worker"]])
def test_a_newer_schema_is_refused(service, command):
    with service.database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '99'"))
    refused = stackmst(*command)
    assert refused.code == 4
    assert "schema version 99, from a newer release" in refused.err


def test_another_programs_tables_are_left_alone(home):
    home.mkdir()
    with closing(sqlite3.connect(home / "stackmst.db")) as connection:
        connection.execute("CREATE TABLE jobs (title TEXT)")
    refused = stackmst("status")
    assert refused.code == 4
    assert "another program's tables" in refused.err


def test_a_file_that_is_no_database_gets_one_line(home):
    home.mkdir()
    (home / "stackmst.db").write_text("source,target\n" * 100)
    refused = stackmst("status")
    assert refused.code == 4
    assert (
        refused.err
        == f"error: cannot use the database {home}/stackmst.db: file is not a database\n"
    )


def test_upgrade_sets_up_and_then_does_nothing(database_url):
    assert "is set up" in stackmst("db", "upgrade").err
    assert "is up to date" in stackmst("db", "upgrade").err


@pytest.mark.parametrize("version", range(1, schema.VERSION + 1))
def test_a_stored_database_of_each_version_opens_whole(version, home):
    home.mkdir()
    shutil.copy(STORED / f"version-{version}.sqlite", home / "stackmst.db")
    assert stackmst("db", "upgrade").code == 0
    with Service() as service, service.database.read() as connection:
        for table in Base.metadata.sorted_tables:
            assert connection.execute(select(table)).all(), table.name
        states = dict(connection.execute(select(Job.name, Job.state)).all())
        instance = load_instance(connection, 1)
        result = connection.execute(select(Result).where(Result.job_id == 1)).one()
    assert states == {
        "Köln": "done",
        "unbounded": "done",
        "failed": "failed",
        "cancelled": "cancelled",
        "reused": "done",
        "running": "running",
        "queued": "queued",
    }
    assert list(instance.edges()) == [
        ("a", (1, 2), "red", Decimal("0.1")),
        ((1, 2), 7, "red", Decimal("0.2")),
        ("a", (1, 2), "blue", None),
        ((1, 2), 7, "blue", None),
    ]
    assert instance.metadata == {"region": "europe"}
    assert instance.coordinates[0].tolist() == [6.96, 50.94]
    assert instance.elimination_order.tolist() == [2, 0, 1]
    assert (result.revenue, result.witness) == (Decimal("0.3"), [2, 3])
    assert len(stackmst("results", "--full", "--format", "jsonl").lines()) == len(states)
