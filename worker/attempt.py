"""One try at one job: what it starts from, and what it leaves for the next."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from sqlalchemy import Connection

from ..core.budget import StopFlag
from ..core.errors import TooSlowError, VerificationError
from ..core.instance import Instance
from ..core.numeric.exact import Number
from ..core.options import Options
from ..core.progress import Progress, thinned
from ..core.scenarios.departure import Departure
from ..core.scenarios.differences import game_of
from ..core.solution import Solution
from ..core.solver import solve_instance
from ..db.database import Database
from ..db.encoding.answers import Baseline, StoredAnswer
from ..db.queue import checkpoints
from ..db.queue.checkpoints import MOST_TRACE_POINTS, Holder, Trace, extend_trace
from ..db.queue.claims import ClaimedJob
from ..db.queue.studies import Guidance

if TYPE_CHECKING:  # it loads networkx, for which only a study should wait
    from ..core.scenarios.learning import Lesson

_FIRST_SAVE_SECONDS = 0.5
_SAVE_EVERY_SECONDS = 2.0
_PAUSE_PER_SAVE_SECOND = 20  # so that storing takes a twentieth of the time at most
_PAUSE_PER_EDGE = 1e-5  # until the first save shows what one costs
_LAST_ATTEMPT_SECONDS = 1e-9  # with no time left, an attempt only makes its start the result


class _Figures(NamedTuple):
    profit: Number
    upper_bound: Number | None


class RunningAttempt:
    """The solver's thread calls :meth:`note`, which is quick. Another thread does the storing."""

    def __init__(self, job: ClaimedJob, holder: Holder) -> None:
        self.job, self._holder = job, holder
        self.options = job.options
        """The job's, within what is left of its total time."""
        if job.total_time_limit is not None:
            left = max(job.total_time_limit - job.spent_seconds, _LAST_ATTEMPT_SECONDS)
            self.options = replace(job.options, time_limit=min(job.options.time_limit, left))
        saved = job.checkpoint
        self.baseline: Baseline | None = None
        self._had_head_start = saved is not None
        self._earlier: Trace = saved.trace if saved else ()
        self._stored = saved and _Figures(saved.profit, saved.upper_bound)
        self.contradiction: VerificationError | None = None
        self._latest: Progress | None = None
        self._points: list[Sequence[Any]] = []
        self._due = time.monotonic() + max(_FIRST_SAVE_SECONDS, job.edges * _PAUSE_PER_EDGE)

    def solve(self, instance: Instance, options: Options, stop: StopFlag) -> Solution:
        if options.time_limit >= self.job.options.time_limit:
            return self._solve(instance, options, stop)
        try:
            found = self._solve(instance, options, stop)
        except TooSlowError:
            found = self._solve(instance, replace(options, time_limit=_LAST_ATTEMPT_SECONDS), stop)
        if (found.note or "").startswith("the time limit"):
            note = f"the total time limit of {self.job.total_time_limit:g} s was reached"
            return replace(found, note=note)
        return found

    def _solve(self, instance: Instance, options: Options, stop: StopFlag) -> Solution:
        start, guidance = self.job.checkpoint and self.job.checkpoint.start(), self.job.guidance
        if guidance and (lists := guidance.unchanged.lists):
            self.baseline = Baseline(lists, guidance.removed)
        if lesson := guidance and _lesson(guidance, instance, options):
            from ..core.scenarios.learning import solve_scenario

            self._had_head_start = True
            solution = solve_scenario(lesson, options, stop, start=start, on_progress=self.note)
        else:
            solution = solve_instance(instance, options, stop, start=start, on_progress=self.note)
        if guidance and solution.profit is None:
            self.baseline = Baseline(guidance.unchanged.nothing_offered, guidance.removed)
        return solution

    def note(self, progress: Progress) -> None:
        self._points.append((progress.seconds, progress.profit, progress.upper_bound))
        if len(self._points) > 2 * MOST_TRACE_POINTS:
            self._points = thinned(self._points, MOST_TRACE_POINTS)
        self._latest = progress

    def resumed_trace(self, solution: Solution) -> Trace | None:
        """Return the trace of all attempts, if this one started from an earlier answer."""
        return extend_trace(self._earlier, solution.trace) if self._had_head_start else None

    def save_if_due(self, database: Database) -> None:
        began, latest = time.monotonic(), self._latest
        if began < self._due or not latest or not self._is_news(latest):
            return
        try:
            if save := self.prepare_save(latest):
                with database.write() as connection:
                    save(connection)
                self._stored = _Figures(latest.profit, latest.upper_bound)
        finally:
            cost = time.monotonic() - began
            self._due = began + max(_SAVE_EVERY_SECONDS, _PAUSE_PER_SAVE_SECOND * cost)

    def prepare_save(
        self, best: Progress | Solution | None = None
    ) -> Callable[[Connection], object] | None:
        """Do the slow part of storing an answer, by default the latest. Return the transaction."""
        best = best or self._latest
        if not best or best.upper_bound is None or not self._is_news(best):
            return None
        answer, bound = self._better_answer(best), best.upper_bound
        if isinstance(best, Solution):
            trace = extend_trace(self._earlier, best.trace)
        else:
            points = [point for point in self._points if point[0] <= best.seconds]
            trace = extend_trace(self._earlier, points)
        return lambda db: checkpoints.save(db, self.job.id, self._holder, answer, bound, trace)

    def prepare_withdrawal(self, solution: Solution | None) -> Callable[[Connection], object]:
        """After a contradiction, keep the best prices that the follower confirms, and no bound."""
        answer = None
        if best := solution or self._latest:
            with suppress(VerificationError):
                answer = self._better_answer(best)
        return lambda db: checkpoints.save(db, self.job.id, self._holder, answer, None, [])

    def _better_answer(self, best: Progress | Solution) -> StoredAnswer | None:
        if best.profit is None or (self._stored and best.profit <= self._stored.profit):
            return None
        return StoredAnswer.of(
            best if isinstance(best, Solution) else best.solution(), self.baseline
        )

    def _is_news(self, best: Progress | Solution) -> bool:
        return (best.profit, best.upper_bound) != self._stored


def _lesson(guidance: Guidance, scenario: Instance, options: Options) -> "Lesson | None":
    from ..core.scenarios.learning import Lesson, learns

    base, removed, has_failed = guidance
    if not (base.answer and base.lists and learns(options)) or game_of(options) != game_of(
        base.options
    ):
        return None
    bound, method = None if has_failed else base.answer.upper_bound, base.answer.method or "start"
    return Lesson(Departure(base.instance, scenario, removed), base.lists.sold, bound, method)
