"""Solve a scenario with the help of its unchanged network's answer."""

from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

from ..budget import StopFlag, now
from ..checking.sales import Sales, sure_sales
from ..numeric.exact import Number
from ..options import Method, Options
from ..progress import OnProgress, Start
from ..solution import Solution, Status, TracePoint
from ..solver import solve_instance
from .departure import Departure, Prices
from .differences import check_bound, tightest
from .locality import solve_locally
from .repair import repaired
from .steadiness import steadied

_PROFIT = attrgetter("profit")


class Lesson(NamedTuple):
    """The answer of the unchanged network, for the same maximum price and undercut."""

    departure: Departure
    prices: Prices
    upper_bound: Number | None
    method: str

    def sales(self, options: Options) -> Sales:
        """Return the most that its prices earn in the scenario, with no search."""
        scenario, candidates = self.departure.scenario, self.departure.candidates(self.prices)
        sales = (sure_sales(scenario, prices, (), options) for prices in candidates)
        return max(sales, key=_PROFIT)


def learns(options: Options) -> bool:
    """A start is priced edge by edge, so it would not leave ``single-price`` a single price."""
    return options.method is not Method.SINGLE_PRICE


def solve_scenario(
    lesson: Lesson,
    options: Options,
    stop: StopFlag | None = None,
    *,
    start: Start | None = None,
    on_progress: OnProgress | None = None,
) -> Solution:
    """Start from the better of the lesson and ``start``, and search only if that leaves a gap."""
    began, departure, scenario = now(), lesson.departure, lesson.departure.scenario
    best = inherited = lesson.sales(options)
    implied = departure.bound_from(lesson.upper_bound, options)
    if best.profit != implied and lesson.upper_bound is not None:
        local = solve_locally(departure, lesson.prices, lesson.upper_bound, options, stop)
        if local:
            best, implied = max(best, local[0], key=_PROFIT), tightest(implied, local[1])
    if best.profit != implied and options.method in (Method.AUTO, Method.LOCAL_SEARCH):
        best = max(best, repaired(departure, best, options, stop), key=_PROFIT)
    bound = tightest(implied, start.upper_bound if start else None)
    own = sure_sales(scenario, start.prices, start.witness, options) if start else best
    check_bound(max(best.profit, own.profit), bound)
    # A bound from the unchanged network also shows that the scenario is not unbounded.
    if best.profit == implied:
        solution = _without_search(lesson, best, options, round(now() - began, 6))
    else:
        if start is None or own.profit <= best.profit:
            start = Start(best.prices, None, best.witness, lesson.method)
        start = start._replace(upper_bound=bound)
        solution = solve_instance(scenario, options, stop, start=start, on_progress=on_progress)
    steady = steadied(solution, inherited, options)
    return solution if steady is None else replace(solution, **steady.solution_fields(scenario))


def _without_search(lesson: Lesson, sales: Sales, options: Options, seconds: float) -> Solution:
    timings: dict[str, Any] = dict.fromkeys(("reduce", "decompose", "solve"), 0.0)
    return Solution(
        instance=lesson.departure.scenario,
        status=Status.OPTIMAL.value,
        upper_bound=sales.profit,
        method=lesson.method,
        width=None,
        timings=timings | {"verify": seconds, "total": seconds},
        blocks=(),
        note=None,
        unbounded_edge=None,
        trace=[TracePoint(seconds, sales.profit, sales.profit)],
        undercut=None if options.undercut is None else str(options.undercut),
        max_price=options.max_price,
        **sales.solution_fields(lesson.departure.scenario),
    )
