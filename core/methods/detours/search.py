"""Rounds at the root until little is left to gain, then branch and price."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ...budget import Budget
from ...reduce.block import Answer, Block
from ..contract import Report
from ..lp.grouping import connected_parts
from ..lp.search import Search
from .branching import Branch, edge_to_fix, leaves, splits_of
from .chains import NO_CHAINS
from .conflicts import Usage
from .cuts import option_factors, packed, terms_by_orphan
from .options import table_bytes
from .pool import Pool
from .program import by_orphan
from .record import Record, Split
from .relaxation import Bookmark, Relaxation, Round
from .rounding import answer_of, answer_of_tree

_POOL_SHARE, _PROGRAM_SHARE, _TREE_SHARE = 0.5, 0.4, 0.1  # of the memory
_BOOKMARK_SHARE, _BOOKMARK_BYTES_PER_ROW = 0.05, 200
_GAPS_PER_PENALTY = 100  # so that it does not pay to break even a little of a branch's rule


class _Later(Future[Any]):
    def __init__(self, call: Callable[[], Any]) -> None:
        super().__init__()
        self._call = call

    def result(self, timeout: float | None = None) -> Any:
        return self._call()


class _OneThread(Executor):
    """It does each task when its result is asked for, so a round's bound comes first."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        return _Later(partial(function, *arguments))


