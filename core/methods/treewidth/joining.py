"""Join two tables: try each pair of states, and keep the best value for each result.

Let A and B be states, as ``states`` defines them, of two sides that share no link. Read each as a
complete graph on its boundary, weighted by the bottlenecks.

1. *Union.* Each pair of vertices of the two boundaries gets the lower of its weights in A and B.
   A pair of the new boundary is also no heavier than its bottleneck in the red tree.
2. *Fit.* The follower must still buy every sold edge. So A and B fit if

       blue edges in the union's minimum spanning tree = blue edges in A's + blue edges in B's.

3. *Result.* Its bottlenecks are the union's, between the vertices of the new boundary. Its value is
   the sum of the two values.

Why a count is enough: a sold edge is rejected just if its ends are joined earlier in Kruskal's
order, and each side sees the other only through the bottlenecks between boundary vertices. A sold
edge that is not in its own state's tree joins a cluster that holds no boundary vertex yet, so
nothing outside can reject it. One that is in the tree is rejected just if the union's tree lacks
it. Blue weights are even and red ones odd, so all minimum spanning trees have the same count.

A worked join. The red edges a–v, of level 2, and v–b, of level 3, weigh 5 and 7. One side is the
link a–v and the other is the link v–b. The new boundary is {a, b}, whose red bottleneck is 7.

    A: a–v          B: v–b          union's tree   blues       result a–b   value
    sold at 2 (4)   sold at 3 (6)   4, 6           2 = 1 + 1   6, blue      c₂ + c₃
    sold at 2 (4)   unsold (7)      4, 7           1 = 1 + 0   7, red       c₂
    unsold (5)      sold at 3 (6)   5, 6           1 = 0 + 1   6, blue      c₃
    unsold (5)      unsold (7)      5, 7           0 = 0 + 0   7, red       0

The last two repeat a result at a lower value, and are dropped. Now join the first with a link a–b
that is sold at level 3. The union has one pair, of weight 6, and its tree has 1 blue edge where the
two states have 2. They do not fit: the three sold edges form a cycle.

Bottlenecks between boundary vertices as a state come from Cardinal, Demaine, Fiorini, Joret, Newman
and Weimann, "The Stackelberg minimum spanning tree game on planar and bounded-treewidth graphs"
(Theorem 3), whose program is in ``paper``. That one also guesses the other side's bottlenecks for
each table entry. Here the sold edges carry their prices, and the fit test replaces the guess.
"""

from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...jit.compiled import expired, inner, lowest_bit, routine
from ...jit.lanes import LANES, bits_and, equal, load, minimum, minus, plus, spread, store, times
from ...numeric.arrays import Indices, Values
from ...reduce.bottlenecks import RedMerges, bottleneck
from .states import (
    BLUES,
    FIRST,
    PAIRS,
    SECOND,
    UNLINKED,
    WEIGHT,
    Table,
    close,
    eliminate,
    field,
    group_count,
    lanes_in_use,
    pair,
    weights,
)

STOPPED, TOO_LARGE = -1, -2

# The rows of ``JoinedBoundary.pairs``. The first two give a pair's position in that table, or -1.
_IN_FIRST, _IN_SECOND, _RED, _CURRENT = range(4)
_HASH_FACTOR = 0x2545F491


class JoinedBoundary(NamedTuple):
    """The vertices of both boundaries, with those of the result's boundary first."""

    size: int
    kept: int
    pairs: Indices


class Candidates(NamedTuple):
    """Distinct states, one a row, with a hash table to find them by."""

    states: Indices
    values: Values
    slots: Values
    """A state's hash in the upper half, and its row plus one in the lower; 0 if free."""


@routine
def lay_out(first: Indices, second: Indices, result: Indices, reds: RedMerges) -> JoinedBoundary:
    vertices = np.empty(len(first) + len(second), np.int32)
    places = np.empty((2, len(vertices)), np.int32)
    size = 0
    for boundary in result, first, second:
        for vertex in boundary:
            if _place(vertices[:size], vertex) < 0:
                vertices[size] = vertex
                places[0, size], places[1, size] = _place(first, vertex), _place(second, vertex)
                size += 1
    pairs = np.empty((4, pair(size, 0)), np.int32)
    for later in range(size):
        for earlier in range(later):
            position = pair(later, earlier)
            for side in range(2):
                one, other = places[side, later], places[side, earlier]
                low, high = min(one, other), max(one, other)
                pairs[side, position] = pair(high, low) if low >= 0 else -1
            pairs[_RED, position] = UNLINKED
            if later < len(result):
                pairs[_RED, position] = 2 * bottleneck(reds, vertices[later], vertices[earlier]) + 1
    return JoinedBoundary(size, len(result), pairs)


@inner
def _place(vertices: Indices, vertex: int) -> int:
    for place in range(len(vertices)):
        if vertices[place] == vertex:
            return place
    return -1


