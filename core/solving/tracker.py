"""Watch a solve: keep its best standing and its trace, tell the caller, and stop at the goal."""

import threading
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from ..budget import StopFlag, now
from ..errors import VerificationError
from ..numeric.exact import number_text, relative_gap, to_number
from ..progress import OnProgress, Progress, thinned
from ..solution import Solution, TracePoint
from .ledger import Ledger
from .standing import Standing

BuildSolution: TypeAlias = Callable[[Standing, list[TracePoint]], Solution]

_MOST_TRACE_POINTS = 40
_SHORTEST_PAUSE = 0.1
_PAUSE_PER_SECOND_REPORTING = 20
_UNTHROTTLED_SECONDS = 0.02  # a solve this short would pay more for a timer than for its reports


class Tracker:
    """Reports are throttled. A timer delivers the last one, which may stand for minutes."""

    def __init__(
        self,
        started: float,
        stop: StopFlag,
        gap_limit: float,
        on_progress: OnProgress | None,
        build: BuildSolution,
    ) -> None:
        self._started, self._stop, self._gap_limit = started, stop, gap_limit
        self._on_progress, self._build = on_progress, build
        self._lock = threading.Lock()
        self._watched: Ledger | None = None
        self._timer: threading.Timer | None = None
        self._due = started
        self._failure: BaseException | None = None
        self._best: Standing | None = None
        self._reported = -1, -1
        self.trusted_bound: int | None = None
        self.trace: list[TracePoint] = []

    def consider(self, standing: Standing) -> Standing:
        """Take a standing into account, and return the best of all so far."""
        best = self._best = self._best.combined(standing) if self._best else standing
        if self.trusted_bound is None:
            return best
        if best.profit > self.trusted_bound:
            decimals = best.ledger.reduction.decimals
            earned, stored = (
                number_text(to_number(units, decimals))
                for units in (best.profit, self.trusted_bound)
            )
            raise VerificationError(f"prices earn {earned}, above the stored bound of {stored}")
        return best._replace(bound=min(best.bound, self.trusted_bound))

    def watch(self, ledger: Ledger) -> None:
        """Report the ledger now and whenever it improves, until :meth:`close`."""
        self._watched, ledger.on_change = ledger, self._notice
        self._notice()

    def close(self) -> None:
        """Stop watching, and raise what a report raised."""
        if self._watched:
            with self._lock:
                self._watched.on_change = None
                self._watched = None
                if self._timer:
                    self._timer.cancel()
            if self._failure:
                raise self._failure

    def extend_trace(self, best: Standing, seconds: float) -> None:
        decimals = best.ledger.reduction.decimals
        point = TracePoint(
            seconds, to_number(best.profit, decimals), to_number(best.bound, decimals)
        )
        self.trace = thinned([*self.trace, point], _MOST_TRACE_POINTS)

    def report_end(self, best: Standing, solution: Solution) -> None:
        if self._on_progress and (best.profit, best.bound) != self._reported:
            self._on_progress(self._progress(best, lambda: solution))

    def _progress(self, best: Standing, build: Callable[[], Solution]) -> Progress:
        seconds, profit, bound = self.trace[-1]
        revenue = to_number(best.revenue, best.ledger.reduction.decimals)
        return Progress(seconds, revenue, bound, build, profit=profit)

    def _notice(self) -> None:
        with self._lock:
            moment = now()
            is_young = moment < self._started + _UNTHROTTLED_SECONDS
            if is_young or moment >= self._due or self._may_be_at_goal():
                self._report()
            elif not self._timer:
                self._timer = threading.Timer(self._due - moment, self._report_late)
                self._timer.daemon = True
                self._timer.start()

    def _report_late(self) -> None:
        with self._lock:
            self._timer = None
            self._report()

    def _may_be_at_goal(self) -> bool:
        if not self._watched or (not self._gap_limit and self.trusted_bound is None):
            return False
        profit, bound = self._watched.totals()
        if self.trusted_bound is not None:
            bound = min(bound, self.trusted_bound // self._watched.reduction.scale)
        return relative_gap(profit, bound) <= self._gap_limit and not self._stop.is_set()

    def _report(self) -> None:
        if not self._watched or self._failure:
            return
        try:
            self._tell(self._watched)
        except BaseException as error:  # this may be the timer's thread, or a method's
            self._failure = error
            self._stop.set()

    def _tell(self, ledger: Ledger) -> None:
        began, best = now(), self.consider(Standing.of(ledger.copy()))
        if (best.profit, best.bound) == self._reported:
            return
        self._reported = best.profit, best.bound
        self.extend_trace(best, round(began - self._started, 6))
        if best.profit == self.trusted_bound or (self._gap_limit and best.gap <= self._gap_limit):
            self._stop.set()
        build = partial(self._build, best, self.trace)
        if self._on_progress and self._on_progress(self._progress(best, build)):
            self._stop.set()
        ended = now()
        self._due = ended + max(_SHORTEST_PAUSE, _PAUSE_PER_SECOND_REPORTING * (ended - began))
