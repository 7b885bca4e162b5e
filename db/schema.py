"""The schema's version, and the migrations that lead to it."""

import logging
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple, NoReturn

from sqlalchemy import Connection, inspect, select, text, update

from .database import Database, Lock
from .errors import SchemaError
from .models import VERSION, Base, Identity

__all__ = ["VERSION", "Upgrade", "check_writable", "prepare", "stored_version", "upgrade"]


class Upgrade(NamedTuple):
    before: int
    """The version that the database had, which is 0 if it was empty."""
    backup: Path | None


def prepare(database: Database) -> str:
    """Return the database's identity, once it has this release's version.

    An empty database is set up and the embedded one is upgraded. Any other is left to its owner.
    """
    version = stored_version(database)
    if 0 < version < VERSION and not database.is_embedded:
        raise SchemaError(
            f"the database {database} has schema version {version}, and this release needs "
            f"{VERSION}",
            "run 'stackmst db upgrade'",
        )
    if version < VERSION and (backup := upgrade(database).backup):
        logging.getLogger("stackmst").warning(
            "note: upgraded the database to schema version %d; its backup is %s", VERSION, backup
        )
    with database.read() as connection:
        identity: str | None = connection.scalar(select(Identity.id))
    return identity or _refuse_empty(database, Identity.__tablename__)


def stored_version(database: Database) -> int:
    """Return 0 for an empty database. One from a newer release or another program is refused."""
    with database.read() as connection:
        return _version(connection, database)


def check_writable(database: Database) -> None:
    with database.write() as connection:
        connection.execute(update(Identity).values(id=Identity.id))


def upgrade(database: Database) -> Upgrade:
    """Migrate in one transaction. The embedded database is copied first."""
    from alembic import command
    from alembic.config import Config

    backup = None
    with database.write(Lock.EVERYTHING) as connection:
        before = _version(connection, database)
        if 0 < before < VERSION and database.is_embedded:
            backup = _back_up(database.file, before)
        if before < VERSION:
            config = Config(attributes={"connection": connection})
            folder = str(Path(__file__).with_name("migrations"))
            config.set_main_option("script_location", folder.replace("%", "%%"))
            command.upgrade(config, "head")
    return Upgrade(before, backup)


def _back_up(file: Path, version: int) -> Path:
    """Copy the database while the caller holds its write lock. The copy is whole or absent."""
    backup = file.with_name(f"{file.stem}-schema-{version}.backup.db")
    partial = backup.with_suffix(".partial")
    try:
        partial.unlink(missing_ok=True)
        partial.touch(file.stat().st_mode & 0o777)
        with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(partial)) as copy:
            copy.execute("PRAGMA journal_mode = OFF")
            source.backup(copy)
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        return partial.replace(backup)
    except (OSError, sqlite3.Error) as error:
        if partial.is_file():
            partial.unlink()
        raise SchemaError(
            f"the database {file} needs an upgrade, but its backup {backup.name} cannot be "
            f"written: {error}",
            "make room for a copy in that folder",
        ) from None


def _refuse_empty(database: Database, table: str) -> NoReturn:
    raise SchemaError(
        f"the table {table} of the database {database} shows no row",
        "turn off any row-level security on it, or restore it from a backup",
    )


def _version(connection: Connection, database: Database) -> int:
    tables = set(inspect(connection).get_table_names())
    if tables.isdisjoint({"alembic_version", *Base.metadata.tables}):
        return 0
    if not tables >= {"alembic_version", Identity.__tablename__}:
        raise SchemaError(
            f"the database {database} holds another program's tables",
            "set STACKMST_DATABASE_URL to a database of its own",
        )
    stored = connection.scalar(text("SELECT version_num FROM alembic_version"))
    stored = stored or _refuse_empty(database, "alembic_version")
    if stored not in map(str, range(1, VERSION + 1)):
        raise SchemaError(
            f"the database {database} has schema version {stored}, from a newer release than "
            f"this one, which knows version {VERSION}",
            "upgrade stackmst",
        )
    return int(stored)
