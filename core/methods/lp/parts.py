"""Solve exactly a sparse linear program that differs little from the last one.

It falls into *parts* that share no column. Only those whose solution is no longer optimal are
solved again, from the last basis, in batches that do not depend on the number of threads.
"""

from concurrent.futures import Executor
from contextlib import closing

import numpy as np

from ...budget import Budget
from ...numeric.arrays import Flags, Indices, Values
from .grouping import by_label, connected_parts
from .linear import LinearProgram
from .matrix import Basis, Matrix, Reals
from .warm_start import Solved

_BATCH_ROWS = 1000  # calling HiGHS costs about as much as solving these
_TOLERANCE = 1e-6
_PLAIN_EARNINGS = 1 << 24  # HiGHS tells these apart from their neighbours
_ERROR, _LARGEST_RESIDUE = 1e-8, 1e-6  # as shares of the largest earning


class PartwiseSolver:
    """``solved`` is updated in place. Its duals count in units of ``2 ** -bits``."""

    def __init__(
        self, earnings: Values, matrix: Matrix, solved: Solved, bits: int, budget: Budget
    ) -> None:
        self._earnings, self._matrix, self._solved = earnings << bits, matrix, solved
        self._bits, self._budget = bits, budget
        self.work: list[int] = []
        """Nonzeros times simplex steps, for each call of HiGHS."""

    def solve(self, threads: Executor) -> bool:
        """Tell whether HiGHS finished every batch."""
        matrix, column_count = self._matrix, len(self._earnings)
        parts = connected_parts(matrix.starts, matrix.columns, column_count)
        sizes = np.bincount(parts)
        stale = np.unique(parts[self._stale_rows()])
        stale = stale[np.argsort(-sizes[stale], kind="stable")]
        batches = np.zeros(len(sizes), np.int32)  # 0 is for the parts that stay as they are
        batches[stale] = 1 + (sizes[stale].cumsum() - sizes[stale]) // _BATCH_ROWS
        starts, rows = by_label(batches[parts], int(batches.max()) + 1)
        chosen = [batch for batch in np.split(rows, starts[1:-1])[1:] if len(batch)]
        return all(list(threads.map(self._solve_batch, chosen)))

    def _stale_rows(self) -> Flags:
        """Flag the rows that break feasibility or complementary slackness, or whose columns do."""
        matrix, solution, duals = self._matrix, self._solved.solution, self._solved.duals
        term_rows, noise = matrix.term_rows(), 1 << min(4, self._bits // 2)
        slacks = matrix.slacks(solution)
        must_be_tight = matrix.equations | (duals > noise)
        stale: Flags = (slacks < -_TOLERANCE) | must_be_tight & (slacks > _TOLERANCE)
        gains = self._earnings - matrix.combine(duals, len(solution))
        too_low = (gains > noise) & (solution < 1 - _TOLERANCE)
        too_high = (gains < -noise) & (solution > _TOLERANCE)
        stale[term_rows[(too_low | too_high)[matrix.columns]]] = True
        return stale

    def _solve_batch(self, rows: Indices) -> bool:
        own, columns = self._matrix.chosen(rows).on_own_columns()
        solved, earnings = self._solved, self._earnings[columns]
        start = Basis(solved.basis.columns[columns], solved.basis.rows[rows])
        if (found := self._optimum(earnings, own, start)) is None:
            return False
        solved.solution[columns], solved.duals[rows], basis = self._refined(earnings, own, *found)
        solved.basis.columns[columns], solved.basis.rows[rows] = basis
        return True

    def _optimum(
        self, earnings: Values, rows: Matrix, start: Basis
    ) -> tuple[Reals, Values, Basis] | None:
        if self._budget.expired():
            return None
        allowed = np.ones(len(earnings), np.bool_)
        with closing(LinearProgram(earnings, allowed, self._budget)) as program:
            program.add_rows(rows)
            program.start_from(start, needs_repair=True)
            result, basis = program.solve(), program.basis()
            self.work.append(len(rows.columns) * program.steps)
            if result is None or basis is None:
                return None
            duals = np.rint(program.duals().clip(-(2.0**62), 2.0**62))
            return result[0], duals.astype(np.int64), basis

    def _refined(
        self, earnings: Values, rows: Matrix, solution: Reals, duals: Values, basis: Basis
    ) -> tuple[Reals, Values, Basis]:
        """Settle the digits that HiGHS cannot see, by solving again for what the duals leave over.

        Rows with a sizeable dual stay tight, and columns with a sizeable gain stay where they are.
        """
        largest = float(abs(earnings).max())
        while largest > _PLAIN_EARNINGS << self._bits:
            tight = rows.equations | (duals > _ERROR * largest)
            coarse, largest = duals * tight, _LARGEST_RESIDUE * largest
            residues = earnings - rows.combine(coarse, len(earnings))
            residues = residues.clip(-int(largest), int(largest))
            if (found := self._optimum(residues, rows._replace(equations=tight), basis)) is None:
                break
            solution, duals, basis = found[0], coarse + found[1], found[2]
        return solution, duals, basis
