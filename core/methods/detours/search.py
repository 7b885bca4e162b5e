"""Rounds at the root until little is left to gain, then branch and price."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from ...budget import Budget
from ...reduce.block import Answer, Block
from ..contract import Report
from ..lp.grouping import connected_parts
from ..lp.search import Search
from .branching import Branch, halves, leaves
from .options import table_bytes
from .pool import Pool
from .program import by_orphan
from .relaxation import Relaxation, Round
from .rounding import answer_of

_BYTES_PER_ROW = 800
_POOL_SHARE, _PROGRAM_SHARE, _TREE_SHARE = 0.5, 0.4, 0.1  # of the memory


class _OneThread(Executor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments))
        return future


class DetourSearch:
    """It can be paused between rounds, and between nodes."""

    def __init__(self, block: Block, memory: int) -> None:
        self._memory, self._pool = memory, Pool(block, int(_POOL_SHARE * memory))
        self._relaxation = Relaxation(self._pool)
        self._threads: Executor = _OneThread()
        self._tree: Search[Branch] | None = None

    @property
    def bytes_held(self) -> int:
        return table_bytes(self._pool.options)

    @property
    def is_out_of_memory(self) -> bool:
        """With a full pool, the rounds at the root go on until they find nothing more."""
        if _BYTES_PER_ROW * self._relaxation.row_count > _PROGRAM_SHARE * self._memory:
            return True
        return self._tree is not None and (self._pool.is_full or self._tree.out_of_memory)

    def run(self, budget: Budget, best: Answer, report: Report, effort: float) -> Answer:
        relaxation = self._relaxation
        enough = relaxation.seconds + effort

        def goes_on() -> bool:
            return relaxation.seconds <= enough and not self.is_out_of_memory

        if not self._pool.orphan_count:
            whole = answer_of(self._pool, self._pool.clusters.orphans, self._pool.red_weight)
            return best.combined(whole)
        with ThreadPoolExecutor(budget.threads) if budget.threads > 1 else _OneThread() as threads:
            self._threads = threads
            if not relaxation.seconds:
                report(best := relaxation.first_round(best, budget, threads))
            while not self._tree and not best.proved and not budget.expired() and goes_on():
                last = relaxation.next_round(best, budget, threads)
                report(best := last.best)
                if last.has_tailed_off:
                    root = Branch(best.bound, np.zeros(0, np.int32))
                    self._tree = Search(root, self._expand, in_flight=1)
            if not self._tree or best.proved:
                return best
            share = budget._replace(memory=int(_TREE_SHARE * self._memory))
            return self._tree.run(share, 1, best, report, goes_on)

    def _expand(
        self, branch: Branch, best: Answer, budget: Budget, _turn: int
    ) -> tuple[Answer, list[Branch]]:
        pool = self._pool
        pool.restrict(branch.forbidden, penalty=2 * (branch.bound - best.profit))
        last = Round(best._replace(bound=branch.bound))
        while not (budget.expired() or last.best.proved or last.has_tailed_off):
            last = self._relaxation.next_round(last.best, budget, self._threads)
        best, branch = last.best._replace(bound=best.bound), branch._replace(bound=last.best.bound)
        if branch.bound <= best.profit:
            return best, []
        if budget.expired():
            return best, [branch]
        if sides := halves(pool, last.usage):
            return best, [
                branch._replace(forbidden=np.concatenate((branch.forbidden, side)))
                for side in sides
            ]
        choices = by_orphan(pool.options, leaves(pool))
        if not pool.are_whole(choices).all():
            pool.extend(choices)
            return best, [branch]
        if len(choices) == pool.orphan_count:  # else some orphan has no option left
            best = best.combined(answer_of(pool, choices, best.bound))
        return best, []


def load_kernels(block: Block, budget: Budget, start: Answer) -> None:
    """Run each of the method's kernels once, without loading HiGHS."""
    pool, no_nodes = Pool(block, budget.memory), np.zeros(0, np.int32)
    pool.restrict(no_nodes, penalty=0)
    pool.extend(no_nodes)
    relaxation = Relaxation(pool, always_rough=True)
    relaxation.next_round(relaxation.first_round(start, budget, _OneThread()), budget, _OneThread())
    connected_parts(np.zeros(1, np.int32), no_nodes, 0)
