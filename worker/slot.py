"""A pool process: for each message it claims a chunk, and gives it a turn."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from sqlalchemy import Connection

from ..core.errors import StackmstError
from ..core.jit.notices import watching_compilation
from ..db.database import Database
from ..db.errors import UnavailableError
from ..db.models import Chunk
from ..db.queue import claims
from ..db.queue.claims import Claim
from .broker import Broker
from .compiling import CompilerWatch
from .context import Context
from .events import ERROR, WARNING, Outage, log
from .turn import Turn

T = TypeVar("T")

_RETRY_SECONDS = 0.25


class _StoppingError(Exception):
    """The worker was told to stop while the database was away."""


class Slot:
    """One pool process, with connections of its own."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.database = Database(context.settings, for_worker=True)
        self.compiler = CompilerWatch(context.cores)
        self._broker = Broker(context.settings, context.identity)
        self._outage = Outage()
        self._commit_in_doubt = False

    def work(self) -> None:
        try:
            while not self.context.stopping.is_set() and (claim := self.transact(self._claim)):
                self.context.last_work.touch()
                _log_reuse(claim)
                if claim.jobs or claim.reconciles:
                    with watching_compilation(self.compiler):
                        self._reconcile(claim) if claim.reconciles else Turn(claim, self).run()
                    self.context.last_work.touch()
                    break
        except _StoppingError:
            pass
        except Exception as error:
            # A live process keeps its lease for ever. A dead one's jobs are recovered.
            log("crashed", ERROR, error=self.describe(error))
            os._exit(1)

    def _reconcile(self, claim: Claim) -> None:
        from .reconciling import reconcile  # only a study should wait for its imports

        reconcile(claim, self)

    def transact(self, transition: Callable[[Connection], T]) -> T:
        """Run a transaction, and retry it for as long as the database is away or full."""
        while True:
            with self._outage.tolerated():
                with self.database.write() as connection:
                    answer = transition(connection)
                self._commit_in_doubt = False
                return answer
            self._commit_in_doubt = True
            if self.context.stopping.is_set():
                raise _StoppingError
            time.sleep(_RETRY_SECONDS)

    def wake_others(self) -> None:
        with suppress(UnavailableError):  # the sweeper reports it, and makes up for it
            self._broker.top_up(self.database, self.context.profile.batch_id)

    def describe(self, error: Exception) -> str:
        if isinstance(error, StackmstError):
            return str(error)
        text = f"{type(error).__name__}: {' '.join(str(error).split()):.1000}".rstrip(": ")
        return self.context.settings.hide_passwords(text)

    def _claim(self, connection: Connection) -> Claim | None:
        profile, lease = self.context.profile, self.context.settings.lease_seconds
        if self._commit_in_doubt:  # the last claim may have committed although its answer was lost
            claims.hand_back(connection, Chunk.worker == profile.name, Chunk.pid == os.getpid())
        return claims.claim(connection, profile.name, os.getpid(), lease, profile.batch_id)


def _log_reuse(claim: Claim) -> None:
    if jobs := sorted(job for job, error in claim.reused.items() if not error):
        log("reused", batch=claim.batch, jobs=jobs)
    for job, error in claim.reused.items():
        if error:
            log("failed", WARNING, job=job, error=error)
