"""Run the chosen method on all the blocks of an instance, sharing out the time and the cores."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ..budget import Budget, StopFlag, now
from ..errors import MethodError
from ..methods.attempt import attempt_class, solve_all_by
from ..methods.heuristics.single_price import best_single_price
from ..numeric.arrays import Flags
from ..reduce.block import Answer
from ..reduce.reduction import Reduction
from ..registry import Kind, Method
from .ledger import BlockOutcome, Ledger
from .portfolio import Portfolio

_GENEROUS_SECONDS = 1.0
_WORTH_A_THREAD = 0.25  # seconds. Quicker blocks are mostly Python, where threads only contend


def open_ledger(reduction: Reduction, method: Method, budget: Budget) -> Ledger:
    """Do what is done for all blocks at once. Each then has a witness and a bound."""
    first = Method.SP if method is Method.AUTO else method
    ledger = Ledger(reduction, first)
    if first.entry.kind is not Kind.ALL_BLOCKS:
        ledger.bounds = reduction.quick_bounds()
        offer_quick_witnesses(ledger)
        ledger.credit(~_have_several_links(reduction), method)
        return ledger

    found = solve_all_by(first)(reduction, budget)
    if found.obstacle and method is first:
        raise MethodError(found.obstacle)
    ledger.sold, ledger.profits, ledger.one_level = found.sold, found.profits, found.one_level
    ledger.bounds = found.profits.copy() if first.proves else reduction.quick_bounds()
    if np.count_nonzero(left_open := found.profits < 0):
        ledger.bounds[left_open] = reduction.quick_bounds()[left_open]
        ledger.profits[left_open] = 0
        offer_quick_witnesses(ledger)
    return ledger


def offer_quick_witnesses(ledger: Ledger) -> None:
    """Local search starts from the best of these. A block without orphans needs only the first."""
    reduction = ledger.reduction
    ledger.offer(reduction.first_witness, Method.LOCAL_SEARCH, proved_by=Method.DETOURS)
    if ledger.is_open:
        _, sold = best_single_price(reduction.minor, reduction.values, reduction.vertex_count)
        ledger.offer(sold, Method.LOCAL_SEARCH)
        if reduction.has_operating_costs:
            ledger.offer(reduction.cheapest_to_operate, Method.LOCAL_SEARCH)


def _have_several_links(reduction: Reduction) -> Flags:
    return np.diff(reduction.minor.blue_starts) > 1


def search_blocks(
    ledger: Ledger, method: Method, budget: Budget, stop: StopFlag, gap_limit: float = 0.0
) -> None:
    """Go on block by block. ``stop`` is the flag that the budget reads."""
    if method.entry.kind is Kind.ALL_BLOCKS:
        return
    # A method that was asked for by name sees the settled blocks too, and says if it applies.
    blocks = ledger.open_blocks if method is Method.AUTO else _have_several_links(ledger.reduction)
    if queue := blocks.nonzero()[0].tolist():
        queue.sort(key=np.diff(ledger.reduction.minor.blue_starts).__getitem__)
        _BlockSearch(ledger, method, stop).share_out(queue, budget, gap_limit)


class _BlockSearch:
    def __init__(self, ledger: Ledger, method: Method, stop: StopFlag) -> None:
        self._ledger, self._method, self._stop = ledger, method, stop

    def share_out(self, queue: list[int], budget: Budget, gap_limit: float) -> None:
        """Go from small to large: side by side once they are slow, the last with all threads."""
        cut_short, turns = [], iter(range(len(queue) - 1))

        def take_turn(turn: int, threads: int) -> None:
            seconds = budget.seconds_left()
            fair = seconds * threads / (len(queue) - turn)
            with self._stop.branch() as close_enough:
                own = budget.within(max(fair, min(seconds / 2, _GENEROUS_SECONDS)))
                own = own._replace(memory=own.memory // threads, threads=1, stop=close_enough.cell)
                self._solve(queue[turn], own, gap_limit, close_enough)
            if own.expired() or threads > 1:
                cut_short.append(queue[turn])

        for turn in turns:
            started, threads = now(), min(budget.threads, len(queue) - 2 - turn)
            take_turn(turn, 1)
            if threads > 1 and now() - started > _WORTH_A_THREAD:
                with ThreadPoolExecutor(threads) as pool:
                    try:
                        list(pool.map(partial(take_turn, threads=threads), turns))
                    except BaseException:
                        self._stop.set()  # or the other threads would use up their time first
                        raise
        self._solve(queue[-1], budget)
        # Time that the later blocks left over goes to those that ran out of their share.
        for index in sorted(cut_short):
            if self._ledger.profits[index] < self._ledger.bounds[index]:
                self._solve(index, budget)

    def _solve(
        self, index: int, budget: Budget, gap_limit: float = 0.0, close: StopFlag | None = None
    ) -> None:
        """Set ``close`` if the block gets within ``gap_limit``, so that the others get a turn."""
        if budget.expired():
            return
        ledger, method = self._ledger, self._method
        block, start = ledger.reduction.block(index), ledger.answer(index)

        def record(outcome: BlockOutcome) -> None:
            ledger.record(index, outcome)
            bound = int(ledger.bounds[index])
            if close and gap_limit and bound - int(ledger.profits[index]) <= gap_limit * bound:
                close.set()

        if method.entry.kind is not Kind.REFERENCE:
            portfolio = Portfolio(block, method, budget, ledger.reduction.given_order(index))
            record(portfolio.solve(start, record))
            return

        def record_own(answer: Answer) -> None:
            earned = answer.proved or answer.profit > start.profit
            record(BlockOutcome(answer, method if earned else None))

        nothing = Answer(np.zeros_like(start.sold), 0, start.bound + 1)  # no bound to stop at
        record_own(attempt_class(method)(block, budget).run(budget, nothing, record_own, math.inf))
