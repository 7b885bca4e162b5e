"""What an earlier release stored opens whole, whatever happens during the upgrade."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, select, text

from stackmst import Client
from stackmst.core.options import Options
from stackmst.db import schema
from stackmst.db.database import Database
from stackmst.db.instances import load_instance
from stackmst.db.models import Base, Job, Result
from stackmst.db.settings import Settings
from stackmst.worker.service import Service
from support.cli import stackmst
from support.cluster import STACKMST
from support.jobs import OPTIONS, column, work_off
from support.samples import STAR

STORED = Path(__file__).with_name("stored")
STATES = {
    "Köln": "done",
    "unbounded": "done",
    "failed": "failed",
    "cancelled": "cancelled",
    "reused": "done",
    "running": "running",
    "queued": "queued",
}
ADDED_IN = {"checkpoints": 2, "edge_ids": 2, "scenarios": 3, "base_answers": 3}


def restore(version, folder):
    folder.mkdir(exist_ok=True)
    return Path(shutil.copy(STORED / f"version-{version}.sqlite", folder / "stackmst.db"))


def tables_of(connection):
    found = MetaData()
    found.reflect(connection)
    return found.sorted_tables


def contents(database, columns=None):
    """Return every row of every table, or only the columns that earlier contents had."""
    with database.read() as connection:
        columns = columns or {table.name: table.c.keys() for table in tables_of(connection)}
        rows = {
            table: connection.execute(text(f"SELECT {', '.join(names)} FROM {table}")).all()
            for table, names in columns.items()
        }
    return columns, {table: sorted(map(repr, found)) for table, found in rows.items()}


def copy_to_postgresql(file, version, database):
    source = Database(Settings.load(database_url=f"sqlite:///{file}"))
    with closing(source), source.read() as reader, database.write() as writer:
        config = Config(attributes={"connection": writer})
        config.set_main_option("script_location", str(Path(schema.__file__).parent / "migrations"))
        command.upgrade(config, str(version))
        writer.execute(text("SET LOCAL TIME ZONE 'UTC'"))
        originals = {table.name: table for table in tables_of(reader)}
        for table in tables_of(writer):
            if table.name not in ("alembic_version", "identity"):
                rows = reader.execute(select(originals[table.name])).mappings().all()
                given = [column.name for column in table.c if not column.computed]
                writer.execute(
                    table.insert(), [{name: row[name] for name in given} for row in rows]
                )
        for name in "instances", "batches", "chunks", "jobs":
            writer.execute(text(f"SELECT setval('{name}_id_seq', max(id)) FROM {name}"))


@pytest.fixture(params=range(1, schema.VERSION))
def version(request):
    return request.param


@pytest.fixture
def old(version, database_url, home, tmp_path):
    """The stored database of each older version, as the embedded one and on PostgreSQL."""
    with closing(Database(Settings.load())) as database:
        if database.is_sqlite:
            restore(version, home)
        else:
            copy_to_postgresql(restore(version, tmp_path / "source"), version, database)
        yield database


def rows_but_the_version(rows):
    return {table: found for table, found in rows.items() if table != "alembic_version"}


@pytest.mark.parametrize("version", range(1, schema.VERSION + 1))
def test_a_stored_database_of_each_version_opens_whole(version, home):
    restore(version, home)
    with Service() as service, service.database.read() as connection:
        for table in Base.metadata.sorted_tables:
            is_later = version < ADDED_IN.get(table.name, 1)
            assert bool(connection.execute(select(table)).all()) != is_later, table.name
        states = dict(connection.execute(select(Job.name, Job.state).where(Job.id <= 7)).all())
        instance = load_instance(connection, 1)
        result = connection.execute(select(Result).where(Result.job_id == 1)).one()
    assert states == STATES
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
    for record in stackmst("results", "--full", "--format", "jsonl").lines():
        assert record["requested_method"] == record["options"]["method"]
        assert record["state"] != "done" or record["best_revenue"] == record["revenue"]
        assert record["objective"] == "profit" or record["profit"] == record["revenue"]


def test_what_version_2_added_is_read_from_its_stored_database(home):
    restore(2, home)
    record = stackmst("show", 8, "--format", "json").json()
    assert (record["state"], record["best_revenue"], record["best_bound"]) == ("queued", 10, 16)
    assert (record["options"]["gap_limit"], record["options"]["seed"]) == (Decimal("0.01"), 7)
    assert [entry["id"] for entry in record["best"]["prices"]] == ["ab", "bc", 6]
    assert record["trace"][-1][1:] == [10, 16]
    with Service() as service:
        work_off(service)
    assert stackmst("show", 8, "--format", "json").json()["revenue"] == 16


def test_what_version_3_added_is_read_from_its_stored_database(home):
    restore(3, home)
    done, queued = stackmst("results", "costed", "--format", "json").json()
    assert (done["revenue"], done["profit"], done["undercut"]) == (
        Decimal("11.7"),
        Decimal("8.2"),
        "10%",
    )
    assert (queued["best_revenue"], queued["best_profit"], queued["profit"]) == (10, 8, None)


def test_a_stored_study_is_read_from_its_patches(home):
    restore(3, home)
    with Client() as client:
        (row,) = client.rank("study")
        record, instance = client.job(row["job"]), client.instance(row["job"])
    assert (row["change"], row["at_base_prices"]) == (-1, 13)
    assert list(instance.edges())[2:] == [("c", "d", "red", 2), *list(STAR.edges())[3:]]
    assert [(each["id"], each["price"]) for each in record["prices"]] == [(3, 10), (4, 3), (5, 2)]


def test_no_row_changes_and_the_queued_jobs_run(old, version):
    columns, before = contents(old)
    assert f"upgraded from version {version}" in stackmst("db", "upgrade").err
    assert rows_but_the_version(contents(old, columns)[1]) == rows_but_the_version(before)
    with Service() as service:
        assert column(service, "SELECT profit FROM jobs WHERE id = 1") == [0.3]
        work_off(service)
        assert column(service, "SELECT state FROM jobs WHERE name = 'queued'") == ["done"]
        with service.database.read() as connection:
            again = load_instance(connection, 1)
        assert service.count_reused(service.store([again], OPTIONS)) == 1
        assert service.count_reused(service.store([again], Options.parse(seed=1))) == 0


def test_the_embedded_database_upgrades_itself_after_a_backup(home):
    restore(1, home)
    first, second = (subprocess.run([*STACKMST, "status"], capture_output=True) for _ in range(2))
    backup = home / "stackmst-schema-1.backup.db"
    assert (first.returncode, first.stdout) == (0, second.stdout)
    assert (bytes(backup) in first.stderr, b"upgraded" in second.stderr) == (True, False)
    original = sqlite3.connect(f"{(STORED / 'version-1.sqlite').as_uri()}?immutable=1", uri=True)
    with closing(original), closing(sqlite3.connect(backup)) as copy:
        assert list(copy.iterdump()) == list(original.iterdump())


def test_without_a_backup_there_is_no_upgrade(home):
    restore(1, home)
    (home / "stackmst-schema-1.backup.db").mkdir()
    code, _, err = stackmst("status")
    assert (code, "cannot be written" in err) == (4, True)
    with closing(Database(Settings.load())) as database:
        assert schema.stored_version(database) == 1


def test_any_other_database_waits_for_its_owner(old, tmp_path, monkeypatch):
    monkeypatch.setenv("STACKMST_HOME", str(tmp_path / "elsewhere"))
    before = contents(old)
    for arguments in ["status"], ["worker"]:
        code, _, err = stackmst(*arguments)
        assert (code, "run 'stackmst db upgrade'" in err) == (4, True)
    assert contents(old) == before
    assert (stackmst("db", "upgrade").code, stackmst("status").code) == (0, 0)


def test_a_kill_in_mid_migration_changes_nothing(old, version):
    program = """
import os, signal
from sqlalchemy import Engine, event
from stackmst.cli.main import main

@event.listens_for(Engine, "after_cursor_execute")
def die(connection, cursor, statement, *_):
    if "CREATE TRIGGER" in statement:
        os.kill(os.getpid(), signal.SIGKILL)

main(["db", "upgrade"])
"""
    before = contents(old)
    assert subprocess.run([sys.executable, "-P", "-c", program]).returncode == -signal.SIGKILL
    assert contents(old) == before
    assert f"upgraded from version {version}" in stackmst("db", "upgrade").err
    assert len(stackmst("results", "--format", "jsonl").lines()) == len(before[1]["jobs"])
