"""Solve all the series-parallel blocks of a minor in one call."""

from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...jit.compiled import expired, inner, kernel, prefetch
from ...jit.primitives import AHEAD
from ...numeric.arrays import Flags, Indices, Values
from ...reduce.minor import Minor
from .parse import KIND, LEFT, PARALLEL, RIGHT, SERIES, decode_edge, parse
from .prices import Prices, index_prices
from .tables import best_crossing, blue_edge, inside, parallel, red_edge, series

# What became of a block, where it has no optimum to show.
NOT_SERIES_PARALLEL, OUT_OF_TIME, OUT_OF_MEMORY = -1, -2, -3

_PIECE_BYTES = 32
_USUAL_PIECES_PER_EDGE = 32
_PIECES_BETWEEN_POLLS = 1 << 16
_EDGE_ROWS = 2  # Each side has this many rows for an edge's pieces, which are never kept.


class _Costs(NamedTuple):
    prices: Prices
    operating: Values
    """Of one block's blue edges."""


def solve_blocks(
    minor: Minor, values: Values, operating: Values, blocks: range, budget: Budget, sold: Flags
) -> Values:
    """Return the optimum of each of the blocks, and flag its witness in ``sold``."""
    optima = np.full(len(blocks), OUT_OF_MEMORY)
    room = _USUAL_PIECES_PER_EDGE * (len(minor.red_ends) + len(minor.blue_ends) + 1)
    most_room = max(budget.memory // _PIECE_BYTES, 2 * _EDGE_ROWS)
    while True:
        # NumPy asks the system for huge pages, which Numba does not.
        pieces = np.empty((min(room, most_room), 4), np.int64)
        if (
            _solve_open(minor, values, operating, blocks.start, optima, pieces, budget, sold)
            or room >= most_room
        ):
            return optima
        room *= 8


@kernel
def _solve_open(
    minor: Minor,
    values: Values,
    operating: Values,
    first: int,
    optima: Values,
    pieces: Values,
    budget: Budget,
    sold: Flags,
) -> bool:
    """Solve the blocks that have lacked memory so far, and tell whether it was enough for all."""
    enough, prices = True, index_prices(values, operating)
    for place in range(len(optima)):
        if optima[place] != OUT_OF_MEMORY:
            continue
        block = first + place
        first_vertex = minor.vertex_starts[block]
        red = slice(first_vertex - block, minor.vertex_starts[block + 1] - block - 1)
        blue = slice(minor.blue_starts[block], minor.blue_starts[block + 1])
        parts = parse(
            first_vertex, minor.red_ends[red], minor.red_levels[red], minor.blue_ends[blue]
        )
        if not len(parts):
            optima[place] = NOT_SERIES_PARALLEL
            continue
        costs, starts = _Costs(prices, operating[blue]), np.empty(len(parts) + 1, np.int64)
        optima[place] = _fill_tables(parts, costs, pieces, starts, budget)
        enough &= optima[place] != OUT_OF_MEMORY
        if optima[place] >= 0:
            _trace(parts, costs, pieces, starts, np.empty(len(parts), np.int64), sold[blue])
    return enough


@inner
def _fill_tables(
    parts: Indices, costs: _Costs, pieces: Values, starts: Values, budget: Budget
) -> int:
    top, stop, next_poll = costs.prices.values[-1], 2 * _EDGE_ROWS, _PIECES_BETWEEN_POLLS
    starts[0] = stop
    for part in range(len(parts)):
        _fetch_costs(parts, min(part + AHEAD, len(parts) - 1), costs)
        left, left_stop = _rows(pieces, starts, parts[part, LEFT], 0, costs)
        right, right_stop = _rows(pieces, starts, parts[part, RIGHT], _EDGE_ROWS, costs)
        if stop + 3 * (left_stop - left + right_stop - right) > len(pieces):
            return OUT_OF_MEMORY
        if parts[part, KIND] == SERIES:
            stop = series(pieces, stop, top, left, right)
        else:
            stop = parallel(pieces, stop, costs.prices, left, right)
        starts[part + 1] = stop
        if stop >= next_poll:
            if expired(budget):
                return OUT_OF_TIME
            next_poll = stop + _PIECES_BETWEEN_POLLS
    return inside(pieces, stop - 1, top)


@inner
def _fetch_costs(parts: Indices, part: int, costs: _Costs) -> None:
    for operand in parts[part, LEFT], parts[part, RIGHT]:
        is_blue, number = decode_edge(operand)
        prefetch(costs.prices.values, number * (operand < 0 and not is_blue))
        prefetch(costs.operating, number * (operand < 0 and is_blue))


@inner
def _rows(
    pieces: Values, starts: Values, operand: int, spare: int, costs: _Costs
) -> tuple[int, int]:
    """Return where an operand's pieces are. An edge's are written anew, from row ``spare`` on."""
    if operand >= 0:
        return starts[operand], starts[operand + 1]
    is_blue, number = decode_edge(operand)
    if is_blue:
        return spare, blue_edge(pieces, spare, costs.prices.values[-1], costs.operating[number])
    return spare, red_edge(pieces, spare, costs.prices.values[-1], costs.prices.values[number])


@inner
def _trace(
    parts: Indices, costs: _Costs, pieces: Values, starts: Values, entries: Values, sold: Flags
) -> None:
    """Follow the optimum down to the edges. An entry is p for In(p), and -p for Out(p)."""
    top = costs.prices.values[-1]
    entries[len(parts) - 1] = top
    for part in range(len(parts) - 1, -1, -1):
        _fetch_costs(parts, max(part - 2 * AHEAD, 0), costs)
        entry = left_entry = right_entry = entries[part]
        if parts[part, KIND] == (PARALLEL if entry > 0 else SERIES):
            left, _ = _rows(pieces, starts, parts[part, LEFT], 0, costs)
            right, _ = _rows(pieces, starts, parts[part, RIGHT], _EDGE_ROWS, costs)
            lowest, highest = (1, entry) if entry > 0 else (-entry, top)
            price, runs_left = best_crossing(pieces, left, right, lowest, highest)
            left_entry, right_entry = (price, -price) if runs_left else (-price, price)
        _hand_down(parts[part, LEFT], left_entry, entries, costs, sold)
        _hand_down(parts[part, RIGHT], right_entry, entries, costs, sold)


@inner
def _hand_down(operand: int, entry: int, entries: Values, costs: _Costs, sold: Flags) -> None:
    if operand >= 0:
        entries[operand] = entry
        return
    is_blue, position = decode_edge(operand)
    if is_blue:  # one that would only break even is withdrawn, which lowers no other price
        sold[position] = entry > costs.operating[position]
