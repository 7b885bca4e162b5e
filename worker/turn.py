"""The work on one chunk. One thread solves; another stores progress and watches for a stop."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol, TypeVar

from sqlalchemy import Connection

from ..core.budget import StopFlag, now
from ..core.errors import VerificationError
from ..core.instance import Instance
from ..core.solution import Solution
from ..db.database import Database
from ..db.encoding.answers import Baseline
from ..db.encoding.content import decode
from ..db.errors import UnavailableError
from ..db.queue import claims
from ..db.queue.checkpoints import Holder, Trace
from ..db.queue.claims import Claim, ClaimedJob
from ..db.queue.outcomes import JobOutcome, failure, success
from ..db.queue.proofs import way_on
from .attempt import RunningAttempt
from .compiling import CompilerWatch
from .context import Context
from .events import ERROR, INFO, WARNING, log
from .logs import written_together

T = TypeVar("T")

_TURN_SECONDS = 0.25  # after this long, a chunk's unstarted jobs go back for others to take
_POLL_SECONDS = 0.05
_SPLIT_WAYS = 8
_EDGES_PER_SECOND = 10_000  # far slower than reading and checking an instance ever is
_LONGEST_ALARM = 10**8


class Process(Protocol):
    """What a turn needs of its pool process."""

    context: Context
    database: Database
    compiler: CompilerWatch

    def transact(self, transition: Callable[[Connection], T]) -> T: ...
    def wake_others(self) -> None: ...
    def describe(self, error: Exception) -> str: ...


class _Solved(NamedTuple):
    """The arguments of ``success``."""

    job: int
    started: datetime
    finished: datetime
    solution: Solution
    resumed_trace: Trace | None
    baseline: Baseline | None


class Turn:
    """Small jobs are all decoded, then all solved, then all encoded.

    That is much faster than job by job, because each step's code stays in the processor's cache.
    """

    def __init__(self, claim: Claim, process: Process) -> None:
        self._claim, self._process = claim, process
        self._holder = Holder(claim.chunk, process.context.profile.name, claim.moment)
        self._began = time.monotonic()
        self._finished: list[JobOutcome | _Solved] = []
        self._stored: set[int] = set()
        self._current = self._attempt(claim.jobs[0])
        self._accepting = True
        self._lock = threading.Lock()
        self._stop = StopFlag()
        self._over = threading.Event()

    def run(self) -> None:
        claim = self._claim
        log("claimed", batch=claim.batch, first_job=claim.jobs[0].id, count=len(claim.jobs))
        watcher = threading.Thread(target=self._watch, daemon=True)
        watcher.start()
        try:
            self._solve_in_order()
        finally:
            self._over.set()
            watcher.join()
        outcomes = self._unstored()
        self._report(self._process.transact(lambda db: claims.settle(db, claim.chunk, outcomes)))
        if late := [outcome.job for outcome in outcomes if outcome.job not in self._stored]:
            reason = "cancelled, given to another worker, or stored already"
            log("discarded", WARNING, jobs=late, reason=reason)
        # Scenarios may have waited for one of these jobs, or the study may need reconciling.
        if any("scenario" in job.metadata for job in claim.jobs):
            self._process.wake_others()

    def _attempt(self, job: ClaimedJob) -> RunningAttempt:
        return RunningAttempt(job, self._holder)

    def _outcomes(self, finished: list[JobOutcome | _Solved]) -> list[JobOutcome]:
        return [each if isinstance(each, JobOutcome) else self._encode(each) for each in finished]

    def _unstored(self) -> list[JobOutcome]:
        return self._outcomes([each for each in self._finished if each.job not in self._stored])

    def _encode(self, solved: _Solved) -> JobOutcome:
        try:
            return success(*solved)
        except Exception as error:
            return failure(*solved[:3], self._process.describe(error))

    def _solve_in_order(self) -> None:
        instances: dict[int, Instance] = {}
        with suppress(Exception):  # it returns, as that job's failure
            for job in self._claim.jobs[1:]:
                instances[job.id] = decode(job.content, job.name, job.metadata)
        for job in self._claim.jobs:
            with self._lock:
                if self._finished:
                    if not self._accepting or self._stop.is_set():
                        return
                    self._current = self._attempt(job)
            if not (outcome := self._solve(self._current, instances.get(job.id))):
                stopping = self._process.context.stopping.is_set()
                reason = "the worker is stopping" if stopping else "cancelled, or given to another"
                log("interrupted", job=job.id, reason=reason)
                return
            self._finished.append(outcome)

    def _solve(
        self, attempt: RunningAttempt, instance: Instance | None
    ) -> JobOutcome | _Solved | None:
        """Return None if the answer was cut short. What it had found is then a checkpoint."""
        context, job, options = self._process.context, attempt.job, attempt.options
        if context.profile.threads != options.threads:
            options = replace(options, threads=context.profile.threads)
        grace = 4 * context.settings.lease_seconds + job.edges / _EDGES_PER_SECOND
        backstop = math.ceil(min(2 * options.time_limit + grace, _LONGEST_ALARM))
        started, solution, outcome = self._now(), None, None
        try:
            with self._process.compiler.solving(options.method, backstop):
                instance = instance or decode(job.content, job.name, job.metadata)
                solution = attempt.solve(instance, options, self._stop)
            if not self._stop.is_set() and not attempt.contradiction:
                trace = attempt.resumed_trace(solution)
                return _Solved(job.id, started, self._now(), solution, trace, attempt.baseline)
        except VerificationError as error:
            attempt.contradiction = error
        except Exception as error:
            if not self._stop.is_set():
                outcome = failure(job.id, started, self._now(), self._process.describe(error))
        if not attempt.contradiction:
            self._save_last(attempt, solution)
        if attempt.contradiction:
            why = way_on(job.id, attempt.contradiction)
            log("error", ERROR, job=job.id, error=why)
            self._process.transact(attempt.prepare_withdrawal(solution))
            return failure(job.id, started, self._now(), why)
        return outcome

    def _save_last(self, attempt: RunningAttempt, solution: Solution | None) -> None:
        try:
            save = attempt.prepare_save(solution)
        except Exception as error:
            self._note_unsaved(attempt, error)
            return
        try:
            if save:
                self._process.transact(save)
        except VerificationError as error:
            attempt.contradiction = error

    def _now(self) -> datetime:
        return self._claim.moment + timedelta(seconds=time.monotonic() - self._began)

    def _watch(self) -> None:
        shared = len(self._claim.jobs) > 1
        due, turn_end = self._began + _TURN_SECONDS, now() + _TURN_SECONDS
        while not self._over.wait(_POLL_SECONDS) and not self._stop.is_set():
            if self._process.context.stopping.is_set():
                self._stop.set()
            elif shared and now() < turn_end and not self._process.compiler.step:
                continue  # kernels are being loaded, which another slot would have to do again
            elif time.monotonic() >= due:
                with suppress(UnavailableError):
                    if shared:
                        self._release_neighbours()
                        shared = False
                    elif self._is_still_ours():
                        self._save_if_due(self._current)
                    else:
                        self._stop.set()
                due = time.monotonic() + 2 * _TURN_SECONDS
        while not self._over.wait(_POLL_SECONDS):
            if self._process.compiler.step and self._process.context.stopping.is_set():
                self._hand_back_now()
                return

    def _hand_back_now(self) -> None:
        """The compiler reads no stop flag, and a stopping worker must not wait for it."""
        with suppress(UnavailableError, VerificationError):  # the worker then hands the jobs back
            save, outcomes = self._current.prepare_save(), self._unstored()
            with self._process.database.write() as connection:
                if save:
                    save(connection)
                stored = claims.settle(connection, self._claim.chunk, outcomes)
            self._report(stored)

    def _save_if_due(self, attempt: RunningAttempt) -> None:
        try:
            attempt.save_if_due(self._process.database)
        except UnavailableError:
            raise
        except Exception as error:
            self._note_unsaved(attempt, error)

    def _note_unsaved(self, attempt: RunningAttempt, error: Exception) -> None:
        """Only a contradiction ends the search, whose own end is checked in any case."""
        if isinstance(error, VerificationError):
            attempt.contradiction = error
            self._stop.set()
            return
        why = f"its best answer so far was not stored: {self._process.describe(error)}"
        log("error", ERROR, job=attempt.job.id, error=why)

    def _release_neighbours(self) -> None:
        """Store what is finished and keep only the current job, so that nothing waits for it."""
        with self._lock:
            self._accepting = False
            finished, keep = list(self._finished), [self._current.job.id]
        outcomes = self._outcomes(finished)
        unstarted = sum(job.id > keep[0] for job in self._claim.jobs)
        # The new chunks are as large as what fitted into this turn, or else a few equal parts.
        size = max(len(finished), math.ceil(unstarted / _SPLIT_WAYS))
        with self._process.database.write() as connection:
            stored = claims.settle(
                connection, self._claim.chunk, outcomes, keep=keep, most_jobs=size
            )
        self._report(stored)
        if unstarted:
            log("released", batch=self._claim.batch, count=unstarted, busy_with=keep[0])
            self._process.wake_others()

    def _is_still_ours(self) -> bool:
        with self._process.database.read() as connection:
            return claims.holds(connection, self._claim.chunk, self._current.job.id)

    def _report(self, stored: list[JobOutcome]) -> None:
        names = {job.id: job.name for job in self._claim.jobs}
        self._stored.update(outcome.job for outcome in stored)
        with written_together():
            for job, summary, result, _ in stored:
                log(
                    summary["state"],
                    INFO if result else WARNING,
                    job=job,
                    name=names[job][:200],
                    status=summary["status"],
                    revenue=result and result["revenue"],
                    profit=result and result["profit"],
                    seconds=result and summary["seconds"],
                    error=summary["error"],
                )
