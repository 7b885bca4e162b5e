"""Connections to PostgreSQL that depend on none of the server's defaults.

Nothing outlives a transaction, so a pooler may give each one to another session.
"""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from typing import Any

from sqlalchemy import Connection, create_engine, event, exc, inspect, text
from sqlalchemy.engine import ExceptionContext

from ..errors import LostCommitError, UnsuitableError
from ..settings import Settings

_QUEUE_KEY, _INPUTS_KEY = 0x53544D5301, 0x53544D5302
# Tables grow a thousandfold between two looks at their statistics, and a plan that was made for
# a small one would go on scanning it for every row written.
_INDEXES_ONLY = {"enable_seqscan": "off", "jit": "off"}
_ENCODINGS = "UTF8", "SQL_ASCII"  # the second stores any bytes as they come
_IDLE_COMMAND_SECONDS = 300

_READ_ONLY = "25006"
_GRANT = (
    "connect as the database's owner, or GRANT this user USAGE and CREATE on the schema, "
    "and ALL on its tables and sequences"
)
_USE_UTF8 = (
    "use a database made by 'createdb --encoding UTF8 --template template0'; "
    "pg_dump copies stored jobs into it"
)
_BYPASS = "DISABLE ROW LEVEL SECURITY on stackmst's tables, or give this user BYPASSRLS"
_FIX_FOR_SQLSTATE = {
    _READ_ONLY: "name the primary in STACKMST_DATABASE_URL, with default_transaction_read_only off",
    "22P05": _USE_UTF8,
    "3F000": f"check the search_path; {_GRANT}",
    "42501": _GRANT,
    "42P01": "restore the missing table from a backup, or use a new database",
    "53100": "free some of the server's disk",
    "55P03": "raise lock_timeout for this user",
}
# A connection that fails has no SQLSTATE.
_FIX_FOR_TEXT = {
    "statement timeout": "raise statement_timeout for this user",
    "statement pooling": "set PgBouncer's pool_mode to transaction",
    "too many clients": "raise max_connections, or connect through PgBouncer",
    "connection slots": "raise max_connections, or connect through PgBouncer",
    "too many connections": "raise the CONNECTION LIMIT, or connect through PgBouncer",
    "permission denied for database": "GRANT this user CONNECT on the database",
    "row-level security": _BYPASS,
    "has not answered": "check the server, and any pooler or proxy before it",
    "does not match host name": "use the host name in its certificate in STACKMST_DATABASE_URL",
    "root certificate file": "add ?sslrootcert=AUTHORITY.pem to STACKMST_DATABASE_URL",
}

_FORBIDDEN_TABLES = text("""
    SELECT DISTINCT relname FROM pg_class, unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) AS needed
    WHERE relname = ANY(:tables) AND relkind = 'r' AND pg_table_is_visible(oid)
      AND NOT has_table_privilege(oid, needed)
    UNION
    SELECT sequence.relname FROM pg_class AS sequence
    JOIN pg_depend ON objid = sequence.oid AND deptype = 'a'
    JOIN pg_class AS owner ON owner.oid = refobjid
    WHERE owner.relname = ANY(:tables) AND pg_table_is_visible(owner.oid)
      AND CASE sequence.relkind
          WHEN 'S' THEN NOT has_sequence_privilege(sequence.oid, 'USAGE, UPDATE') END
    ORDER BY 1""")
_FILTERED_TABLES = text("""
    SELECT relname FROM pg_class
    WHERE relname = ANY(:tables) AND pg_table_is_visible(oid) AND row_security_active(oid)
    ORDER BY 1""")
# After a restart, the number of a transaction that was lost may belong to another.
_STAMP = "txid_current(), pg_postmaster_start_time()"
_FATE = text("SELECT CASE WHEN pg_postmaster_start_time() = :start THEN txid_status(:number) END")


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


