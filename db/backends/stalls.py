"""Connections to PostgreSQL that tell a stalled server from a slow one.

A proxy or a pooler can keep a connection open and never answer, which no setting of TCP or of the
server notices. A plain time-out would also end a long migration. So after a silence, a second
connection asks the server whether it is at work on the statement. If not, the first is abandoned,
and its session is ended as soon as the server can be reached, since it may hold locks.

A session is found by its ``application_name``, which a pooler passes on, unlike a process id.
"""

import fcntl
import logging
import math
import secrets
import selectors
import termios
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from enum import Enum, auto
from functools import partial
from typing import Any

import psycopg
from psycopg import waiting

from . import deadlines

_TICK_SECONDS = 0.1
_LONGEST_PREFIX = 48  # bytes, since the server cuts a name at 63
_DOUBTFUL_SILENCES = 60
_PLACE = "host", "hostaddr", "port"
_FULL_SERVER = "too many", "connection slots", "no more connections"

_WHOSE_NAME = """FROM pg_stat_activity WHERE pid <> pg_backend_pid() AND usename = session_user
    AND application_name"""
# The probe has the same name. Where a pooler drops the names, any busy session of ours will do.
_AT_WORK = f"""SELECT count(*) {_WHOSE_NAME} = current_setting('application_name')
    AND state NOT LIKE 'idle%' AND wait_event_type IS DISTINCT FROM 'Client'"""
# An idle session behind a pooler is no longer ours.
_END = f"SELECT count(pg_terminate_backend(pid)) {_WHOSE_NAME} = %s AND NOT (%s AND state = 'idle')"


class StallError(psycopg.OperationalError):
    """The server has not answered in time, and the connection is closed."""


class _Verdict(Enum):
    AT_WORK = auto()
    STALLED = auto()
    DOUBTFUL = auto()
    """The server or its pooler answers, but has no session to spare for the question."""


