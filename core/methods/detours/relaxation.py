"""Rounds of column and row generation.

A round solves the program. Then it completes the duals, which gives a bound and new columns.
Meanwhile it looks for broken rows, and rounds the solution to a witness.
"""

from concurrent.futures import Executor
from copy import copy
from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...errors import VerificationError
from ...numeric.arrays import Indices
from ...reduce.block import Answer
from ..lp.warm_start import Solved
from .arcs import pair_subtours
from .bounding import Multipliers, Proof, multipliers_of, proved_bound
from .charging import Charging
from .columns import ColumnPool
from .conflicts import Effort, Usage, broken_chains
from .cycles import broken_cuts
from .flows import broken_subtours
from .options import ORPHAN
from .pool import Pool
from .program import compact_program
from .rounding import answer_of, polished, roughly_polished, rounded
from .rows import RowPool
from .solving import ProgramSolver
from .stopping import Findings, StoppingRule, patience
from .usage import is_fractional, usage_of, usage_of_choices

# The orphans whose trees still grow share a round's work. Early duals are poor guides, and the deep
# options that they ask for would only weigh on later programs.
_WORK, _FIRST_WORK_PER_VERTEX, _MOST_WORK = 30_000, 250, 10_000
_MORE_PER_ROUND, _MOST_WORK_PER_ROW = 0.1, 4
_MARGIN, _VISITS, _LINKS_PER_ORPHAN, _VERTICES_PER_VISIT = 1e-3, 200, 20, 30
_POLISHING = 0.15  # of a round's work
_WORTH_CERTIFYING = 0.03  # of the gap
# Work is counted, and not timed, so that answers are repeatable.
_SECONDS_PER_ROUND, _SECONDS_PER_OPTION = 2e-3, 1e-6


class Round(NamedTuple):
    best: Answer
    """Its bound holds within the current branch."""
    usage: Usage | None = None
    """None if the program was not solved."""
    has_tailed_off: bool = False
    """More rounds would gain little or nothing."""


class Bookmark(NamedTuple):
    """Where the rounds stood, so that a branch can go on from its parent's rows and basis."""

    rows: RowPool
    rule: StoppingRule
    solved: Solved | None


