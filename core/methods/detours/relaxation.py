"""Rounds of column and row generation.

A round solves the program. Then it completes the duals, which gives a bound and new options.
Meanwhile it looks for broken chains, and rounds the solution to a witness.
"""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...numeric.arrays import Indices, Values
from ...reduce.block import Answer
from .conflicts import Effort, Usage, broken_chains
from .cycles import broken_cuts
from .options import EXTENDED, ORPHAN, STATE
from .pool import Pool
from .program import Program, by_orphan, compact_program
from .rounding import answer_of, polished, rounded
from .rows import Rows
from .sharing import NO_CHARGES, Charges, Sharing
from .solving import ProgramSolver
from .usage import usage_of

# By how much one orphan's tree may grow in a round: more where few orphans still need to.
_FIRST_WORK, _LEAST_WORK, _MOST_WORK, _WORK_PER_ROW = 2000, 700, 10_000, 4
_LINKS_PER_ORPHAN = 20
_POLISHING = 0.15  # of a round's work
# Work is counted, and not timed, so that answers are repeatable.
_SECONDS_PER_ROUND, _SECONDS_PER_OPTION = 2e-3, 1e-6

# These are shares of the gap.
_WORTH_CERTIFYING = 0.03
_STUCK = 0.01  # chains that gain less in a round are not worth waiting for
_CUTS_PAY = 0.03  # the last cuts must have gained this much, for more to be sought
_TAIL = 0.1  # once more options can gain no more than this, it is time to branch


class Round(NamedTuple):
    best: Answer
    """Its bound holds within the current branch."""
    usage: Usage | None = None
    """None if the program was not solved."""
    has_tailed_off: bool = False
    """More rounds would gain little or nothing."""


