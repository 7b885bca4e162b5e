"""Connections, transactions and the clock, alike for SQLite and PostgreSQL.

``backends`` sets up the connections. Where the two differ in SQL or in a column's type, the query
or the type tells them apart.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection, exc, func, select

from .backends.deadlines import waiting_at_most
from .backends.postgresql import Lock, PostgreSQL, check_encoding
from .backends.sqlite import SQLite
from .errors import LostCommitError, UnavailableError, UnsuitableError
from .models import Base
from .settings import Settings, safe_url

__all__ = ["Database", "Lock", "now", "waiting_at_most"]


class Database:
    """A pool of connections. A failure to use the database raises ``UnavailableError``."""

    def __init__(self, settings: Settings, *, for_worker: bool = False) -> None:
        self.settings = settings
        self.is_sqlite = settings.database_url.startswith("sqlite")
        try:
            with self._translating_errors():
                self._backend = (SQLite if self.is_sqlite else PostgreSQL)(settings, for_worker)
        except (OSError, ValueError, exc.ArgumentError) as error:
            raise self._unavailable(error) from None
        self.engine = self._backend.engine

    def __str__(self) -> str:
        url = safe_url(self.settings.database_url)
        return url.removeprefix("sqlite:///").replace("+psycopg", "", 1)

    @property
    def file(self) -> Path:
        """SQLite's file."""
        return Path(self.engine.url.database or "")

    @property
    def is_embedded(self) -> bool:
        """Is it the file in the home folder, which the service looks after by itself?"""
        embedded = self.settings.home / "stackmst.db"
        return self.is_sqlite and self.file.resolve() == embedded.resolve()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Lend a connection for queries, which never waits for a writer."""
        with self._translating_errors(), self._backend.read() as connection:
            yield connection

    @contextmanager
    def write(self, lock: Lock = Lock.CHUNK) -> Iterator[Connection]:
        """Run a transaction, which commits unless the block raises."""
        with self._translating_errors(), self._backend.write(lock) as connection:
            yield connection

    def check_privileges(self) -> None:
        """Refuse a user who could take a job, but not store all of its answer."""
        if isinstance(self._backend, PostgreSQL):
            with self._translating_errors():
                self._backend.check_privileges(Base.metadata.tables)

    def check_encoding(self) -> None:
        """Refuse a database that would refuse a new batch."""
        if isinstance(self._backend, PostgreSQL):
            with self.read() as connection:
                check_encoding(connection)

    def close(self) -> None:
        """Close the idle connections. A later use opens new ones."""
        self.engine.dispose()

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except exc.DBAPIError as error:
            fix = self._backend.fix_for(error.orig)
            outage = isinstance(error, exc.OperationalError | exc.InterfaceError)
            damaged = type(error) is exc.DatabaseError
            if fix or outage or damaged or error.connection_invalidated:
                raise self._unavailable(error.orig, fix) from None
            raise
        except sqlite3.DatabaseError as error:
            raise self._unavailable(error, self._backend.fix_for(error)) from None
        except (UnsuitableError, LostCommitError) as error:
            raise self._unavailable(error.cause, error.fix) from None

    def _unavailable(self, cause: object, fix: str | None = None) -> UnavailableError:
        reason = self.settings.hide_passwords(str(cause).strip().partition("\n")[0])
        return UnavailableError(f"cannot use the database {self}: {reason}", fix)


def now(connection: Connection) -> datetime:
    """Read the database's clock, so that machines need not agree on the time."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    moment: datetime = connection.execute(select(func.clock_timestamp())).scalar_one()
    return moment.astimezone(UTC)
