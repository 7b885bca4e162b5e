"""Find the subtour rows that a solution breaks, by maximum flows.

Each vertex in turn looks backwards for one unit of flow from the vertices that have had their turn,
and from the root. If there is less, the vertices that it can still reach are a broken set.
Ancestors go first, so most searches end after one arc.
"""

from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...jit.compiled import expired, inner, kernel, routine
from ...jit.primitives import filled, grouped
from ...numeric.arrays import Indices
from ..lp.matrix import Reals
from .arcs import Arcs, Subtours, subtours_of

_NOISE = 1e-7
_DONE = -2


class _Network(NamedTuple):
    """Half 2i is the i-th used arc seen from its head, and half 2i + 1 the same from its tail."""

    ends: Indices
    starts: Indices
    halves: Indices
    room: Reals
    reached_by: Indices
    """For each vertex, the half that the search took to it; or -1, or ``_DONE``."""
    queue: Indices


def broken_subtours(
    arcs: Arcs, fractions: Reals, margin: float, largest: int, budget: Budget
) -> Subtours:
    """``fractions`` has an entry for each arc. No set has more than ``largest`` vertices."""
    used = np.flatnonzero(fractions > _NOISE)
    ends = np.column_stack((arcs.heads[used], arcs.heads[used ^ 1])).ravel()
    count = len(arcs.starts) - 1
    found = _broken_sets(count, arcs.root, ends, fractions[used], 1 - margin, largest, budget)
    return subtours_of(arcs, *found)


@kernel
def _broken_sets(
    count: int, root: int, ends: Indices, sizes: Reals, needed: float, largest: int, budget: Budget
) -> tuple[Indices, Indices]:
    starts, halves = grouped(ends, count)
    network = _Network(
        ends, starts, halves, np.zeros(len(ends)), filled(count, -1), filled(count, 0)
    )
    for arc, size in enumerate(sizes):
        network.room[2 * arc] = size
    network.reached_by[root] = _DONE
    set_starts, vertices, found = filled(count + 1, 0), filled(8 * count, 0), 0
    changed = filled(len(ends) + count, 0)
    for turn, vertex in enumerate(_ancestors_first(network, root)):
        if turn & 1023 == 1023 and expired(budget):
            break
        flow, changes, size = 0.0, 0, 0
        while flow < needed and not size and changes <= len(ends):
            last, size = _search(network, vertex, largest)
            if last >= 0:
                amount, changes = _augment(network, last, changed, changes)
                flow += amount
            for place in range(size):
                network.reached_by[network.queue[place]] = -1
            size *= last < 0
        if 1 < size <= min(largest, len(vertices) - set_starts[found]):
            for place in range(size):
                vertices[set_starts[found] + place] = network.queue[place]
            set_starts[found + 1], found = set_starts[found] + size, found + 1
        for half in changed[:changes]:
            network.room[half & ~1], network.room[half | 1] = sizes[half >> 1], 0
        network.reached_by[vertex] = _DONE
    return set_starts[: found + 1], vertices[: set_starts[found]]


@routine
def _ancestors_first(network: _Network, root: int) -> Indices:
    """Search depth first against the arcs, and list each vertex as the search leaves it."""
    count = len(network.queue)
    order, cursors, stack, listed = filled(count - 1, 0), filled(count, -1), filled(count, 0), 0
    cursors[root] = 0
    for first in range(count):
        depth, found = 0, first
        while depth or cursors[found] < 0:
            if cursors[found] < 0:
                stack[depth], cursors[found], depth = found, network.starts[found], depth + 1
            vertex = stack[depth - 1]
            if cursors[vertex] == network.starts[vertex + 1]:
                order[listed], listed, depth = vertex, listed + 1, depth - 1
                continue
            half = network.halves[cursors[vertex]]
            cursors[vertex] += 1
            if not half & 1:
                found = network.ends[half ^ 1]
    return order


@inner
def _search(network: _Network, start: int, largest: int) -> tuple[int, int]:
    """Return the last half of a shortest path to a done vertex or -1, and how many were reached."""
    queue, reached_by = network.queue, network.reached_by
    queue[0], reached_by[start], size, place = start, len(network.ends), 1, 0
    while place < size <= largest:
        vertex, place = queue[place], place + 1
        for half in network.halves[network.starts[vertex] : network.starts[vertex + 1]]:
            other = network.ends[half ^ 1]
            if network.room[half] > _NOISE and reached_by[other] < 0:
                if reached_by[other] == _DONE:
                    return half, size
                queue[size], reached_by[other], size = other, half, size + 1
    return -1, size


@inner
def _augment(network: _Network, last: int, changed: Indices, changes: int) -> tuple[float, int]:
    amount, half, first = 1.0, last, changes
    while half < len(network.ends):
        amount, changed[changes], changes = min(amount, network.room[half]), half, changes + 1
        half = network.reached_by[network.ends[half]]
    for half in changed[first:changes]:
        network.room[half] -= amount
        network.room[half ^ 1] += amount
    return amount, changes
