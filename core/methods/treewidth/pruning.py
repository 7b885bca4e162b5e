"""Drop the states that no better solution needs.

Dominance. State A makes B redundant if it is worth no less, and some one tree realises both with
each edge of A at least as tolerant. Whatever fits B then fits A, since B turns into A one edge at
a time and no such step closes a cycle under a blue edge. Comparing the pairs alone is not enough
from four vertices on: the same tree must serve both, which it does exactly if the minimum
spanning tree of the summed bottlenecks weighs what the two trees weigh.

Bounds. The table of the other side holds, for every solution that beats the incumbent, a state
at least as good as that solution's own. So a state is useless if it beats the incumbent with
none of the states there that fit it.
"""

import numpy as np

from ...arrays import Indices
from ...budget import Budget
from ...compiled import expired, inner, routine
from ...primitives import sorted_order
from .joining import Candidates
from .lanes import LANES, at_least, equal, load, minimum, plus, spread, store
from .states import (
    BLUES,
    PAIRS,
    WEIGHT,
    Table,
    eliminate,
    group_count,
    lanes_in_use,
    new_table,
    set_field,
    weights,
)


@routine
def prune(
    found: Candidates, count: int, size: int, outside: Table, floor: int, budget: Budget
) -> tuple[Table, bool]:
    """Return the useful candidates, and False if time ran out. An empty ``outside`` is unknown."""
    work = np.empty((found.states.shape[1], LANES), np.int32)
    order = _best_first(found, count)
    kept = new_table(size, count)
    kept_count = _select(found, order, size, outside, floor, budget, work, kept)
    table = new_table(size, max(kept_count, 0))
    for row in range(len(table.fields)):
        store(table.fields, row, load(kept.fields, row))
    for state in range(kept_count):
        table.values[state] = kept.values[state]
    return table, kept_count >= 0


@routine
def _best_first(found: Candidates, count: int) -> Indices:
    """Order by falling value, then by falling tolerance, so no state dominates an earlier one."""
    keys = np.empty(count, np.int64)
    for row in range(count):
        keys[row] = 0
        for position in range(PAIRS, found.states.shape[1]):
            keys[row] += found.states[row, position]
    by_tolerance = sorted_order(_shortfalls(keys))
    for rank, row in enumerate(by_tolerance):
        keys[rank] = found.values[row]
    order = sorted_order(_shortfalls(keys))
    for rank in range(count):
        order[rank] = by_tolerance[order[rank]]
    return order


@routine
def _shortfalls(keys: np.ndarray) -> np.ndarray:
    largest = -(2**62)
    for key in keys:
        largest = max(largest, key)
    for place in range(len(keys)):
        keys[place] = largest - keys[place]
    return keys


@inner
def _select(
    found: Candidates,
    order: Indices,
    size: int,
    outside: Table,
    floor: int,
    budget: Budget,
    work: Indices,
    kept: Table,
) -> int:
    count, partners = 0, len(outside.values)
    for rank, row in enumerate(order):
        if rank & 255 == 255 and expired(budget):
            return -1
        state, value = found.states[row], found.values[row]
        if len(outside.values):
            while partners and value + outside.values[partners - 1] <= floor:
                partners -= 1
            if not fits_any(state, size, outside, partners, work):
                continue
        if not is_dominated(state, size, kept, count, work):
            for position in range(len(state)):
                set_field(kept, count, position, state[position])
            kept.values[count] = value
            count += 1
    return count


@inner
def is_dominated(state: Indices, size: int, table: Table, count: int, work: Indices) -> bool:
    """Tell whether one of a table's first ``count`` states fits all that ``state`` fits."""
    for group in range(group_count(count) - 1, -1, -1):
        base, tolerant = group * table.height, lanes_in_use(count, group)
        for row in range(PAIRS, table.height):
            tolerant &= at_least(load(table.fields, base + row), spread(state[row]))
        if not tolerant:
            continue
        if size <= 3:
            return True
        for position in range(table.height - PAIRS):
            own = spread(abs(state[PAIRS + position]))
            store(work, position, plus(own, weights(table, group, position)))
        _, weight = eliminate(work, size, 0)
        if tolerant & equal(weight, plus(spread(state[WEIGHT]), load(table.fields, base + WEIGHT))):
            return True
    return False


@inner
def fits_any(state: Indices, size: int, table: Table, count: int, work: Indices) -> bool:
    """Tell whether ``state`` fits one of a table's first ``count`` states."""
    for group in range(group_count(count) - 1, -1, -1):
        # No pair may be blue in both, or blue in one and a cheaper red in the other.
        base, fitting = group * table.height, lanes_in_use(count, group)
        for row in range(PAIRS, table.height):
            fitting &= at_least(load(table.fields, base + row), spread(1 - state[row]))
        if not fitting:
            continue
        for position in range(table.height - PAIRS):
            own = spread(abs(state[PAIRS + position]))
            store(work, position, minimum(own, weights(table, group, position)))
        blues, _ = eliminate(work, size, 0)
        if fitting & equal(blues, plus(spread(state[BLUES]), load(table.fields, base + BLUES))):
            return True
    return False
