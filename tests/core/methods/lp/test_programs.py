"""The shared solvers and certificates, on random covering programs, against SciPy's solver."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from stackmst.core.methods.lp import first_order
from stackmst.core.methods.lp.certificate import Problem, certify
from stackmst.core.methods.lp.matrix import Matrix
from stackmst.core.methods.lp.parts import PartwiseSolver
from stackmst.core.methods.lp.warm_start import carried_over
from support.games import ample_budget


def covering(seed, parts=1, size=60):
    """Pay for columns so that each row has one. Return the earnings, the rows and the optimum."""
    rng = np.random.default_rng(seed)
    dense = np.zeros((parts, size, size), np.int32)
    for rows in dense:
        for row in rows:
            row[rng.choice(size, 3, replace=False)] = -1
    rows = sparse.block_diag(list(dense), "csr")
    rows.eliminate_zeros()
    rows = rows[:, np.unique(rows.indices)]
    limits, earnings = np.full(rows.shape[0], -1, np.int32), -rng.integers(1, 100, rows.shape[1])
    matrix = Matrix(rows.indptr, rows.indices, rows.data.astype(np.int32), limits, limits > 0)
    return earnings, matrix, -linprog(-earnings, rows, limits, bounds=(0, 1)).fun


def certificate(earnings, matrix, multipliers, bits):
    allowed = np.ones(len(earnings), np.bool_)
    problem = Problem(
        earnings, allowed, *matrix[3:], lambda word: matrix.combine(word, len(earnings))
    )
    return certify(problem, multipliers, bits)


def solved_in_parts(earnings, matrix, bits, last=None):
    solved, _ = carried_over(last, np.arange(len(earnings)), np.arange(len(matrix.limits)))
    parts = PartwiseSolver(earnings, matrix, solved, bits, ample_budget())
    with ThreadPoolExecutor(2) as threads:
        assert parts.solve(threads)
    return solved, len(parts.work)


@pytest.mark.parametrize("size_bits", [5, 35, 37, 62, 100])
def test_a_certificate_is_exact_for_multipliers_of_any_size_and_sign(size_bits):
    earnings, matrix, _ = covering(0)
    matrix = matrix._replace(equations=np.arange(60) % 2 == 0)
    rng = np.random.default_rng(size_bits)
    multipliers = [int(x) << size_bits >> 62 for x in rng.integers(-(2**62), 2**62, 60)]
    usable = [m if equal or m > 0 else 0 for m, equal in zip(multipliers, matrix.equations)]  # noqa: B905
    gains = [int(earning) << 24 for earning in earnings]
    for row, column in zip(matrix.term_rows(), matrix.columns, strict=True):
        gains[column] += usable[row]
    expected = -sum(usable) + sum(gain for gain in gains if gain > 0)
    given = np.array(multipliers, object if size_bits > 62 else np.int64)
    assert certificate(earnings, matrix, given, 24).total == expected


def test_only_the_parts_that_changed_are_solved_again():
    earnings, matrix, optimum = covering(1, parts=40)
    solved, calls = solved_in_parts(earnings, matrix, 20)
    assert calls == 3
    assert earnings @ solved.solution == pytest.approx(optimum)
    assert certificate(earnings, matrix, solved.duals, 20).bound == np.floor(optimum + 1e-6)
    assert solved_in_parts(earnings, matrix, 20, solved)[1] == 0
    earnings[solved.solution.argmax()] -= 1000
    again, calls = solved_in_parts(earnings, matrix, 20, solved)
    assert calls == 1
    assert earnings @ again.solution < optimum


def test_digits_beyond_a_double_decide_between_ties():
    _, matrix, _ = covering(2)
    count = matrix.columns.max() + 1
    earnings = -(2**50) - np.random.default_rng(0).integers(5, size=count)
    solved, _ = solved_in_parts(earnings, matrix, 8)
    shares = [Fraction(share).limit_denominator(1000) for share in solved.solution]
    earned = sum(int(earning) * share for earning, share in zip(earnings, shares, strict=True))
    assert 0 <= Fraction(certificate(earnings, matrix, solved.duals, 8).total, 256) - earned < 0.5


def test_the_first_order_method_converges_alike_on_any_threads(monkeypatch):
    monkeypatch.setattr(first_order, "_NONZEROS_PER_THREAD", 10)
    earnings, matrix, optimum = covering(3, parts=5)
    start = np.full(300, 10.0), np.zeros(len(earnings)), np.zeros(300)
    alone, shared = (
        first_order.pdhg(earnings, matrix, *start, 1000, ample_budget(threads=threads))
        for threads in (1, 3)
    )
    assert all((ours == theirs).all() for ours, theirs in zip(alone, shared, strict=True))
    bound = certificate(earnings, matrix, (alone[1] * 2**20).astype(np.int64), 20).total / 2**20
    assert optimum - 1e-6 <= bound <= 0.998 * optimum


def test_the_first_order_method_obeys_the_stop_flag(monkeypatch):
    monkeypatch.setattr(first_order, "_NONZEROS_PER_THREAD", 10)
    (earnings, matrix, _), budget = covering(3), ample_budget(threads=2)
    budget.stop[0] = True
    start = np.ones(60), np.zeros(len(earnings)), np.zeros(60)
    assert not first_order.pdhg(earnings, matrix, *start, 10**12, budget)[1].any()
