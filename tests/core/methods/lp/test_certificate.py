"""Weak duality on tiny programs, where one unit decides."""

import itertools

import numpy as np

from stackmst.core.methods.lp.certificate import Problem, certify


def test_the_bound_and_the_ruled_out_columns_are_those_of_the_relaxation():
    rng, solutions = np.random.default_rng(0), np.array([*itertools.product((0, 1), repeat=5)])
    for bits in [0, 1] * 30:
        rows, limits = rng.integers(-1, 2, (3, 5)), rng.integers(-1, 3, 3)
        earnings, multipliers = rng.integers(-3, 6, 5), rng.integers(3, size=3)
        everything, combine = np.ones(5, np.bool_), rows.T.dot
        problem = Problem(earnings, everything, limits, ~everything[:3], combine)
        proof = certify(problem, multipliers, bits)
        relaxed = (solutions @ earnings << bits) + (
            limits - solutions @ rows.T
        ) @ multipliers >> bits
        assert proof.bound == relaxed.max()
        for profit in range(proof.bound - 3, proof.bound):
            assert (proof.may_exceed(profit) == solutions[relaxed > profit].any(axis=0)).all()
