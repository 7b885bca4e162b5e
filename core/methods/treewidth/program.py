"""Rounds of the program, each on finer price intervals, until its bound meets the incumbent."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from itertools import repeat

from ...budget import Budget
from ...errors import VerificationError
from ...jit.numba_setup import remember_type
from ...numeric.arrays import Indices
from ...reduce.block import Answer, Block
from ...reduce.bottlenecks import red_merges
from ...reduce.pricing import price_levels
from ..contract import Report, no_report
from ..heuristics.local_search import annealed
from .decomposition import Links
from .intervals import open_links, sold_in, split_at
from .joining import TOO_LARGE
from .plan import walk
from .planning import Choice
from .schedule import Waves, downward_waves, upward_waves
from .sweeps import DONE, EXHAUSTED, blank_tables, sweep, trace

_CONTRADICTION = "the bound of treewidth is below what known prices earn"
_BYTES_PER_LINK = 1500  # its own table, and what four tables take beside their states
# Counting units of work, and not time, keeps answers repeatable.
_SECONDS_PER_UNIT = 5e-7
_WORK_WORTH_THREADS = 5000  # for each wave
_WORK_WORTH_BOUNDS, _WORK_PER_LINK_WORTH_BOUNDS = 6000, 50
# Bounds prune once the gap is down to about one edge's price, and again after it has shrunk.
_GAP_WORTH_BOUNDS, _SHRINKAGE, _GAP_WORTH_ANNEALING = 1.5, 0.6, 10
# Extra splits save rounds but enlarge tables, which costs most on wide blocks.
_NARROW, _STATES_BEFORE_HALVING = 3, 6


class Program:
    """The tables of one block. A run that ran out of time can be resumed."""

    def __init__(self, block: Block, links: Links, choice: Choice) -> None:
        plan, _, width = choice
        self._block, self._link_blues, self._plan = block, links.blues, plan
        self._joins, self._spans = walk(plan)
        self._reds = red_merges(len(block.red_ends) + 1, block.red_ends, block.red_levels)
        self._tables = blank_tables(plan)
        remember_type(self._tables)
        open_links(block, links.ends, links.blues, self._reds, self._tables)
        self._last_work = 16 * len(links.ends)
        self._gap_at_last_bounds = math.inf
        self._covers_all = True
        """Until bounds prune them, the tables cover the incumbent too, and so can be checked."""
        self._states_before_halving = 0 if width <= _NARROW else _STATES_BEFORE_HALVING
        self.bytes_held = _BYTES_PER_LINK * len(links.ends)
        self.out_of_memory = False

    def run(
        self, budget: Budget, start: Answer, report: Report = no_report, effort: float = math.inf
    ) -> Answer:
        """Improve the witness and the bound until they meet, or a limit is reached.

        ``effort`` is in seconds of a typical machine, and is checked between rounds.
        """
        best, outcome = start, DONE
        alone, shared = [[self._joins]], upward_waves(self._joins, self._spans, budget.threads)
        while outcome == DONE and not best.proved and effort > 0:
            upward = shared if self._last_work >= _WORK_WORTH_THREADS * len(shared) else alone
            outcome, self._last_work = self._sweep(upward, best.profit - self._covers_all, budget)
            effort -= _SECONDS_PER_UNIT * self._last_work
            if outcome == DONE:
                best = self._refine(best, budget, report)
                report(best)
                if self._bounds_would_pay(best):
                    outcome = self._bound_from_outside(upward, best, budget)
        if outcome == EXHAUSTED and self._covers_all:
            raise VerificationError(_CONTRADICTION)
        self.out_of_memory = outcome == TOO_LARGE
        return best._replace(bound=best.profit) if outcome == EXHAUSTED else best

    def _refine(self, best: Answer, budget: Budget, report: Report) -> Answer:
        """Price the round's solution truly, and split the intervals that overpaid it."""
        block, tables, link_blues = self._block, self._tables, self._link_blues
        sold = sold_in(trace(self._joins, tables), link_blues, len(block.blue_ends), tables)
        levels = price_levels(block, sold)
        bound = int(tables.bests[len(self._plan.sizes) - 1])
        if not self._covers_all:  # then it holds only for the solutions that beat the incumbent
            bound = max(best.profit, bound)
        found = Answer(sold, int((block.values[levels] - block.operating)[sold].sum()), bound)
        best = _consistent(best.combined(found))
        if best.proved:
            return best
        split_at(block, link_blues, levels, tables, self._states_before_halving)
        if self._is_heavy() and _gap_in_prices(best) <= _GAP_WORTH_ANNEALING:
            report(best)
            sweeps = self._last_work // len(link_blues)
            best = best.combined(annealed(block, budget, found, sweeps, seed=self._last_work))
        return _consistent(best)

    def _is_heavy(self) -> bool:
        least = max(_WORK_WORTH_BOUNDS, _WORK_PER_LINK_WORTH_BOUNDS * len(self._link_blues))
        return self._last_work >= least

    def _bounds_would_pay(self, best: Answer) -> bool:
        if best.proved or not self._is_heavy():
            return False
        has_shrunk = best.bound - best.profit <= _SHRINKAGE * self._gap_at_last_bounds
        return has_shrunk and _gap_in_prices(best) <= _GAP_WORTH_BOUNDS

    def _bound_from_outside(self, upward: Waves, best: Answer, budget: Budget) -> int:
        self._gap_at_last_bounds, self._covers_all = best.bound - best.profit, False
        outcome, _ = self._sweep(downward_waves(upward, len(self._plan.sizes)), best.profit, budget)
        self._tables.changed[:] = True
        # The rounds can go on without the bounds that did not fit.
        return DONE if outcome == TOO_LARGE else outcome

    def _sweep(self, waves: Waves, floor: int, budget: Budget) -> tuple[int, int]:
        def run_task(steps: Indices, share: Budget) -> tuple[int, int, int]:
            return sweep(steps, self._plan, self._reds, self._tables, floor, share)

        total = 0
        is_shared = any(len(tasks) > 1 for tasks in waves)
        with ThreadPoolExecutor(budget.threads) if is_shared else nullcontext() as pool:
            for tasks in waves:
                threads = min(budget.threads, len(tasks))
                share = budget._replace(memory=(budget.memory - self.bytes_held) // threads)
                results = (pool.map if pool and threads > 1 else map)(
                    run_task, tasks, repeat(share)
                )
                outcomes, work, grown = zip(*results, strict=True)
                total += sum(work)
                self.bytes_held += sum(grown)
                if failures := set(outcomes) - {DONE}:
                    return max(failures), total  # a proof, if any task has one
        return DONE, total


def _consistent(answer: Answer) -> Answer:
    if answer.bound < answer.profit:
        raise VerificationError(_CONTRADICTION)
    return answer


def _gap_in_prices(best: Answer) -> float:
    return (best.bound - best.profit) * int(best.sold.sum()) / max(1, best.profit)