@routine
def join(
    first: Table, second: Table, joined: JoinedBoundary, floor: int, budget: Budget
) -> tuple[Candidates, int]:
    """Return the results worth more than ``floor``, and their number or why there is none."""
    height = PAIRS + pair(joined.kept, 0)
    work = np.empty((PAIRS + pair(joined.size, 0), LANES), np.int32)
    capacity = 2 * LANES
    while capacity < 2 * len(second.values):
        capacity *= 2
    found = _new_candidates(capacity, height)
    state = count = 0
    while True:
        state, count = _join_some(first, second, joined, floor, budget, work, found, state, count)
        if state == len(first.values):
            return found, count
        if expired(budget):
            return found, STOPPED
        # Growing holds the old rows beside the new, and pruning needs as much again.
        capacity *= 2
        if 2 * capacity * (4 * height + 24) > budget.memory:
            return found, TOO_LARGE
        found = _moved(found, count, _new_candidates(capacity, height))


@inner
def _join_some(
    first: Table,
    second: Table,
    joined: JoinedBoundary,
    floor: int,
    budget: Budget,
    work: Indices,
    found: Candidates,
    start: int,
    count: int,
) -> tuple[int, int]:
    """Join from state ``start`` of the first table on, until time or room runs out."""
    pairs, graphs, partners = joined.pairs, work[PAIRS:], len(second.values)
    for state in range(start, len(first.values)):
        if count and not joined.kept:  # the root has one state, and only a better value counts
            floor = found.values[0]
        while partners and first.values[state] + second.values[partners - 1] <= floor:
            partners -= 1
        if not partners:
            break
        if count + partners > len(found.values) or (state & 31 == 31 and expired(budget)):
            return state, count
        for position in range(pairs.shape[1]):
            weight = pairs[_RED, position]
            if pairs[_IN_FIRST, position] >= 0:
                weight = min(weight, abs(field(first, state, PAIRS + pairs[_IN_FIRST, position])))
            pairs[_CURRENT, position] = weight
        own_blues = spread(field(first, state, BLUES))
        for group in range(group_count(partners)):
            for position in range(pairs.shape[1]):
                union = spread(pairs[_CURRENT, position])
                if pairs[_IN_SECOND, position] >= 0:
                    union = minimum(union, weights(second, group, pairs[_IN_SECOND, position]))
                store(graphs, position, union)
            forgotten_blues, _ = eliminate(graphs, joined.size, joined.kept)
            blues, tree_weight = eliminate(graphs, joined.kept, 0)
            offered = plus(own_blues, load(second.fields, group * second.height + BLUES))
            fitting = equal(plus(forgotten_blues, blues), offered) & lanes_in_use(partners, group)
            if fitting:
                store(work, BLUES, blues)
                store(work, WEIGHT, tree_weight)
                _finish(work, joined.kept)
            while fitting:
                lane = lowest_bit(fitting)
                fitting &= fitting - 1
                partner = group * LANES + lane
                value = first.values[state] + second.values[partner]
                count = _offer(found, count, work, lane, value, state, partner)
    return len(first.values), count


@inner
def _finish(work: Indices, size: int) -> None:
    """Complete the states in ``work``, and leave their hashes in the row ``FIRST``."""
    close(work[PAIRS:], size)
    one, hashes = spread(1), spread(0)
    for row in range(PAIRS, PAIRS + pair(size, 0)):
        weight = load(work, row)
        is_red = bits_and(weight, one)
        store(work, row, times(weight, minus(plus(is_red, is_red), one)))
        hashes = plus(times(hashes, spread(_HASH_FACTOR)), weight)
    store(work, FIRST, times(hashes, spread(_HASH_FACTOR)))


@inner
def _offer(
    found: Candidates, count: int, work: Indices, lane: int, value: int, first: int, second: int
) -> int:
    states, slots = found.states, found.slots
    code = np.int64(work[FIRST, lane]) & 0x7FFFFFFF
    slot = code * len(slots) >> 31
    while slots[slot]:
        if slots[slot] >> 32 == code:
            row, difference = (slots[slot] & 0xFFFFFFFF) - 1, 0
            for position in range(PAIRS, states.shape[1]):
                difference |= states[row, position] ^ work[position, lane]
            if not difference:
                if value > found.values[row]:
                    found.values[row], states[row, FIRST], states[row, SECOND] = (
                        value,
                        first,
                        second,
                    )
                return count
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = code << 32 | count + 1
    for position in range(states.shape[1]):
        states[count, position] = work[position, lane]
    found.values[count], states[count, FIRST], states[count, SECOND] = value, first, second
    return count + 1


@routine
def _new_candidates(capacity: int, height: int) -> Candidates:
    states = np.empty((capacity, height), np.int32)
    return Candidates(states, np.empty(capacity, np.int64), np.zeros(2 * capacity, np.int64))


@routine
def _moved(old: Candidates, count: int, new: Candidates) -> Candidates:
    for row in range(count):
        new.values[row] = old.values[row]
        for position in range(old.states.shape[1]):
            new.states[row, position] = old.states[row, position]
    for entry in old.slots:
        if entry:
            slot = (entry >> 32) * len(new.slots) >> 31
            while new.slots[slot]:
                slot = (slot + 1) & (len(new.slots) - 1)
            new.slots[slot] = entry
    return new
