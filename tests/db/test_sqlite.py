import sqlite3
from contextlib import closing

import pytest

from stackmst.db.backends import sqlite
from stackmst.db.database import Database
from stackmst.db.errors import UnavailableError
from stackmst.db.settings import Settings
from support.cli import stackmst


def test_no_writer_gets_in_before_a_commit_and_its_checkpoint_are_over(home, monkeypatch):
    monkeypatch.setattr(sqlite, "_BUSY_SECONDS", 0)
    with closing(Database(Settings.load())) as one, closing(Database(Settings.load())) as other:
        commit, refusals = one.engine.dialect.do_commit, []

        def commit_and_intrude(connection):
            commit(connection)
            # SQLite's own lock is free by now, as it is during the checkpoint.
            with pytest.raises(UnavailableError, match="locked") as refusal, other.write():
                pass
            refusals.append(refusal)

        monkeypatch.setattr(one.engine.dialect, "do_commit", commit_and_intrude)
        with one.write() as connection:
            connection.exec_driver_sql("CREATE TABLE t (id)")
        assert len(refusals) == 1
        with other.write() as connection:
            connection.exec_driver_sql("DROP TABLE t")


@pytest.mark.parametrize(
    ("version", "code", "words"),
    [
        ((3, 31, 1), 4, "SQLite 3.34 or later"),
        ((3, 34, 0), 0, "3.34.0 has the WAL-reset race"),
        ((3, 50, 7), 0, "SQLite 3.50.7\n"),
        ((3, 51, 3), 0, "SQLite 3.51.3\n"),
    ],
)
def test_doctor_judges_the_version(monkeypatch, version, code, words):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", version)
    monkeypatch.setattr(sqlite3, "sqlite_version", ".".join(map(str, version)))
    report = stackmst("doctor")
    assert (report.code, words in report.out) == (code, True), report.out
