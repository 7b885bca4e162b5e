"""A linear program whose rows come and go, solved by HiGHS. Nothing here needs to be trusted."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from highspy import HighsBasisStatus, HighsModelStatus, HighsStatus

from ...budget import Budget
from ...numeric.arrays import Flags, Indices, Values
from .matrix import Basis, Matrix, Reals

_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "parallel": "off",
    "presolve": "off",  # it would cost the warm start
    "solver": "simplex",
    "simplex_scale_strategy": 0,  # the factors are 1 or -1, or hardly larger
    "simplex_callback_frequency": 50,
}
_STATUSES = np.array([HighsBasisStatus.kLower, HighsBasisStatus.kUpper, HighsBasisStatus.kBasic])
_LARGEST_EARNING = 1000.0  # as HiGHS sees it
_FAR_ALONG_THE_RAY = 2.0**24


class LinearProgram:
    """Maximise ``earnings`` over 0 ≤ x ≤ ``allowed``, within the rows that are added."""

    def __init__(self, earnings: Values | Reals, allowed: Flags, budget: Budget) -> None:
        self._budget, self._column_count = budget, len(earnings)
        self._unit = max(1.0, float(abs(earnings).max())) / _LARGEST_EARNING
        self._highs = _quiet_highs(budget)
        # HiGHS checks its cutoff only when it minimises.
        costs = earnings / -self._unit
        upper, nothing = allowed.astype(np.float64), np.zeros(0, np.int32)
        self._highs.addCols(len(costs), costs, 0 * upper, upper, 0, nothing, nothing, np.zeros(0))

    @property
    def nonzero_count(self) -> int:
        return int(self._highs.getNumNz())

    @property
    def steps(self) -> int:
        """The simplex steps of the last solve."""
        return int(self._highs.getInfo().simplex_iteration_count)

    def close(self) -> None:
        """Free the memory now. HiGHS's wrapper refers to itself, so it outlives its last use."""
        self._highs.clear()
        self._highs.releaseMemory()

    def add_rows(self, rows: Matrix) -> None:
        upper = rows.limits.astype(np.float64)
        lower = np.where(rows.equations, upper, -np.inf)
        terms = rows.starts[:-1], rows.columns, rows.factors.astype(np.float64)
        self._highs.addRows(len(upper), lower, upper, len(rows.columns), *terms)

    def drop_rows(self, dropped: Flags) -> None:
        self._highs.deleteRows(int(dropped.sum()), np.flatnonzero(dropped).astype(np.int32))

    def start_from(self, basis: Basis, needs_repair: bool) -> None:
        """A basis needs repair if it was found for other rows or columns."""
        start = highspy.HighsBasis()
        start.col_status = _STATUSES[2 * basis.columns].tolist()
        start.row_status = _STATUSES[1 + basis.rows].tolist()
        start.alien = needs_repair
        self._highs.setBasis(start)

    def solve(self, cutoff: float = -math.inf) -> tuple[Reals, Reals] | None:
        """Return an optimal solution and the rows' left-hand sides.

        None means that it earns less than ``cutoff``, that there is none or that the budget ended.
        """
        highs = self._highs
        highs.setOptionValue("objective_bound", -cutoff / self._unit)
        highs.setOptionValue("time_limit", highs.getRunTime() + self._budget.seconds_left())
        with _scheduler(highs):
            highs.run()
        if highs.getModelStatus() != HighsModelStatus.kOptimal:
            return None
        result = highs.getSolution()
        return np.array(result.col_value), np.array(result.row_value)

    def value_without(self, columns: Indices, most_steps: int) -> tuple[float, int]:
        """Estimate the optimum if these columns are forbidden for once, and count the steps."""
        highs, zeros = self._highs, np.zeros(len(columns))
        highs.setOptionValue("simplex_iteration_limit", most_steps)
        highs.changeColsBounds(len(columns), columns, zeros, zeros)
        self.solve()
        is_infeasible = highs.getModelStatus() == HighsModelStatus.kInfeasible
        found = -math.inf if is_infeasible else -highs.getObjectiveValue() * self._unit, self.steps
        highs.changeColsBounds(len(columns), columns, zeros, zeros + 1)
        return found

    def duals(self) -> Reals:
        """Return the multipliers of the rows where the last solve stopped."""
        result, duals = self._highs.getSolution(), np.zeros(self._highs.getNumRow())
        if result.dual_valid:
            duals -= result.row_dual
        if self._highs.getModelStatus() == HighsModelStatus.kInfeasible:
            with _scheduler(self._highs):  # finding the ray can take another run
                duals -= _FAR_ALONG_THE_RAY * self._highs.getDualRay()[2]
        return np.nan_to_num(duals * self._unit, posinf=0, neginf=0)

    def dual_correction(self, gains: Reals) -> Reals:
        """Return the change in the duals that would cancel the basic columns' ``gains``."""
        basic = self._highs.getBasicVariables()[1]
        errors = gains[basic.clip(0)] * (basic >= 0)
        size = abs(errors).max() or 1.0
        change: Reals = self._highs.getBasisTransposeSolve(errors / size)[1] * size
        return np.nan_to_num(change, posinf=0, neginf=0)

    def basis(self) -> Basis | None:
        status, basic = self._highs.getBasicVariables()
        if status != HighsStatus.kOk:
            return None
        basis = Basis(np.zeros(self._column_count, np.bool_), np.zeros(len(basic), np.bool_))
        basis.columns[basic[basic >= 0]] = True
        basis.rows[-1 - basic[basic < 0]] = True
        return basis


@contextmanager
def _scheduler(highs: Any) -> Iterator[None]:
    """Let HiGHS run, and leave this thread's scheduler as it was.

    The first run in a thread makes one, and every later run that asks for another number of threads
    fails. So we borrow the caller's, or else make our own and remove it. Ours starts no threads,
    which a forked process would lack.
    """
    is_borrowed = highs.getThreadSchedulerNumThreads() > 0
    highs.setOptionValue("threads", 0 if is_borrowed else 1)  # 0 accepts any number
    try:
        yield
    finally:
        if not is_borrowed:
            highs.resetThreadScheduler(False)


def _quiet_highs(budget: Budget) -> Any:  # highspy's stubs lack the basis functions
    def poll(_type: Any, _message: str, _output: Any, reply: Any, _data: Any) -> None:
        reply.user_interrupt = budget.expired()

    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.setCallback(poll, None)
    highs.startCallback(highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt)
    return highs
