"""Small compiled tools that several kernels share: sorting, a heap, union-find and graphs."""

from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Indices, Values
from .compiled import inner, prefetch, routine

_INSERTION_SORT_LIMIT = 24
_WIDEST_DIGIT = 11
AHEAD = 12
"""How many steps before its use a scattered value is fetched."""


@routine
def filled(count: int, value: int) -> Indices:
    array = np.empty(count, np.int32)
    for position in range(count):
        array[position] = value
    return array


@routine
def identity(count: int) -> Indices:
    array = np.empty(count, np.int32)
    for position in range(count):
        array[position] = position
    return array


@routine
def sorted_order(keys: Values) -> Indices:
    """Return the positions that sort non-negative keys. Equal keys keep their order."""
    count = len(keys)
    order = identity(count)
    if count <= _INSERTION_SORT_LIMIT:
        for item in range(1, count):
            place = item
            while place and keys[order[place - 1]] > keys[item]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = item
        return order

    used_bits = 0
    for key in keys:
        used_bits |= key
    digit_bits = 5
    while digit_bits < _WIDEST_DIGIT and count >> digit_bits:
        digit_bits += 1
    mask = (1 << digit_bits) - 1
    # The keys travel with their positions, so that every pass reads memory in order.
    current, spare_keys = keys, np.empty(count, np.int64)
    spare_order = np.empty(count, np.int32)
    for shift in range(0, 63, digit_bits):
        if not (used_bits >> shift) & mask:
            continue
        starts = filled(mask + 2, 0)
        for key in current:
            starts[((key >> shift) & mask) + 1] += 1
        for digit in range(mask):
            starts[digit + 1] += starts[digit]
        for item in range(count):
            digit = (current[item] >> shift) & mask
            spare_keys[starts[digit]], spare_order[starts[digit]] = current[item], order[item]
            starts[digit] += 1
        order, spare_order = spare_order, order
        current, spare_keys = spare_keys, np.empty(count, np.int64)
    return order


@routine
def grouped(labels: Indices, label_count: int) -> tuple[Indices, Indices]:
    """The counting sort: return where each label's positions start, and the positions in order."""
    starts, positions = _cursors(labels, label_count), np.empty(len(labels), np.int32)
    for position, label in enumerate(labels):
        positions[starts[label + 1]] = position
        starts[label + 1] += 1
    return starts[:-1], positions


@routine
def _cursors(labels: Indices, label_count: int) -> Indices:
    """Entry l + 1 is where label l starts. Moved on past its items, it is where l + 1 starts."""
    cursors = filled(label_count + 2, 0)
    for label in labels.flat:
        cursors[label + 2] += 1
    for place in range(label_count):
        cursors[place + 2] += cursors[place + 1]
    return cursors


class Heap(NamedTuple):
    """A binary heap with the least key at place 0. The caller keeps its size."""

    items: Indices
    keys: Values
    """By place, as the items are."""
    places: Indices
    """By item, for ``set_key``. Empty if that is not needed."""


@inner
def push(heap: Heap, size: int, item: int, key: int) -> int:
    _sift(heap, size + 1, size, item, key)
    return size + 1


@inner
def pop(heap: Heap, size: int) -> int:
    """Remove the item at place 0."""
    _sift(heap, size - 1, 0, heap.items[size - 1], heap.keys[size - 1])
    return size - 1


@inner
def set_key(heap: Heap, size: int, item: int, key: int) -> None:
    _sift(heap, size, heap.places[item], item, key)


@inner
def _sift(heap: Heap, size: int, place: int, item: int, key: int) -> None:
    """Move a free place up or down to where the key belongs, and put the item there."""
    keys = heap.keys
    while True:
        other = (place - 1) >> 1
        if not place or keys[other] <= key:
            other = 2 * place + 1
            other += other + 1 < size and keys[other + 1] < keys[other]
            if other >= size or keys[other] >= key:
                break
        _put(heap, place, heap.items[other], keys[other])
        place = other
    _put(heap, place, item, key)


@inner
def _put(heap: Heap, place: int, item: int, key: int) -> None:
    heap.items[place], heap.keys[place] = item, key
    if len(heap.places):
        heap.places[item] = place


@inner
def find(sets: Indices, vertex: int) -> int:
    """Return a vertex's root among ``sets = filled(count, -1)``. A root holds minus its size."""
    while sets[vertex] >= 0:
        parent = sets[vertex]
        if sets[parent] < 0:
            return int(parent)
        sets[vertex] = sets[parent]
        vertex = sets[parent]
    return vertex


@inner
def unite(sets: Indices, first: int, second: int) -> bool:
    """Merge the sets of two vertices, and tell whether they were apart."""
    larger, smaller = find(sets, first), find(sets, second)
    if larger == smaller:
        return False
    if sets[larger] > sets[smaller]:
        larger, smaller = smaller, larger
    sets[larger] += sets[smaller]
    sets[smaller] = larger
    return True


@inner
def fetch_ahead(sets: Indices, ends: Indices, row: int) -> None:
    """Bring in what ``find`` will soon read, in a pass over edges that lie far apart."""
    if row + 2 * AHEAD < len(ends):
        for side in range(2):
            prefetch(sets, ends[row + 2 * AHEAD, side])
            prefetch(sets, max(0, sets[ends[row + AHEAD, side]]))


class Adjacency(NamedTuple):
    """The neighbours of v are ``neighbours[starts[v] : starts[v + 1]]``."""

    starts: Indices
    neighbours: Indices


@routine
def adjacency(vertex_count: int, ends: Indices) -> Adjacency:
    starts, neighbours = _cursors(ends, vertex_count), np.empty(2 * len(ends), np.int32)
    for edge in range(len(ends)):
        for side in range(2):
            prefetch(neighbours, starts[ends[min(edge + AHEAD, len(ends) - 1), side] + 1])
            neighbours[starts[ends[edge, side] + 1]] = ends[edge, 1 - side]
            starts[ends[edge, side] + 1] += 1
    return Adjacency(starts, neighbours)


class RootedForest(NamedTuple):
    parents: Indices
    parent_edges: Indices
    ranks: Indices
    """Every vertex has a lower rank than its parent."""


@routine
def root_forest(vertex_count: int, ends: Indices) -> RootedForest:
    """Root a forest by peeling leaves. Roots have parent -1."""
    # A vertex holds the XOR of its neighbours and of its edges, so a leaf holds just its own.
    degrees = filled(vertex_count, 0)
    parents, parent_edges = filled(vertex_count, 0), filled(vertex_count, 0)
    for edge in range(len(ends)):
        for side in range(2):
            vertex = ends[edge, side]
            degrees[vertex] += 1
            parents[vertex] ^= ends[edge, 1 - side]
            parent_edges[vertex] ^= edge
    ranks = filled(vertex_count, vertex_count)
    peeled = 0
    for first in range(vertex_count):
        leaf = first
        while leaf <= first and degrees[leaf] == 1:
            parent = parents[leaf]
            degrees[leaf], ranks[leaf] = -1, peeled
            peeled += 1
            degrees[parent] -= 1
            parents[parent] ^= leaf
            parent_edges[parent] ^= parent_edges[leaf]
            leaf = parent
    for vertex in range(vertex_count):
        if degrees[vertex] == 0:
            parents[vertex] = parent_edges[vertex] = -1
    return RootedForest(parents, parent_edges, ranks)