class DetourSearch:
    """It can be paused after any round. ``record`` gets what a certificate needs."""

    def __init__(self, block: Block, memory: int, record: Record | None = None) -> None:
        self._memory, self.pool = memory, Pool(block, int(_POOL_SHARE * memory))
        self._relaxation, self._record = Relaxation(self.pool), record
        self._threads: Executor = _OneThread()
        self._tree: Search[Branch] | None = None
        self._bookmarks: dict[int, Bookmark] = {}
        self._enough_seconds = 0.0

    @property
    def bytes_held(self) -> int:
        return table_bytes(self.pool.options)

    @property
    def is_out_of_memory(self) -> bool:
        """With a full pool, the rounds at the root go on until they find nothing more."""
        program = self.pool.tuning.bytes_per_row * self._relaxation.row_count
        if (
            max(program, self._record.bytes_held if self._record else 0)
            > _PROGRAM_SHARE * self._memory
        ):
            return True
        return self._tree is not None and (self.pool.is_full or self._tree.out_of_memory)

    def run(self, budget: Budget, best: Answer, report: Report, effort: float) -> Answer:
        relaxation = self._relaxation
        self._enough_seconds = relaxation.seconds + effort
        if not self.pool.orphan_count:
            whole = answer_of(self.pool, self.pool.clusters.orphans, self.pool.red_weight)
            return best.combined(whole)
        with ThreadPoolExecutor(budget.threads) if budget.threads > 1 else _OneThread() as threads:
            self._threads = threads
            if not relaxation.seconds:
                best = relaxation.first_round(best, budget, threads)
                self._note_proof(0)
                report(best)
            while not self._tree and not best.proved and not budget.expired() and self._goes_on():
                last = relaxation.next_round(best, budget, threads)
                self._note_proof(0)
                report(best := last.best)
                if last.has_tailed_off:
                    self._tree = Search(Branch(best.bound), self._expand, in_flight=1)
            if not self._tree or best.proved:
                return best
            share = budget._replace(memory=int(_TREE_SHARE * self._memory))
            return self._tree.run(share, 1, best, report, self._goes_on)

    def _goes_on(self) -> bool:
        return self._relaxation.seconds <= self._enough_seconds and not self.is_out_of_memory

    def _note_proof(self, case: int) -> None:
        newest, self._relaxation.newest_proof = self._relaxation.newest_proof, None
        if self._record and newest:
            self._record.prove(case, *newest)

    def _expand(
        self, branch: Branch, best: Answer, budget: Budget, turn: int
    ) -> tuple[Answer, list[Branch]]:
        pool, gap = self.pool, branch.bound - best.profit
        pool.restrict(branch.forbidden, branch.fixed, penalty=_GAPS_PER_PENALTY * gap)
        if branch.parent in self._bookmarks:
            self._relaxation.return_to(self._bookmarks[branch.parent])
        last = Round(best._replace(bound=branch.bound))
        while not (last.best.proved or last.has_tailed_off or budget.expired()) and self._goes_on():
            last = self._relaxation.next_round(last.best, budget, self._threads)
        self._note_proof(branch.case)
        best, branch = last.best._replace(bound=best.bound), branch._replace(bound=last.best.bound)
        if branch.bound <= best.profit:
            return best, []
        branch = self._bookmarked(branch, turn)
        if not last.has_tailed_off:
            return best, [branch]
        if pool.has_tree:
            return self._split_at_edge(branch, best, last.usage)
        return self._split_options(branch, best, last.usage, budget)

    def _bookmarked(self, branch: Branch, turn: int) -> Branch:
        """The oldest bookmarks make room. Their branches start from wherever the rounds are."""
        marks, size = self._bookmarks, _BOOKMARK_BYTES_PER_ROW * self._relaxation.row_count
        marks[turn] = self._relaxation.bookmark()
        while len(marks) * size > _BOOKMARK_SHARE * self._memory:
            del marks[next(iter(marks))]
        return branch._replace(parent=turn)

    def _split_options(
        self, branch: Branch, best: Answer, usage: Usage | None, budget: Budget
    ) -> tuple[Answer, list[Branch]]:
        pool = self.pool
        if splits := splits_of(pool, usage):
            sides = splits[self._relaxation.best_of(splits, branch.bound - best.profit, budget)]
            return best, [
                child._replace(forbidden=np.concatenate((branch.forbidden, side)))
                for child, side in zip(self._children(branch, sides), sides, strict=True)
            ]
        choices = by_orphan(pool.options, leaves(pool))
        if not pool.are_whole(choices).all():
            pool.extend(choices)
            return best, [branch]
        if len(choices) == pool.orphan_count:  # else some orphan has no option left
            best = best.combined(answer_of(pool, choices, best.bound))
        return self._closed_by_trying(branch, best)

    def _split_at_edge(
        self, branch: Branch, best: Answer, usage: Usage | None
    ) -> tuple[Answer, list[Branch]]:
        pool, fixed = self.pool, branch.fixed
        if (edge := edge_to_fix(pool, fixed, usage)) is not None:
            return best, [
                child._replace(fixed=np.append(fixed, np.int32(side)))
                for child, side in zip(self._children(branch, edge), (~edge, edge), strict=True)
            ]
        in_tree = np.bincount(fixed[fixed >= 0], minlength=len(pool.edge_costs)).astype(np.float64)
        return self._closed_by_trying(
            branch, best.combined(answer_of_tree(pool, in_tree, best.bound))
        )

    def _children(self, branch: Branch, split: Split) -> list[Branch]:
        cases = self._record.split(branch.case, split) if self._record else (0, 0)
        return [branch._replace(case=case) for case in cases]

    def _closed_by_trying(self, branch: Branch, best: Answer) -> tuple[Answer, list[Branch]]:
        """The branch's one solution has been priced, which no multipliers can show."""
        if self._record:
            self._record.unproved = max(self._record.unproved, branch.bound)
        return best, []


def load_kernels(block: Block, budget: Budget, start: Answer) -> None:
    """Run each of the method's kernels once, without loading HiGHS."""
    nothing = np.zeros(0, np.int32)
    pool = Pool(block._replace(operating=block.operating + 1), budget.memory)
    pool.restrict(nothing, nothing, penalty=0)
    pool.extend(nothing)
    relaxation = Relaxation(pool, always_first_order=True)
    relaxation.next_round(relaxation.first_round(start, budget, _OneThread()), budget, _OneThread())
    answer_of(pool, pool.clusters.orphans, 0)
    no_terms = terms_by_orphan(NO_CHAINS, packed([]).terms, np.zeros(0, np.int64), 0)
    option_factors(pool.options, nothing, no_terms.starts, no_terms)
    connected_parts(np.zeros(1, np.int32), nothing, 0)
