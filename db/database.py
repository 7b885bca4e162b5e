"""Connections, transactions and the clock: all that differs between SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from enum import Enum
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, create_engine, event, exc, func, make_url, select

from .errors import UnavailableError
from .settings import Settings, safe_url

_BUSY_SECONDS = 600  # a command waits this long for SQLite while a huge batch is being stored
_WORKER_BUSY_SECONDS = 5  # a worker then says so, and tries again unless it is stopping
_CONNECT_SECONDS = 5
_QUEUE_KEY, _INPUTS_KEY = 0x53544D5301, 0x53544D5302
# Tables grow a thousandfold between two looks at their statistics, and a plan that was made for
# a small one would go on scanning it for every row written.
_INDEXES_ONLY = "set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)"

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


class Lock(Enum):
    """Whom a write on PostgreSQL must not overlap. On SQLite every write is alone.

    Workers then need to lock only their own chunk's row, and nothing can deadlock.
    """

    CHUNK = f"pg_advisory_xact_lock_shared({_QUEUE_KEY})"
    """For the work on one chunk. Any number of these run at once."""
    QUEUE = f"pg_advisory_xact_lock({_QUEUE_KEY})"
    """To change jobs whatever chunk they are in."""
    INPUTS = f"pg_advisory_xact_lock({_INPUTS_KEY})"
    """To add instances."""
    EVERYTHING = f"pg_advisory_xact_lock({_INPUTS_KEY}), pg_advisory_xact_lock({_QUEUE_KEY})"


class Database:
    """A pool of connections. A failure to reach the database raises ``UnavailableError``."""

    def __init__(self, settings: Settings, *, for_worker: bool = False) -> None:
        self._settings = settings
        self.is_sqlite = settings.database_url.startswith("sqlite")
        self._patience = _WORKER_BUSY_SECONDS if for_worker else _BUSY_SECONDS
        try:
            create = _sqlite_engine if self.is_sqlite else _postgresql_engine
            self.engine = create(settings, for_worker)
        except (OSError, ValueError, exc.ArgumentError) as error:
            raise self._unavailable(error) from None

    def __str__(self) -> str:
        url = safe_url(self._settings.database_url)
        return url.removeprefix("sqlite:///").replace("+psycopg", "", 1)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Lend a connection for queries, which never waits for a writer."""
        with self._translating_errors(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self, lock: Lock = Lock.CHUNK) -> Iterator[Connection]:
        """Run a transaction, which commits unless the block raises."""
        with self._translating_errors(), self.engine.begin() as connection:
            if self.is_sqlite:
                driver = connection.connection.driver_connection
                _execute_patiently(driver, "BEGIN IMMEDIATE", self._patience)
            else:
                connection.exec_driver_sql(f"SELECT {lock.value}, {_INDEXES_ONLY}")
            yield connection

    def close(self) -> None:
        """Close the idle connections. A later use opens new ones."""
        self.engine.dispose()

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except exc.DBAPIError as error:
            outage = isinstance(error, exc.OperationalError | exc.InterfaceError)
            if outage or error.connection_invalidated or _is_refusal(error):
                raise self._unavailable(error.orig) from None
            raise
        except sqlite3.DatabaseError as error:
            raise self._unavailable(error) from None

    def _unavailable(self, cause: BaseException | None) -> UnavailableError:
        reason = self._settings.hide_passwords(str(cause).strip().partition("\n")[0])
        return UnavailableError(f"cannot use the database {self}: {reason}")


def now(connection: Connection) -> datetime:
    """Read the database's clock, so that machines need not agree on the time."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    moment: datetime = connection.execute(select(func.clock_timestamp())).scalar_one()
    return moment.astimezone(UTC)


def _is_refusal(error: exc.DBAPIError) -> bool:
    """Is it a damaged file, a read-only server, a missing privilege or a dropped table?"""
    refusals = "25006", "42501", "42P01"
    return type(error) is exc.DatabaseError or getattr(error.orig, "sqlstate", None) in refusals


def _sqlite_engine(settings: Settings, for_worker: bool) -> Engine:
    url = make_url(settings.database_url)
    Path(url.database or "").parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    engine = create_engine(url, connect_args={"isolation_level": None})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        _execute_patiently(connection, "PRAGMA journal_mode = WAL", _BUSY_SECONDS)
        for name, value in (_PRAGMAS | (_WORKER_PRAGMAS if for_worker else {})).items():
            connection.execute(f"PRAGMA {name} = {value}")

    return engine


def _execute_patiently(connection: Any, statement: str, seconds: float) -> None:
    """Wait for SQLite's lock here. Its own waiting oversleeps, and ignores Ctrl-C."""
    began = time.monotonic()
    connection.execute("PRAGMA busy_timeout = 0")
    try:
        while True:
            try:
                connection.execute(statement)
                return
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - began
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or waited > seconds:
                    raise
            time.sleep(min(0.001 + waited / 10, 0.02))
    finally:
        connection.execute("PRAGMA busy_timeout = 5000")  # readers wait only for a recovery


def _postgresql_engine(settings: Settings, for_worker: bool) -> Engine:
    url = make_url(settings.database_url)
    defaults = {
        "application_name": "stackmst",
        "client_encoding": "utf8",
        "connect_timeout": _CONNECT_SECONDS,
        # Notice within half a minute that the network has gone silent.
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "keepalives_count": 3,
        "tcp_user_timeout": 30_000,
    }
    arguments = {name: value for name, value in defaults.items() if name not in url.query}
    engine = create_engine(
        url, connect_args=arguments, pool_pre_ping=not for_worker, hide_parameters=True
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        if for_worker:  # one that freezes in a transaction must not keep its locks
            limit = round(settings.lease_seconds * 1000)
            connection.execute(f"SET idle_in_transaction_session_timeout = {limit}")
            connection.commit()

    return engine