class PostgreSQL:
    def __init__(self, settings: Settings, for_worker: bool) -> None:
        from .libpq import default_options, engine_url  # psycopg is slow to load
        from .stalls import Connector

        url, connector = engine_url(settings.database_url), Connector(settings.stall_seconds)
        self.engine = create_engine(
            url,
            connect_args=default_options(url),
            # A transaction must see what was committed while it waited for its lock.
            isolation_level="READ COMMITTED",
            pool_pre_ping=not for_worker,
            hide_parameters=True,
        )
        event.listen(self.engine, "do_connect", lambda *given: connector.connect(given[-1]))
        event.listen(self.engine, "connect", _configure)
        event.listen(self.engine, "handle_error", _reconnect_if_read_only)
        self._for_worker, self._patience = for_worker, settings.stall_seconds
        # A process that freezes or is cut off must not keep a transaction, and with it its locks.
        autocommit = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        self._reader = autocommit if for_worker else self.engine
        idle = settings.lease_seconds if for_worker else _IDLE_COMMAND_SECONDS
        local = _INDEXES_ONLY | {"idle_in_transaction_session_timeout": f"{idle * 1000:.0f}"}
        self._set_local = ", ".join(f"set_config('{key}', '{local[key]}', true)" for key in local)

    def read(self) -> Connection:
        return self._reader.connect()

    @contextmanager
    def write(self, lock: Lock) -> Iterator[Connection]:
        committing = None
        try:
            with self.engine.begin() as connection:
                opening = f"SELECT {lock.value}, {self._set_local}, {_STAMP}"
                *_, number, start = connection.exec_driver_sql(opening).one()
                # Only what is new is refused, so that stored jobs can be migrated and read.
                if lock is Lock.INPUTS or (lock is Lock.EVERYTHING and not _has_tables(connection)):
                    check_encoding(connection)
                yield connection
                committing = {"number": number, "start": start}
        except exc.DBAPIError as error:
            if not (committing and error.connection_invalidated):
                raise
            fate = self._fate(committing)
            if fate is None and not self._for_worker:  # whose transitions are safe to repeat
                raise LostCommitError(error.orig) from None
            if fate != "committed":
                raise

    def _fate(self, transaction: dict[str, Any]) -> str | None:
        """Ask what became of a commit whose reply was lost: ``committed``, ``aborted`` or None."""
        with suppress(exc.DBAPIError), self.read() as connection:
            deadline = time.monotonic() + self._patience
            while time.monotonic() < deadline:
                fate: str | None = connection.scalar(_FATE, transaction)
                if fate != "in progress":
                    return fate
                time.sleep(0.02)
        return None

    def check_privileges(self, tables: Collection[str]) -> None:
        with self.read() as connection:
            ours = {"tables": list(tables)}
            if forbidden := ", ".join(connection.scalars(_FORBIDDEN_TABLES, ours)):
                raise UnsuitableError(f"this user lacks privileges on {forbidden}", _GRANT)
            if filtered := ", ".join(connection.scalars(_FILTERED_TABLES, ours)):
                raise UnsuitableError(f"row-level security is in force on {filtered}", _BYPASS)

    @staticmethod
    def fix_for(error: BaseException | None) -> str | None:
        fixes = (fix for words, fix in _FIX_FOR_TEXT.items() if words in str(error))
        return next(fixes, _FIX_FOR_SQLSTATE.get(getattr(error, "sqlstate", None) or ""))


def _configure(connection: Any, _: object) -> None:
    # A prepared statement would stay in a session that the next transaction may not get.
    if connection.is_pooled:
        connection.prepare_threshold = None
    if not (connection.info.parameter_status("DateStyle") or "ISO").startswith("ISO"):
        # psycopg reads no other. PgBouncer keeps this setting apart for each client.
        connection.execute("SET DateStyle = ISO")
    connection.commit()


def _reconnect_if_read_only(context: ExceptionContext) -> None:
    """A session stays read-only after a failover, when a new one would find the primary."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
        context.is_disconnect = True


def check_encoding(connection: Connection) -> None:
    driver: Any = connection.connection.driver_connection
    if (encoding := driver.info.parameter_status("server_encoding") or "UTF8") not in _ENCODINGS:
        raise UnsuitableError(f"its encoding, {encoding}, cannot hold every name", _USE_UTF8)


def _has_tables(connection: Connection) -> bool:
    return inspect(connection).has_table("alembic_version")