class Relaxation:
    def __init__(self, pool: Pool, always_rough: bool = False) -> None:
        self.pool, self._solver = pool, ProgramSolver(pool.bits, always_rough)
        self._nodes: Indices = np.arange(pool.orphan_count, dtype=np.int32)
        """The options of the program, including any that the current branch forbids."""
        self._choices, self._worths = self._nodes.copy(), np.zeros(pool.orphan_count)
        self._rows, self._revenue_at_last_cuts = Rows(), math.inf
        self._work, self._is_far_off, self._last_revenue = _FIRST_WORK, False, 0.0
        self.rounds = self.row_count = 0
        self.seconds = 0.0
        """The work so far, in seconds of a typical machine."""

    def first_round(self, best: Answer, budget: Budget, threads: Executor) -> Answer:
        """Share the losses greedily, with no program."""
        sharing = self._share(NO_CHARGES, budget)
        if sharing is None:
            return best
        witness = threads.submit(answer_of, self.pool, self._choices, best.bound)
        best = _bounded(best, sharing, budget).combined(witness.result())
        return _bounded(best, sharing, budget)

    def next_round(self, best: Answer, budget: Budget, threads: Executor) -> Round:
        pool, solver = self.pool, self._solver
        program, own_claims = compact_program(
            pool, self._allowed_nodes(), self._rows.chains, self._rows.cuts
        )
        self.rounds, self.row_count = self.rounds + 1, len(program.matrix.limits)
        solved = solver.solve(program, self._worths, self._is_far_off, budget, threads)
        self.seconds += _SECONDS_PER_ROUND + solver.seconds
        if solved is None:
            return Round(best, has_tailed_off=not budget.expired())
        usage = usage_of(pool, program, own_claims, solved.solution)
        self._choices = rounded(pool, usage, self._choices)
        has_extended = self._extend(usage.nodes[~pool.are_whole(usage.nodes)])

        links = _LINKS_PER_ORPHAN * pool.orphan_count
        effort = Effort(0.05, 24, links) if solver.was_rough else Effort(1e-3, 200, links)
        seconds = _POLISHING * (_SECONDS_PER_ROUND + solver.seconds + self._sharing_seconds)
        alone, option_count = budget._replace(threads=1), len(self._nodes)
        broken = threads.submit(broken_chains, pool.clusters, pool.options, usage, effort, alone)
        witness = threads.submit(
            polished, pool, self._choices, usage, best.bound, seconds, self.rounds, alone
        )
        sharing = self._share(_charges(program, solved.duals), budget)
        if sharing is not None:
            best = _bounded(best, sharing, budget)
        best = best.combined(witness.result())
        self._rows.age(solved.basis.rows, self.rounds)
        has_chains = self._rows.add_chains(broken.result())
        if sharing is None:
            return Round(best, usage)
        best = _bounded(best, sharing, budget)  # a better witness may have made it worth while

        # No further option can bring the bound below what the program's solution earns.
        revenue = pool.red_weight + float(program.earnings @ solved.solution)
        gap = best.bound - best.profit
        has_options = has_extended or len(self._nodes) > option_count
        self._is_far_off = has_options and best.bound - revenue > _TAIL * gap
        is_stuck = abs(revenue - self._last_revenue) < _STUCK * gap
        can_branch = is_stuck and len(usage.nodes) > pool.orphan_count
        self._last_revenue = revenue
        goes_on = solver.was_rough or self._is_far_off or (has_chains and not can_branch)
        if not goes_on and gap and abs(revenue - self._revenue_at_last_cuts) > _CUTS_PAY * gap:
            self._revenue_at_last_cuts = revenue
            cuts = broken_cuts(pool, program, solved.solution, solved.duals, budget)
            goes_on = self._rows.add_cuts(cuts)
        return Round(best, usage, has_tailed_off=not goes_on)

    @property
    def _sharing_seconds(self) -> float:
        return _SECONDS_PER_OPTION * self.pool.size

    def _allowed_nodes(self) -> Indices:
        pool, nodes = self.pool, self._nodes
        return nodes[pool.are_allowed(nodes) | (nodes < pool.orphan_count)]

    def _extend(self, used_open: Indices) -> bool:
        """An open option that was used gives way to those below it. Tell whether any did."""
        if not len(used_open):
            return False
        self.pool.extend(used_open)
        spent = used_open[self.pool.options.nodes[used_open, STATE] == EXTENDED]
        self._nodes = self._nodes[~np.isin(self._nodes, spent)]
        return bool(len(spent) or self.pool.are_whole(used_open).any())

    def _share(self, charges: Charges, budget: Budget) -> Sharing | None:
        """Take up the options that the sharing finds. None means that the budget ended first."""
        pool = self.pool
        sharing = Sharing(pool, self._allowed_nodes(), charges, self._choices)
        is_complete, entering = sharing.complete(self._work, budget), sharing.entering
        growing = 1 + len(np.unique(pool.options.nodes[entering, ORPHAN]))
        self._work = min(_MOST_WORK, max(_LEAST_WORK, _WORK_PER_ROW * self.row_count // growing))
        self._choices, self._worths = sharing.best_wholes, sharing.worths / 2.0**pool.bits
        self._nodes = by_orphan(pool.options, np.concatenate((self._nodes, entering)))
        self.seconds += self._sharing_seconds
        return sharing if is_complete else None


def _charges(program: Program, duals: Values) -> Charges:
    chain_duals, cut_duals = (
        duals[program.first_chain : program.first_cut],
        duals[program.first_cut :],
    )
    charged = np.flatnonzero(chain_duals > 0)
    return Charges(
        program.chains.chosen(charged), chain_duals[charged], program.cuts, cut_duals.clip(0)
    )


def _bounded(best: Answer, sharing: Sharing, budget: Budget) -> Answer:
    gain, gap = best.bound - sharing.estimate(), best.bound - best.profit
    if gain <= _WORTH_CERTIFYING * gap or budget.expired():
        return best
    return best._replace(bound=min(best.bound, max(best.profit, sharing.bound())))
