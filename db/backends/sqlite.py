"""Connections to an SQLite file that several processes write."""

import fcntl
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, create_engine, event, make_url

from ..errors import UnsuitableError
from ..settings import Settings
from .deadlines import is_overdue

OLDEST_VERSION = (3, 34)

_BUSY_SECONDS = 600  # a command waits this long while a huge batch is being stored
_WORKER_BUSY_SECONDS = 5  # a worker then says so, and tries again unless it is stopping

_PRAGMAS = {
    "foreign_keys": "ON",
    "synchronous": "FULL",
    "cache_size": -32_000,
    "wal_autocheckpoint": 8000,
    "journal_size_limit": 64_000_000,
}
_WORKER_PRAGMAS = {
    "synchronous": "NORMAL",  # a power cut may undo the last results, whose jobs then run again
    "temp_store": "MEMORY",  # or each updated job writes a journal of its own to a file
}

_ALLOW_WRITING = "let this user write the file and its folder, or set STACKMST_HOME to another"
_FIXES = {
    sqlite3.SQLITE_READONLY: _ALLOW_WRITING,
    sqlite3.SQLITE_CANTOPEN: _ALLOW_WRITING,
    sqlite3.SQLITE_BUSY: "another process is in a long write, or has frozen in one",
    sqlite3.SQLITE_FULL: "free some disk",
    sqlite3.SQLITE_CORRUPT: "restore the file from a backup, or move it away to start afresh",
}


class SQLite:
    def __init__(self, settings: Settings, for_worker: bool) -> None:
        if sqlite3.sqlite_version_info < OLDEST_VERSION:
            raise UnsuitableError(
                f"this Python has SQLite {sqlite3.sqlite_version}, which is too old",
                "use one with SQLite {}.{} or later, or set STACKMST_DATABASE_URL to a "
                "PostgreSQL server".format(*OLDEST_VERSION),
            )
        url = make_url(settings.database_url)
        file = Path(url.database or "")
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._lock_file = f"{file.resolve()}-lock"
        self._patience = _WORKER_BUSY_SECONDS if for_worker else _BUSY_SECONDS
        self._pragmas = _PRAGMAS | (_WORKER_PRAGMAS if for_worker else {})
        self.engine = create_engine(url, connect_args={"isolation_level": None})
        event.listen(self.engine, "connect", self._configure)

    def read(self) -> Connection:
        return self.engine.connect()

    @contextmanager
    def write(self, _lock: object) -> Iterator[Connection]:
        """Run a transaction, which is alone whatever lock was asked for."""
        with self.engine.connect() as connection, self._write_lock(), connection.begin():
            driver = connection.connection.driver_connection
            _execute_patiently(driver, "BEGIN IMMEDIATE", self._patience)
            yield connection

    @staticmethod
    def fix_for(error: BaseException | None) -> str | None:
        return _FIXES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)

    def _configure(self, connection: sqlite3.Connection, _: object) -> None:
        _execute_patiently(connection, "PRAGMA journal_mode = WAL", _BUSY_SECONDS)
        for name, value in self._pragmas.items():
            connection.execute(f"PRAGMA {name} = {value}")

    @contextmanager
    def _write_lock(self) -> Iterator[None]:
        """Keep other writers out until a commit's checkpoint is over too.

        SQLite lets them in before that, which is what the WAL-reset race needs. The lock has a
        file of its own, since closing the database's file would drop SQLite's locks on it.
        """
        try:
            descriptor = os.open(self._lock_file, os.O_RDONLY | os.O_CREAT, 0o666)
        except OSError as error:
            raise UnsuitableError(f"{error.filename}: {error.strerror}", _ALLOW_WRITING) from None
        try:
            _retry_while_busy(lambda: _lock(descriptor), self._patience)
            yield
        finally:
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # a child forked meanwhile would keep it
            os.close(descriptor)


def has_wal_reset_race(version: tuple[int, int, int]) -> bool:
    """Can a write that overlaps a checkpoint corrupt the file? See sqlite.org/wal.html.

    >>> [has_wal_reset_race(each) for each in [(3, 44, 6), (3, 45, 0), (3, 51, 2), (3, 51, 3)]]
    [False, True, True, False]
    """
    backported = (3, 44, 6) <= version < (3, 45) or (3, 50, 7) <= version < (3, 51)
    return version < (3, 51, 3) and not backported


def _lock(descriptor: int) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        busy = sqlite3.OperationalError("database is locked")
        busy.sqlite_errorcode = sqlite3.SQLITE_BUSY
        raise busy from None


def _execute_patiently(connection: Any, statement: str, seconds: float) -> None:
    """Wait for SQLite's lock here. Its own waiting oversleeps, and ignores Ctrl-C."""
    connection.execute("PRAGMA busy_timeout = 0")
    try:
        _retry_while_busy(lambda: connection.execute(statement), seconds)
    finally:
        connection.execute("PRAGMA busy_timeout = 5000")  # readers wait only for a recovery


def _retry_while_busy(attempt: Callable[[], object], seconds: float) -> None:
    began = time.monotonic()
    while True:
        try:
            attempt()
            return
        except sqlite3.OperationalError as error:
            waited = time.monotonic() - began
            is_busy = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
            if not is_busy or waited > seconds or is_overdue(waited):
                raise
        time.sleep(min(0.001 + waited / 10, 0.02))