class WatchedConnection(psycopg.Connection[Any]):
    patience = math.inf
    """Seconds of silence before ``ask`` is called."""
    ask: Callable[[], _Verdict] | None = None
    on_loss: Callable[[], object] | None = None
    is_pooled = False
    holds_session = False
    """A pooler has lent it a session, so it is not waiting for one."""

    _failure: BaseException | None = None
    _wanted = selectors.EVENT_READ

    def wait(self, gen: Any, *_: Any, **__: Any) -> Any:
        """psycopg waits here for all that a connection sends or receives."""
        if self._failure:  # the clean-up of a COPY or a cursor would hide the cause
            raise self._failure
        try:
            answer = waiting.wait(self._watched(gen), self.pgconn.socket, interval=_TICK_SECONDS)
        except (StallError, KeyboardInterrupt, SystemExit) as error:
            self._give_up(error)
            raise
        self.holds_session = self.pgconn.transaction_status != psycopg.pq.TransactionStatus.IDLE
        return answer

    def _give_up(self, error: BaseException) -> None:
        self._failure = error
        try:
            if not isinstance(error, StallError):  # psycopg would wait ten seconds for this
                with suppress(psycopg.Error):
                    self.cancel_safe(timeout=1)
        finally:
            self.close()
        if self.on_loss:
            self.on_loss()

    def _watched(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        try:
            wanted = next(steps)
            while True:
                wanted = steps.send((yield wanted) or (yield from self._outwait(wanted)))
        except StopIteration as end:
            return end.value

    def _outwait(self, wanted: int) -> Generator[Any, Any, Any]:
        """Return once the socket is ready, which it has not been for one tick."""
        began = heard = asked = time.monotonic()
        self._wanted, unsent, has_told = wanted, self._unsent(), False
        while not (ready := (yield wanted)):
            is_lost = deadlines.is_overdue(time.monotonic() - began)
            if unsent != (unsent := self._unsent()):  # a slow link is still taking our data
                heard = asked = time.monotonic()
            elif not is_lost and time.monotonic() >= asked + self.patience:
                verdict = self.ask() if self.ask else _Verdict.STALLED
                asked = time.monotonic()
                heard = asked if verdict is _Verdict.AT_WORK else heard
                is_too_long = asked > heard + _DOUBTFUL_SILENCES * self.patience
                is_lost = verdict is _Verdict.STALLED or is_too_long
                if not is_lost and not has_told:
                    has_told = True
                    logging.getLogger("stackmst").warning("note: the database is busy; waiting")
            if is_lost and not self.has_news():
                raise StallError(f"it has not answered for {time.monotonic() - began:.0f} s")
        return ready

    def has_news(self) -> bool:
        """Look once more, for an answer that came while the server was being asked."""
        with selectors.DefaultSelector() as selector:
            selector.register(self.pgconn.socket, self._wanted)
            return bool(selector.select(_TICK_SECONDS))

    def _unsent(self) -> bytes | None:
        with suppress(OSError):  # only Linux tells
            return fcntl.ioctl(self.pgconn.socket, termios.TIOCOUTQ, bytes(4))
        return None


class Connector:
    """Opens watched connections, and ends the sessions of those that were abandoned."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._abandoned: set[str] = set()
        self._is_pooled = False

    def connect(self, options: dict[str, Any]) -> WatchedConnection:
        prefix = options.get("application_name", "stackmst").encode("ascii", "replace").decode()
        name = f"{prefix[:_LONGEST_PREFIX]} {secrets.token_hex(6)}"
        options = options | {"application_name": name}
        connection = self._open(options)
        # The question is for this very server, if the URL names several.
        place = {key: getattr(connection.pgconn, key).decode() for key in _PLACE}
        connection.ask = partial(self._ask, connection, options | place)
        connection.on_loss = partial(self._abandoned.add, name)
        try:
            # A pooler makes up the process id that it tells its client.
            (pid,) = connection.execute("SELECT pg_backend_pid()").fetchall()[0]
            connection.is_pooled = self._is_pooled = pid != connection.info.backend_pid
            for abandoned in self._abandoned.copy():
                self._end_session(connection, abandoned)
                self._abandoned.discard(abandoned)
            connection.autocommit = False
        except BaseException:
            connection.close()
            raise
        return connection

    def _open(self, options: dict[str, Any]) -> WatchedConnection:
        seconds = min(self._patience, max(deadlines.seconds_left(), deadlines.GRACE_SECONDS))
        options = {"connect_timeout": math.ceil(seconds)} | options
        try:
            connection = WatchedConnection.connect(**options, autocommit=True)
        except psycopg.ProgrammingError as error:  # an option's value, such as a time-out
            raise psycopg.OperationalError(f"{error} in STACKMST_DATABASE_URL") from None
        connection.patience = self._patience
        return connection

    def _ask(self, silent: WatchedConnection, options: dict[str, Any]) -> _Verdict:
        try:
            with closing(self._open(options)) as probe:
                if probe.execute(_AT_WORK).fetchall()[0][0] or silent.has_news():
                    return _Verdict.AT_WORK
                self._end_session(probe, options["application_name"])
                return _Verdict.STALLED
        except StallError:
            is_crowded = silent.is_pooled and silent.holds_session
        except psycopg.OperationalError as error:
            is_crowded = any(words in str(error) for words in _FULL_SERVER)
        except psycopg.Error:  # this user may not look
            is_crowded = True
        return _Verdict.DOUBTFUL if is_crowded else _Verdict.STALLED

    def _end_session(self, connection: WatchedConnection, name: str) -> None:
        """Wait until it is gone, so that a commit on its way has either happened or never will."""
        deadline, which = time.monotonic() + self._patience, (name, self._is_pooled)
        with suppress(psycopg.errors.InsufficientPrivilege):
            while connection.execute(_END, which, prepare=False).fetchall()[0][0]:
                if time.monotonic() > deadline:
                    return
                time.sleep(0.01)
