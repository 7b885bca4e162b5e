"""The schema's version, and the migrations that lead to it."""

from pathlib import Path

from sqlalchemy import Connection, inspect, select, text, update

from .database import Database, Lock
from .errors import SchemaError
from .models import Base, Identity

VERSION = 1
"""The newest migration. It is stated here so that opening a database need not load Alembic."""


def prepare(database: Database) -> str:
    """Set up an empty database, refuse one of another version, and return its identity."""
    if not (version := stored_version(database)):
        upgrade(database)
    elif version < VERSION:
        raise SchemaError(
            f"the database {database} has schema version {version}, and this release needs "
            f"{VERSION}; stop the workers and run 'stackmst db upgrade'"
        )
    with database.read() as connection:
        return connection.execute(select(Identity.id)).scalar_one()


def stored_version(database: Database) -> int:
    """Return 0 for an empty database. One from a newer release or another program is refused."""
    with database.read() as connection:
        return _version(connection, database)


def check_writable(database: Database) -> None:
    with database.write() as connection:
        connection.execute(update(Identity).values(id=Identity.id))


def upgrade(database: Database) -> int:
    """Migrate in one transaction, and return the version before, which is 0 if it was empty."""
    from alembic import command
    from alembic.config import Config

    with database.write(Lock.EVERYTHING) as connection:
        before = _version(connection, database)
        if before < VERSION:
            config = Config(attributes={"connection": connection})
            folder = str(Path(__file__).with_name("migrations"))
            config.set_main_option("script_location", folder.replace("%", "%%"))
            command.upgrade(config, "head")
    return before


def _version(connection: Connection, database: Database) -> int:
    tables = set(inspect(connection).get_table_names())
    if tables.isdisjoint({"alembic_version", *Base.metadata.tables}):
        return 0
    if not tables >= {"alembic_version", Identity.__tablename__}:
        raise SchemaError(
            f"the database {database} holds another program's tables; "
            "set STACKMST_DATABASE_URL to a database of its own"
        )
    stored = str(connection.scalar(text("SELECT version_num FROM alembic_version")))
    if stored not in map(str, range(1, VERSION + 1)):
        raise SchemaError(
            f"the database {database} has schema version {stored}, from a newer release than "
            f"this one, which knows version {VERSION}; upgrade stackmst"
        )
    return int(stored)
