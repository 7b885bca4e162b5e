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
_CHUNK, _LENGTHS = 2048, 32


class _Side(NamedTuple):
    """The primal or the dual variables. Each climbs by ``rate × (base + its terms)``."""

    starts: NDArray[np.uint32]
    others: NDArray[np.uint32]
    """For each term, a variable of the other side."""
    factors: Floats
    highest: np.float32
    bases: Floats
    rates: Floats
    lowest: Floats
    values: Floats
    anchors: Floats
    points: Floats
    """The iterate of which ``values`` is one projected step."""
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
    row_order = _by_length(matrix.lengths)
    column_order = _by_length(np.bincount(matrix.columns, minlength=len(earnings)))
    matrix, scales = matrix.chosen(row_order), scales[row_order]
    rows, columns = matrix.term_rows(), _places(column_order)[matrix.columns]
    column_starts, order = by_label(columns, len(earnings))
    sizes, start = abs(matrix.factors), (solution[column_order], duals[row_order])
    primal_rates = 1 / np.bincount(columns, sizes * scales[rows])
    dual_rates = scales / np.bincount(rows, sizes)
    of_columns = column_starts, rows[order], -matrix.factors[order]
    primal = _side(*of_columns, 1, earnings[column_order], primal_rates, start[0])
    dual = _side(
        matrix.starts, columns, matrix.factors, np.inf, -matrix.limits, dual_rates, start[1]
    )
    dual.lowest[matrix.equations] = -np.inf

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
    found = primal.values[_places(column_order)], dual.values[_places(row_order)]
    return found[0].astype(np.float64), found[1].astype(np.float64)


def _by_length(lengths: Indices | Values) -> Indices:
    """Sort within each chunk. Rows are so short that mixed lengths would cost mispredictions."""
    labels = np.arange(len(lengths)) // _CHUNK * _LENGTHS + lengths.clip(max=_LENGTHS - 1)
    return by_label(labels.astype(np.int32), int(labels.max(initial=0)) + 1)[1]


def _places(order: Indices) -> Indices:
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def _side(
    starts: Indices,
    others: Indices,
    factors: Indices,
    highest: float,
    bases: Values | Indices,
    rates: Reals,
    start: Reals,
) -> _Side:
    terms = starts.astype(np.uint32), others.astype(np.uint32), factors.astype(np.float32)
    side = _Side(*terms, np.float32(highest), *np.zeros((7, len(start)), np.float32))
    side.bases[:], side.rates[:] = bases, rates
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
        for chunk in range(first, stop, _CHUNK):  # which stays in the cache
            _add_terms(side, other.shown, chunk, min(stop, chunk + _CHUNK))
            _step(side, chunk, min(stop, chunk + _CHUNK), age, is_primal)
        if not wait_for_all(arrivals, thread, budget):
            return


@inner
def _add_terms(side: _Side, shown: Floats, first: int, stop: int) -> None:
    """Leave the sums in ``values``."""
    starts, others, factors = side.starts, side.others, side.factors
    term = np.uint64(starts[first])
    for item in range(np.uint64(first), np.uint64(stop)):
        total, end = side.bases[item], np.uint64(starts[item + np.uint64(1)])
        while term < end:
            total += factors[term] * shown[others[term]]
            term += np.uint64(1)
        side.values[item] = total


@inner
def _step(side: _Side, first: int, stop: int, age: int, is_primal: bool) -> None:
    _, _, _, highest, _, rates, lowest, values, anchors, points, shown = side
    pull = np.float32(1 / (age + 2))
    for item in range(np.uint64(first), np.uint64(stop)):
        values[item] = min(max(points[item] + rates[item] * values[item], lowest[item]), highest)
    for item in range(np.uint64(first), np.uint64(stop)):
        reflected = shown[item] = values[item] + values[item] - points[item]
        points[item] = reflected + pull * (anchors[item] - reflected)
    if age == _STEPS_PER_RESTART - 1:
        for item in range(np.uint64(first), np.uint64(stop)):
            anchors[item] = points[item] = values[item]
    if not is_primal:
        for item in range(np.uint64(first), np.uint64(stop)):
            shown[item] = points[item]
