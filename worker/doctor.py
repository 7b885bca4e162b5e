"""Check a deployment part by part, and name the fix for what is wrong."""

import shutil
import sqlite3
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from typing import Literal, NamedTuple

from ..core.errors import InputError
from ..core.version import __version__
from ..db import schema
from ..db.backends.sqlite import has_wal_reset_race
from ..db.database import Database, Lock, waiting_at_most
from ..db.errors import SchemaError, UnavailableError
from ..db.queue import workers
from ..db.queue.chunks import any_waiting
from ..db.settings import Settings
from .broker import Broker
from .embedded import EmbeddedBroker

_LOW_DISK_BYTES = 100_000_000
_MOST_SILENCES = 3  # however busy the database says it is


class Finding(NamedTuple):
    check: str
    status: Literal["ok", "warning", "error"]
    detail: str
    fix: str | None = None


def examine() -> Iterator[Finding]:
    """Yield a finding for each check. It really writes and sends, and leaves nothing behind."""
    try:
        settings = Settings.load()
    except InputError as error:
        yield Finding("settings", "error", str(error), "correct or unset that variable")
        return
    facts = f"home {settings.home}, lease {settings.lease_seconds:g} s, owner {settings.owner}"
    yield Finding("settings", "ok", facts)
    with waiting_at_most(_MOST_SILENCES * settings.stall_seconds):
        identity = yield from _database(settings)
    yield from _broker(settings, identity)


def _database(settings: Settings) -> Generator[Finding, None, str | None]:
    try:
        with closing(Database(settings)) as database:
            if version := schema.stored_version(database):
                _try_writing(database)
            else:
                _try_creating(database)
            yield _storage(settings, database)
            if not version:
                yield Finding("schema", "ok", "empty; it is set up on first use")
                return None
            if version < schema.VERSION and database.is_embedded:
                yield Finding("schema", "ok", f"version {version}; it is upgraded on first use")
                return None
            identity = schema.prepare(database)
            yield Finding("schema", "ok", f"version {schema.VERSION}")
            yield _workers(database)
            return identity
    except SchemaError as error:
        detail, _, fix = str(error).rpartition("; ")
        yield Finding("schema", "error", detail, fix)
    except UnavailableError as error:
        fix = "check that PostgreSQL runs, and the host, user and password in STACKMST_DATABASE_URL"
        if settings.database_url.startswith("sqlite"):
            fix = "set STACKMST_HOME or STACKMST_DATABASE_URL to a local folder that you can write"
        yield Finding("database", "error", error.cause, error.fix or fix)
    return None


def _try_creating(database: Database) -> None:
    with database.write(Lock.EVERYTHING) as connection:
        connection.exec_driver_sql("CREATE TABLE stackmst_check (id integer)")
        connection.exec_driver_sql("DROP TABLE stackmst_check")


def _try_writing(database: Database) -> None:
    schema.check_writable(database)
    database.check_privileges()
    database.check_encoding()


def _storage(settings: Settings, database: Database) -> Finding:
    if not database.is_sqlite:
        return Finding("database", "ok", str(database))
    if (free := shutil.disk_usage(database.file.parent).free) < _LOW_DISK_BYTES:
        detail = f"{database} has {free / 1e6:.0f} MB of free disk"
        return Finding("database", "warning", detail, "free some, or delete old batches")
    detail = f"{database}{', for workers on this machine only' if settings.broker_url else ''}"
    detail += f"; SQLite {sqlite3.sqlite_version}"
    if has_wal_reset_race(sqlite3.sqlite_version_info):
        detail += " has the WAL-reset race, which is avoided while no other program writes the file"
    return Finding("database", "ok", detail)


def _workers(database: Database) -> Finding:
    with database.read() as connection:
        alive = [row for row in workers.list_workers(connection) if row["state"] == "alive"]
        waiting = any_waiting(connection, None)
    if not alive and waiting:
        detail = "jobs are waiting and no worker is alive"
        return Finding("workers", "warning", detail, "start one with 'stackmst worker'")
    if others := sorted({row["version"] for row in alive} - {__version__}):
        detail = f"some run release {', '.join(others)}, and this is {__version__}"
        return Finding("workers", "warning", detail, "install the same release everywhere")
    slots = sum(row["slots"] for row in alive)
    return Finding("workers", "ok", f"{len(alive)} alive, with {slots} slots" if alive else "none")


def _broker(settings: Settings, identity: str | None) -> Iterator[Finding]:
    try:
        with ExitStack() as stack:
            if settings.broker_url is None:
                stack.enter_context(EmbeddedBroker(settings.home))
            broker = stack.enter_context(closing(Broker(settings, identity or "")))
            broker.check()
            others = broker.other_databases()
    except UnavailableError as error:
        fix = "check that the server runs, and the host, password and TLS in STACKMST_BROKER_URL"
        if settings.broker_url is None:
            fix = "set STACKMST_HOME to a local folder that you can write"
        yield Finding("broker", "error", error.cause, error.fix or fix)
        return
    detail = str(broker) if settings.broker_url else "embedded, on a Unix socket"
    if others:
        what = "workers" if any(each.has_workers for each in others) else "work"
        fix = "unless that is meant, give every machine the same STACKMST_DATABASE_URL"
        yield Finding("broker", "warning", f"{detail} has {what} for another database", fix)
    else:
        yield Finding("broker", "ok", detail)
