"""Nearly solve a large linear program, in time linear in its size.

This is the primal-dual hybrid gradient method. Each variable's step is inverse to the size of its
row or column. Each step is reflected and pulled towards an anchor (Halpern's iteration), which is
renewed at every restart. From a warm start, a few hundred steps give a bound within a fraction of a
percent.

Threads share out the rows and the columns, and every sum has the same order for any number of them.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...budget import Budget
from ...jit.barrier import wait_for_all
from ...jit.compiled import inner, kernel
from ...numeric.arrays import Indices, Values
from .grouping import by_label
from .matrix import Matrix, Reals

Floats: TypeAlias = NDArray[np.float32]

_STEPS_PER_RESTART = 100
_NONZEROS_PER_THREAD = 25_000
_CACHE_LINE = 8  # words


class _Side(NamedTuple):
    """The primal or the dual variables. Each climbs by ``rate × (base + its terms)``."""

    starts: Indices
    terms: NDArray[np.uint32]
    """Shape (nonzeros, 2): a variable of this side, and one of the other."""
    factors: Floats
    bases: Floats
    rates: Floats
    lowest: Floats
    highest: Floats
    values: Floats
    anchors: Floats
    points: Floats
    """The iterate of which ``values`` is one projected step."""
    sums: Floats
    shown: Floats
    """What the other side's terms read."""


def pdhg(
    earnings: Values,
    matrix: Matrix,
    scales: Reals,
    solution: Reals,
    duals: Reals,
    steps: int,
    budget: Budget,
) -> tuple[Reals, Reals]:
    """Improve a solution within 0 ≤ x ≤ 1, and its duals, whose likely sizes are ``scales``."""
    rows, columns, sizes = matrix.term_rows(), matrix.columns, abs(matrix.factors)
    column_starts, order = by_label(columns, len(earnings))
    primal_rates = 1 / np.bincount(columns, sizes * scales[rows])
    dual_rates = scales / np.bincount(rows, sizes)
    primal = _side(
        column_starts,
        columns[order],
        rows[order],
        -matrix.factors[order],
        earnings,
        primal_rates,
        solution,
    )
    dual = _side(matrix.starts, rows, columns, matrix.factors, -matrix.limits, dual_rates, duals)
    dual.lowest[matrix.equations], dual.highest[:] = -np.inf, np.inf

    cores = os.cpu_count() or 1  # more threads would only wait for each other
    threads = max(1, min(budget.threads, cores, len(columns) // _NONZEROS_PER_THREAD))
    arrivals = np.zeros((threads, _CACHE_LINE), np.int64)

    def take(thread: int) -> None:
        ranges = (*_range(column_starts, thread, threads), *_range(matrix.starts, thread, threads))
        _iterate(primal, dual, ranges, steps, arrivals, thread, budget)

    with ThreadPoolExecutor(max(1, threads - 1)) as pool:
        try:
            others = [pool.submit(take, thread) for thread in range(1, threads)]
            take(0)
        except BaseException:
            arrivals[0] = 2 * steps  # so that nobody waits for this thread
            raise
        for other in others:
            other.result()
    return primal.values.astype(np.float64), dual.values.astype(np.float64)


def _side(
    starts: Indices,
    own: Indices,
    other: Indices,
    factors: Indices,
    bases: Values | Indices,
    rates: Reals,
    start: Reals,
) -> _Side:
    vectors = np.zeros((9, len(start)), np.float32)
    terms = np.column_stack((own, other)).astype(np.uint32)
    side = _Side(starts, terms, factors.astype(np.float32), *vectors)
    side.bases[:], side.rates[:], side.highest[:] = bases, rates, 1
    side.values[:] = side.anchors[:] = side.points[:] = side.shown[:] = start
    return side


def _range(starts: Indices, thread: int, threads: int) -> tuple[int, int]:
    work = starts + np.arange(len(starts))
    first, stop = work.searchsorted(work[-1] * np.array([thread, thread + 1]) // threads).tolist()
    return first, stop


@kernel
def _iterate(
    primal: _Side,
    dual: _Side,
    ranges: tuple[int, int, int, int],
    steps: int,
    arrivals: Values,
    thread: int,
    budget: Budget,
) -> None:
    for half in range(2 * steps):
        is_primal, age = half & 1 == 0, half // 2 % _STEPS_PER_RESTART
        side, other = (primal, dual) if is_primal else (dual, primal)
        first, stop = (ranges[0], ranges[1]) if is_primal else (ranges[2], ranges[3])
        _add_terms(side, other.shown, side.starts[first], side.starts[stop])
        _step(side, first, stop, age, is_primal)
        if not wait_for_all(arrivals, thread, budget):
            return


@inner
def _add_terms(side: _Side, others: Floats, first: int, stop: int) -> None:
    # One flat loop: rows are so short that a loop for each would spend its time on mispredictions.
    terms, factors, sums = side.terms, side.factors, side.sums
    for term in range(np.uint64(first), np.uint64(stop)):
        sums[terms[term, 0]] += factors[term] * others[terms[term, 1]]


@inner
def _step(side: _Side, first: int, stop: int, age: int, is_primal: bool) -> None:
    _, _, _, bases, rates, lowest, highest, values, anchors, points, sums, shown = side
    pull = np.float32(1 / (age + 2))
    for item in range(np.uint64(first), np.uint64(stop)):
        climbed = points[item] + rates[item] * (bases[item] + sums[item])
        values[item], sums[item] = min(max(climbed, lowest[item]), highest[item]), 0
    for item in range(np.uint64(first), np.uint64(stop)):
        reflected = shown[item] = values[item] + values[item] - points[item]
        points[item] = reflected + pull * (anchors[item] - reflected)
    if age == _STEPS_PER_RESTART - 1:
        for item in range(np.uint64(first), np.uint64(stop)):
            anchors[item] = points[item] = values[item]
    if not is_primal:
        for item in range(np.uint64(first), np.uint64(stop)):
            shown[item] = points[item]
