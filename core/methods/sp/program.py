"""Solve all the series-parallel blocks of a minor in one call."""

import numpy as np

from ...arrays import Flags, Indices, Values
from ...budget import Budget
from ...compiled import expired, inner, kernel
from ...minor import Minor
from .parse import BLUE, KIND, LEFT, PARALLEL, RED, RIGHT, SERIES, parse
from .tables import best_crossing, blue_edge, inside, parallel, red_edge, series

# What became of a block, where it has no optimum to show.
NOT_SERIES_PARALLEL, OUT_OF_TIME, OUT_OF_MEMORY = -1, -2, -3

_PIECE_BYTES = 32
_USUAL_PIECES_PER_PART = 12
_PIECES_BETWEEN_POLLS = 1 << 16


@kernel
def solve_blocks(
    minor: Minor, values: Values, first: int, stop: int, budget: Budget, sold: Flags
) -> Values:
    """Return the optimum of each block in a range, and flag its witness in ``sold``."""
    optima = np.empty(stop - first, np.int64)
    most_pieces = budget.memory // _PIECE_BYTES
    pieces = np.empty((0, 4), np.int64)
    for block in range(first, stop):
        first_vertex = minor.vertex_starts[block]
        red = slice(first_vertex - block, minor.vertex_starts[block + 1] - block - 1)
        blue = slice(minor.blue_starts[block], minor.blue_starts[block + 1])
        parts = parse(first_vertex, minor.red_ends[red], minor.blue_ends[blue])
        starts = np.empty(len(parts) + 1, np.int64)
        optimum = OUT_OF_MEMORY if len(parts) else NOT_SERIES_PARALLEL
        wanted = _USUAL_PIECES_PER_PART * len(parts)
        while optimum == OUT_OF_MEMORY:
            if len(pieces) < min(wanted, most_pieces):
                pieces = np.empty((min(wanted, most_pieces), 4), np.int64)
            optimum = _fill_tables(parts, minor.red_levels[red], values, pieces, starts, budget)
            if len(pieces) == most_pieces:
                break
            wanted = 8 * len(pieces)
        if optimum >= 0:
            _trace(parts, values, pieces, starts, np.empty(len(parts), np.int32), sold[blue])
        optima[block - first] = optimum
    return optima


@inner
def _fill_tables(
    parts: Indices, levels: Indices, values: Values, pieces: Values, starts: Values, budget: Budget
) -> int:
    top, stop, next_poll = len(values) - 1, 0, _PIECES_BETWEEN_POLLS
    starts[0] = 0
    for part in range(len(parts)):
        kind, left, right = parts[part, KIND], parts[part, LEFT], parts[part, RIGHT]
        operand_pieces = 1
        if kind >= SERIES:
            operand_pieces = starts[left + 1] - starts[left] + starts[right + 1] - starts[right]
        if stop + 3 * operand_pieces > len(pieces):
            return OUT_OF_MEMORY
        if kind == BLUE:
            stop = blue_edge(pieces, stop, top)
        elif kind == RED:
            stop = red_edge(pieces, stop, top, levels[left])
        elif kind == SERIES:
            stop = series(pieces, stop, values, starts[left], starts[right])
        else:
            stop = parallel(pieces, stop, values, starts[left], starts[right])
        starts[part + 1] = stop
        if stop >= next_poll:
            if expired(budget):
                return OUT_OF_TIME
            next_poll = stop + _PIECES_BETWEEN_POLLS
    return inside(pieces, stop - 1, values[top])


@inner
def _trace(
    parts: Indices, values: Values, pieces: Values, starts: Values, entries: Indices, sold: Flags
) -> None:
    """Follow In(k) of the whole down to the edges. An entry is h for In(h) and -h for Out(h)."""
    top = len(values) - 1
    entries[len(parts) - 1] = top
    for part in range(len(parts) - 1, -1, -1):
        kind, left, right = parts[part, KIND], parts[part, LEFT], parts[part, RIGHT]
        entry = entries[part]
        if kind == BLUE:
            sold[left] = entry > 0
        elif kind == (SERIES if entry > 0 else PARALLEL):
            entries[left] = entries[right] = entry
        elif kind != RED:
            lowest, highest = (1, entry) if entry > 0 else (-entry, top)
            level, runs_left = best_crossing(
                pieces, values, starts[left], starts[right], lowest, highest
            )
            entries[left] = level if runs_left else -level
            entries[right] = -entries[left]
