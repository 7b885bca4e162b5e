"""The two chores of a worker's main process: the heartbeat and the sweep.

They run there, and not beside the solver, so that no long call can starve them.
"""

import math
import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from typing import Literal

import psutil

from ..db.database import Database
from ..db.errors import UnavailableError
from ..db.queue import turns, workers
from ..db.queue.losses import Loss, lose, silence
from .broker import Broker
from .context import Context
from .embedded import EmbeddedBroker
from .events import ERROR, WARNING, Outage, log, log_repeats

_CAUSES = {
    signal.SIGALRM.name: "its process ran far past the time limit and was stopped",
    signal.SIGKILL.name: "its process was killed by SIGKILL, perhaps for lack of memory",
}


class Chore(threading.Thread, ABC):
    """A round of work every second or less, which outlives any error."""

    def __init__(self, context: Context, database: Database) -> None:
        super().__init__(daemon=True)
        self.context, self.database = context, database
        self.lease = context.settings.lease_seconds
        self.busy = threading.RLock()
        self.wake = threading.Event()
        self.worked_at = time.monotonic()
        """When the last round ended, or long ago if it failed."""

    @abstractmethod
    def round(self) -> None: ...

    def run(self) -> None:
        outage = Outage()
        while not self.context.stopping.is_set():
            self.wake.clear()
            worked_at = -math.inf
            try:
                with self.busy, outage.tolerated():
                    self.round()
                    worked_at = time.monotonic()
            except Exception as error:
                log("error", ERROR, error=self.context.settings.hide_passwords(repr(error)))
            self.worked_at = worked_at
            log_repeats(self.context.settings)
            self.wake.wait(min(1.0, self.lease / 8))


class Heartbeat(Chore):
    """Renews the leases of live pool processes, and recovers the jobs of dead ones."""

    def __init__(self, context: Context, database: Database) -> None:
        super().__init__(context, database)
        self._deaths: dict[int, str] = {}
        self._unexplained: set[int] = set()
        self._last_beat = self._steady_from = 0.0
        self.has_broker, self.has_jobs = True, False

    def report_death(self, pid: int, how: str) -> None:
        known = (cause for name, cause in _CAUSES.items() if name in how)
        self._deaths[pid] = next(known, f"its process died with {how}")
        self.wake.set()

    def is_steady(self) -> bool:
        """After an outage every lease looks expired, until its holder has had time to renew it."""
        return self._steady_from <= time.time() < self._last_beat + self.lease / 2

    def round(self) -> None:
        deaths = dict(self._deaths)
        with self.database.read() as connection:
            held = workers.held_chunks(connection, self.context.profile.name)
        self.has_jobs = bool(held)
        states = {pid: process_state(pid) for pid in held.values()}
        # An idle worker that no message can reach must not pass for alive.
        is_useful = self.has_broker or held
        if is_useful and not 0 <= time.time() - self._last_beat < self.lease / 4:
            self.beat([chunk for chunk, pid in held.items() if states[pid] == "alive"])
        dead = {pid for pid, state in states.items() if state == "dead"}
        for chunk, pid in held.items():
            # Celery reports how a process died a moment after it is gone.
            if pid in deaths or pid in dead & self._unexplained:
                self._recover(chunk, deaths.get(pid, "its process died"))
        self._unexplained = dead
        for pid in deaths:
            del self._deaths[pid]

    def beat(self, chunks: list[int]) -> None:
        with self.database.write() as connection:
            workers.beat(connection, self.context.profile, chunks, self.lease)
        # The wall clock, because it also runs while a laptop sleeps.
        if self._last_beat and time.time() - self._last_beat > self.lease / 2:
            self._steady_from = time.time() + self.lease / 2
        self._last_beat = time.time()

    def _recover(self, chunk: int, reason: str) -> None:
        if not self.context.stopping.is_set():  # or else it is handed back uncharged
            with self.database.write() as connection:
                loss = lose(connection, chunk, reason)
            _log_loss(loss, reason)


class Sweeper(Chore):
    """Recovers the jobs of silent workers, and replaces lost messages."""

    def __init__(self, heartbeat: Heartbeat, embedded: EmbeddedBroker | None) -> None:
        super().__init__(heartbeat.context, heartbeat.database)
        self.broker = Broker(self.context.settings, self.context.identity)
        self._heartbeat, self._embedded = heartbeat, embedded
        self._unserved: set[str] = set()
        self._checked_at = self._tidied_at = -math.inf

    def round(self) -> None:
        self._expire_leases()
        self._check_broker()
        if count := self.broker.top_up(self.database, self.context.profile.batch_id):
            log("published", messages=count)
        if self.context.profile.batch_id is None:
            self.broker.announce_worker()
            self._notice_other_databases()
            self._tidy_line()

    def _tidy_line(self) -> None:
        if time.monotonic() >= self._tidied_at + self.lease:
            with self.database.write() as connection:
                turns.dismiss_finished(connection)
            self._tidied_at = time.monotonic()

    def _check_broker(self) -> None:
        """Celery would retry for ever on a server that answers but refuses, so try it here."""
        if self._embedded:
            self._embedded.ensure_running()
        elif time.monotonic() >= self._checked_at + self.lease:
            try:
                self.broker.check()
            except UnavailableError:
                self._heartbeat.has_broker = False
                raise
            self._heartbeat.has_broker = True
            self._checked_at = time.monotonic()

    def _expire_leases(self) -> None:
        with self.database.read() as connection:
            expired = workers.expired_chunk(connection, lock=False)
        while expired:
            with self.database.write() as connection:
                expired = workers.expired_chunk(connection, lock=True)
                if not expired or not self._heartbeat.is_steady():
                    return
                chunk, worker = expired
                reason = silence(worker)
                loss = lose(connection, chunk, reason)
            _log_loss(loss, reason)

    def _notice_other_databases(self) -> None:
        unserved = {each.identity for each in self.broker.other_databases() if not each.has_workers}
        if unserved - self._unserved:
            advice = (
                "this broker has work for another database, which has no worker; if it is "
                "meant for this one, give it the submitter's STACKMST_DATABASE_URL"
            )
            log("other_database", WARNING, database=str(self.database), message=advice)
        self._unserved = unserved


def process_state(pid: int) -> Literal["alive", "frozen", "dead"]:
    try:
        process = psutil.Process(pid)
        status = process.status()
        if status == psutil.STATUS_ZOMBIE or process.ppid() != os.getpid():
            return "dead"
    except psutil.NoSuchProcess:
        return "dead"
    return "frozen" if status == psutil.STATUS_STOPPED else "alive"


def _log_loss(loss: Loss, reason: str) -> None:
    if loss.requeued:
        log("requeued", WARNING, jobs=loss.requeued, reason=reason)
    for job, error in loss.failed.items():
        log("failed", WARNING, job=job, error=error)
