"""The pieces of the series-parallel tables, against the recurrence at every price."""

import numba
import numpy as np
import pytest

from stackmst.core.methods.sp.prices import index_prices
from stackmst.core.methods.sp.tables import (
    IMPOSSIBLE,
    LAST,
    blue_edge,
    parallel,
    red_edge,
    series,
)

RED, BLUE, SERIES, PARALLEL = range(4)


@numba.njit
def write(kind, pieces, start, values, left, right):
    """An edge has its cost in place of ``left``."""
    if kind == RED:
        return red_edge(pieces, start, values[-1], left)
    if kind == BLUE:
        return blue_edge(pieces, start, values[-1], left)
    if kind == SERIES:
        return series(pieces, start, values[-1], left, right)
    return parallel(pieces, start, index_prices(values, values[:0]), left, right)


def by_recurrence(kind, prices, left, right):
    nothing = np.zeros(len(prices))
    if kind == RED:
        return nothing, np.where(prices <= left, 0, -np.inf)
    if kind == BLUE:
        return prices - left, nothing
    crossing = np.maximum(left[0] + right[1], left[1] + right[0])
    if kind == SERIES:
        return left[0] + right[0], np.maximum.accumulate(crossing[::-1])[::-1]
    return np.maximum.accumulate(crossing), left[1] + right[1]


def check_a_random_part(prices, rng):
    values, pieces, stop = np.append(0, prices), np.empty((2000, 4), np.int64), 0

    def part(edges, is_red):
        """Return its first row and its tables. Red edges join its terminals if ``is_red``."""
        nonlocal stop
        if edges == 1:
            kind = RED if is_red else BLUE
            cost = rng.choice(prices) if is_red else rng.integers(prices[-1]) * rng.integers(2)
            operands = (cost, cost), (0, 0)
        else:
            kind, some = rng.choice([SERIES, PARALLEL]), rng.integers(1, edges)
            in_series = kind == SERIES
            operands = part(some, is_red or in_series), part(edges - some, is_red and in_series)
        (left, left_tables), (right, right_tables) = operands
        start, stop = stop, write(kind, pieces, stop, values, left, right)
        own = pieces[start:stop]
        assert np.isin(own[:, LAST], prices).all()
        assert (np.diff(own[:, LAST]) > 0).all()
        assert np.diff(own[:, LAST + 1 :], axis=0).any(axis=1).all(), "equal pieces are merged"
        _, base, slope, out = own[own[:, LAST].searchsorted(prices)].T
        tables = base + slope * prices, np.where(out == IMPOSSIBLE, -np.inf, out)
        assert np.array_equal(tables, by_recurrence(kind, prices, left_tables, right_tables))
        return start, tables

    part(20, is_red=True)


@pytest.mark.parametrize(("count", "dearest"), [(4, 4), (3, 20), (12, 13), (40, 90)])
def test_the_pieces_hold_the_recurrence_and_end_at_red_costs(count, dearest):
    rng = np.random.default_rng(count)
    for _ in range(60):
        prices = np.sort(rng.choice(np.arange(1, dearest + 1), count, replace=False))
        check_a_random_part(prices, rng)
