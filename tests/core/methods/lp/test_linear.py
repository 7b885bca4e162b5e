"""HiGHS is shared with the caller, whose own models must go on working."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

from stackmst.core.methods.lp.linear import LinearProgram
from stackmst.core.methods.lp.matrix import Matrix
from support.games import ample_budget


def ours(limit):
    """Maximise x + 2y within x + y ≤ ``limit``."""
    program = LinearProgram(np.array([1, 2]), np.ones(2, np.bool_), ample_budget())
    starts, columns, factors, limits = (
        np.array(each, np.int32) for each in ([0, 2], [0, 1], [1, 1], [limit])
    )
    program.add_rows(Matrix(starts, columns, factors, limits, np.zeros(1, np.bool_)))
    solved = program.solve()
    assert program.duals()[0] > 0
    return solved and solved[0].tolist()


def theirs(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addVariable(0, 3))
    return highs.getModelStatus()


@pytest.mark.parametrize("threads", [1, 2])
def test_a_callers_model_runs_before_and_after_ours_in_one_thread(threads):
    def in_turns():
        for schedulers in 0, threads:
            assert (ours(1), ours(-1)) == ([0, 1], None)
            assert highspy.Highs.getThreadSchedulerNumThreads() == schedulers
            assert theirs(threads) == highspy.HighsModelStatus.kOptimal

    with ThreadPoolExecutor(1) as fresh_thread:
        fresh_thread.submit(in_turns).result()
