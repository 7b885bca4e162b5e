"""Let the exact methods and local search take turns on one block.

Each method has a *mark*: first its forecast, then the effort that it has had. The lowest mark goes
next, for a quarter more. A method that has had a turn, but does not hold the tightest bound,
has its mark multiplied by a handicap. They hand on one best witness and one bound.

The time limit matters only near its end, when local search steps in if there are no good prices.
"""

import math
from collections import defaultdict
from collections.abc import Callable

from ..budget import Budget, now
from ..methods.attempt import Attempt, attempt_class
from ..numeric.arrays import Indices
from ..reduce.block import Answer, Block
from ..registry import Method
from .ledger import BlockOutcome

_FIRST_TURN = 3  # times the forecast
_SHORTEST_TURN = 0.05
_GROWTH = 0.25
_HANDICAP, _HANDICAP_OF_LOCAL_SEARCH = 1.5, 15
_OVERRUN, _GRACE_SECONDS = 4, 1.0  # efforts are estimates, so the clock ends a turn too
_BEFORE_THE_FALLBACK = 0.8  # of the time


class Portfolio:
    """``method`` is ``auto``, or the one practical method that may be used beside local search."""

    def __init__(self, block: Block, method: Method, budget: Budget, given: Indices | None) -> None:
        self._block, self._method, self._budget, self._given = block, method, budget, given
        in_auto = [each for each in Method if each.entry.in_auto]
        chosen = in_auto if method is Method.AUTO else [method]
        self._marks = {
            each: attempt_class(each).setup_seconds(block)
            for each in dict.fromkeys((*chosen, Method.LOCAL_SEARCH))
        }
        self._attempts: dict[Method, Attempt] = {}
        self._efforts: dict[Method, float] = {}
        self._seconds: defaultdict[Method, float] = defaultdict(float)
        self._leader: Method | None = None
        self._credited: Method | None = None
        if method is not Method.AUTO:
            self._set_up(method)

    @property
    def order(self) -> list[Method]:
        """The exact methods that apply, by their forecasts."""
        for method in self._marks.keys() - self._attempts.keys():
            self._set_up(method)
        return sorted((each for each in self._candidates() if each.proves), key=self._priority)

    @property
    def width(self) -> int | None:
        return next((each.width for each in self._attempts.values() if each.width), None)

    def solve(self, start: Answer, record: Callable[[BlockOutcome], None]) -> BlockOutcome:
        """Hand ``record`` each better answer on the way, and return the last."""
        self._best, self._record, budget = start, record, self._budget
        asked = self._attempts.get(self._method)
        if start.proved and asked and not asked.obstacle:
            self._credited = self._method  # the first witness is each method's first step
        early = budget.within(_BEFORE_THE_FALLBACK * budget.seconds_left())
        while not self._best.proved and not budget.expired() and (methods := self._candidates()):
            method = min(methods, key=self._priority)
            if method not in self._attempts:
                self._set_up(method)
            elif self._has_good_prices() or self._attempts[method].finds_good_prices:
                self._take_turn(method, budget, is_alone=len(methods) == 1)
            elif not early.expired():
                self._take_turn(method, early, is_alone=False)
            else:  # leave good prices in any case
                self._set_up(Method.LOCAL_SEARCH)
                self._take_turn(Method.LOCAL_SEARCH, budget.within(budget.seconds_left() / 2), True)
        decomposing = sum(attempt.decompose_seconds for attempt in self._attempts.values())
        obstacle = asked.obstacle if asked else None
        return BlockOutcome(self._best, self._credited, self.width, decomposing, obstacle)

    def _set_up(self, method: Method) -> None:
        attempt = attempt_class(method)(self._block, self._budget, self._given)
        self._attempts[method] = attempt
        self._marks[method] = math.inf if attempt.obstacle else attempt.forecast()

    def _candidates(self) -> list[Method]:
        ended = {each for each, attempt in self._attempts.items() if attempt.has_ended}
        return [each for each in self._marks if each not in ended]

    def _priority(self, method: Method) -> float:
        if not method.proves:
            mark = max(self._marks[method], _SHORTEST_TURN) if self._efforts else math.inf
            return _HANDICAP_OF_LOCAL_SEARCH * mark  # it never goes first
        is_behind = method in self._efforts and self._leader not in (None, method)
        return self._marks[method] * (_HANDICAP if is_behind else 1)

    def _has_good_prices(self) -> bool:
        return any(self._attempts[method].finds_good_prices for method in self._efforts)

    def _take_turn(self, method: Method, budget: Budget, is_alone: bool) -> None:
        attempt, so_far = self._attempts[method], self._efforts.get(method, 0.0)
        effort = max(_GROWTH * so_far or _FIRST_TURN * self._marks[method], _SHORTEST_TURN)
        self._efforts[method] = self._marks[method] = so_far + effort
        if is_alone:
            effort = math.inf
        elif not attempt.counts_its_work:
            budget = budget.within(_OVERRUN * effort + _GRACE_SECONDS)
        held = sum(other.bytes_held for other in self._attempts.values() if other is not attempt)

        def report(answer: Answer) -> None:
            self._consider(method, answer)

        budget = budget._replace(memory=budget.memory - held)
        started = now()
        report(attempt.run(budget, self._best, report, effort))
        self._seconds[method] += now() - started
        if not all(self._attempts[each].counts_its_work for each in self._efforts):
            # The clock may have ended a turn already, and it is the fairer measure.
            self._marks.update(self._seconds)

    def _consider(self, method: Method, answer: Answer) -> None:
        earns_more, tightens = answer.profit > self._best.profit, answer.bound < self._best.bound
        if not (earns_more or tightens):
            return
        self._best = self._best.combined(answer)
        if tightens:
            self._leader = method
        # A method that was asked for by name keeps the credit, once it has contributed.
        if method is self._method or (
            self._credited is not self._method and (earns_more or self._best.proved)
        ):
            self._credited = method
        self._record(BlockOutcome(self._best, self._credited, self.width))