class Relaxation:
    def __init__(self, pool: Pool, always_first_order: bool = False) -> None:
        self.pool, self._solver = pool, ProgramSolver(pool, always_first_order)
        self._columns, self._rows, self._rule = (
            ColumnPool(pool),
            RowPool(),
            StoppingRule(pool.tuning),
        )
        self._choices, self._worths = self._columns.nodes.copy(), np.zeros(pool.orphan_count)
        in_all = _WORK + _FIRST_WORK_PER_VERTEX * len(pool.block.red_ends)
        self._work = min(pool.tuning.first_work, in_all // max(1, pool.orphan_count))
        self.rounds = self.row_count = 0
        self.seconds = 0.0
        """The work so far, in seconds of a typical machine."""
        self.newest_proof: tuple[int, Proof] | None = None
        """The last bound that was an improvement, and what proves it."""

    def first_round(self, best: Answer, budget: Budget, threads: Executor) -> Answer:
        """Charge the losses greedily, with no program."""
        if self.pool.has_tree:
            self._take_edges(self._columns.first_edges(best.sold))
        charging, _ = self._charge(Multipliers(), budget)
        if charging is None or self.pool.has_tree:
            return self._bounded(best, charging, budget)
        # The first program would only choose much the same, and then find these conflicts.
        pool, usage = self.pool, usage_of_choices(self.pool, self._choices)
        broken = broken_chains(pool.clusters, pool.options, usage, self._effort(True), budget)
        self._rows.add_chains(broken)
        witness = threads.submit(answer_of, self.pool, self._choices, best.bound)
        best = self._bounded(best, charging, budget).combined(witness.result())
        return self._bounded(roughly_polished(pool, best, budget), charging, budget)

    def next_round(self, best: Answer, budget: Budget, threads: Executor) -> Round:
        pool, solver, columns = self.pool, self._solver, self._columns
        program, own_claims = compact_program(
            pool, columns.allowed_nodes(), columns.edges, self._rows.rows
        )
        self.rounds, self.row_count = self.rounds + 1, len(program.matrix.limits)
        solved = solver.solve(program, self._worths, self._rule.is_far_off, budget, threads)
        self.seconds += _SECONDS_PER_ROUND + solver.seconds
        if solved is None:
            return Round(best, has_tailed_off=not budget.expired())
        usage = usage_of(pool, program, own_claims, solved.solution)
        self._choices = rounded(pool, usage, self._choices)
        self._rows.age(program, solved.basis.rows, patience(self.rounds))
        if pool.has_tree:  # where each option brings rows of its own
            columns.age(program, solved, patience(self.rounds))
        has_extended = columns.extend(usage.nodes[~pool.are_whole(usage.nodes)])

        effort = self._effort(solver.used_first_order)
        seconds = _POLISHING * (_SECONDS_PER_ROUND + solver.seconds + self._charging_seconds)
        alone = budget._replace(threads=1)
        broken = threads.submit(broken_chains, pool.clusters, pool.options, usage, effort, alone)
        witness = threads.submit(
            polished, pool, self._choices, usage, best, seconds, self.rounds, alone
        )
        charging, has_entered = self._charge(multipliers_of(program, solved.duals), budget)
        best = self._bounded(best, charging, budget).combined(witness.result())
        best = self._bounded(best, charging, budget)  # a better witness may make it worth while
        has_rows = self._rows.add_chains(broken.result())
        if pool.has_tree:
            largest = _VERTICES_PER_VISIT * effort.most_visits
            subtours = broken_subtours(pool.arcs, usage.arcs, effort.margin, largest, budget)
            has_rows |= self._rows.add_subtours(subtours)
        if charging is None:
            return Round(best, usage)

        findings = Findings(
            relaxed_profit=pool.ceiling + float(program.earnings @ solved.solution),
            has_new_columns=has_extended or has_entered,
            has_new_rows=has_rows,
            is_fractional=is_fractional(pool, usage),
            used_first_order=solver.used_first_order,
        )
        goes_on = self._rule.goes_on(best, findings)
        if not goes_on and self._rule.tries_cuts(best):
            cuts = broken_cuts(pool, program, solved.solution, solved.duals, budget)
            goes_on = self._rows.add_cuts(cuts)
        return Round(best, usage, has_tailed_off=not goes_on)

    def best_of(self, splits: list[list[Indices]], gap: int, budget: Budget) -> int:
        """Return the place of the split that does most for the last round's program."""
        if len(splits) == 1:
            return 0
        place = self._solver.best_split(splits, gap, budget)
        self.seconds += self._solver.seconds
        return place

    def bookmark(self) -> Bookmark:
        return Bookmark(copy(self._rows), copy(self._rule), self._solver.last)

    def return_to(self, mark: Bookmark) -> None:
        self._rows, self._rule, self._solver.last = copy(mark.rows), copy(mark.rule), mark.solved

    def _effort(self, is_rough: bool) -> Effort:
        tuning, links = self.pool.tuning, _LINKS_PER_ORPHAN * self.pool.orphan_count
        if is_rough:
            return Effort(tuning.rough_margin, tuning.rough_visits, links)
        return Effort(_MARGIN, _VISITS, links)

    @property
    def _charging_seconds(self) -> float:
        return _SECONDS_PER_OPTION * self.pool.size

    def _charge(self, given: Multipliers, budget: Budget) -> tuple[Charging | None, bool]:
        """Also tell whether any column has entered. None means that the budget ended first."""
        pool, columns = self.pool, self._columns
        charging = Charging(pool, columns.allowed_nodes(), given, self._choices)
        is_complete, entering = charging.complete(self._work, budget), charging.entering
        growing = 1 + len(np.unique(pool.options.nodes[entering, ORPHAN]))
        per_row = min(_MOST_WORK_PER_ROW, pool.tuning.work_per_row + _MORE_PER_ROUND * self.rounds)
        work = int(_WORK + per_row * self.row_count) // growing
        self._work = min(_MOST_WORK, max(pool.tuning.least_work, work))
        self._choices, self._worths = charging.best_wholes, charging.worths / 2.0**pool.bits
        has_entered = columns.add_options(entering)
        if pool.has_tree:
            has_entered |= self._take_edges(columns.edges_for(charging))
            self._solver.last_charges = charging.proof()
        self.seconds += self._charging_seconds
        return (charging if is_complete else None), has_entered

    def _take_edges(self, new: Indices) -> bool:
        if len(new):
            self._rows.add_subtours(pair_subtours(self.pool.arcs, new))
        return len(new) > 0

    def _bounded(self, best: Answer, charging: Charging | None, budget: Budget) -> Answer:
        """Only within a branch may a bound lie below the best profit. That closes the branch."""
        gap = best.bound - best.profit
        is_due = charging and best.bound - charging.estimate() > _WORTH_CERTIFYING * max(gap, 0)
        if charging and is_due and not budget.expired():
            proof = charging.proof()
            if (bound := proved_bound(self.pool, proof)) < best.bound:
                self.newest_proof, best = (bound, proof), best._replace(bound=bound)
        if best.bound < best.profit and not self.pool.is_restricted:
            raise VerificationError(
                f"detours bounds a block by {best.bound}, but its own prices earn {best.profit}"
            )
        return best._replace(bound=max(best.bound, best.profit))
