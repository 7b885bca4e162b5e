"""Greedy min-fill: always eliminate the vertex whose neighbours lack the fewest edges.

A vertex of degree d in t triangles lacks d(d − 1)/2 − t edges. A new edge makes a triangle with
each common neighbour of its ends, so both numbers are kept exact at the cost of one scan of the
shorter neighbour list. No step reads the whole list of a hub.
"""

from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...jit.compiled import expired, inner, kernel
from ...jit.primitives import Heap, filled, identity, pop, set_key
from ...jit.random_numbers import random_below, seeded
from ...numeric.arrays import Indices, Values

_GONE = -1  # the degree of an eliminated vertex
_OUT_OF_ROOM = -1
_RANK_BITS, _TIE_BITS = 12, 24  # a key holds the fill, then the degree, then a random rank
_MOST_FILL = 1 << 38
_HASH_FACTOR = 0x2545F4914F6CDD1D
_STEPS_BETWEEN_POLLS, _DEGREE_WORTH_A_POLL = 256, 16


class _Graph(NamedTuple):
    degrees: Indices
    triangles: Values
    first_arcs: Indices
    arcs: Indices
    """Rows of a neighbour and the next arc, or -1. Arcs to eliminated vertices go lazily."""
    pairs: Values
    """A hash set of the edges, with 0 in free slots."""


class _Queue(NamedTuple):
    heap: Heap
    ranks: Indices
    most_degree: int
    """Degrees beyond this count as equal. With 0, chance alone decides among equal fills."""


def eliminate_greedily(
    vertex_count: int, ends: Indices, widest: int, budget: Budget, seed: int = 0
) -> tuple[Indices, int]:
    """Return an elimination order and a bound on its width. ``ends`` may repeat a pair.

    At the budget's end, or at a vertex with over ``widest`` neighbours, the rest becomes one bag.
    Seeds other than 0 break ties at random: even ones only among equal degrees.
    """
    room = 2 * len(ends) + 64
    while True:
        order, width = _eliminate(vertex_count, ends, widest, seed, room, budget)
        if width != _OUT_OF_ROOM:
            return order, width
        room *= 3


@kernel
def _eliminate(
    count: int, ends: Indices, widest: int, seed: int, room: int, budget: Budget
) -> tuple[Indices, int]:
    slots = 64
    while 2 * slots < 3 * room:
        slots *= 2
    graph = _Graph(
        filled(count, 0),
        np.zeros(count, np.int64),
        filled(count, -1),
        np.empty((2 * room, 2), np.int32),
        np.zeros(slots, np.int64),
    )
    ranks, draws = filled(count, 0), seeded(seed)
    for vertex in range(count if seed else 0):
        ranks[vertex] = random_below(draws, 1 << _RANK_BITS)
    most_degree = 0 if seed % 2 else (1 << _TIE_BITS - _RANK_BITS) - 1
    heap = Heap(identity(count), np.zeros(count, np.int64), identity(count))
    width = _run(
        graph, _Queue(heap, ranks, most_degree), ends, widest, budget, np.empty(count, np.int32)
    )
    order = np.empty(count, np.int32)
    for turn in range(count):
        order[turn] = heap.items[count - 1 - turn]
    return order, width


@inner
def _run(
    graph: _Graph, queue: _Queue, ends: Indices, widest: int, budget: Budget, bag: Indices
) -> int:
    """Move each eliminated vertex behind the heap, and return the width."""
    left, edges, width = len(bag), 0, 0
    for row in range(len(ends)):
        if row % _STEPS_BETWEEN_POLLS == _STEPS_BETWEEN_POLLS - 1 and expired(budget):
            return left - 1
        edges = _add_edge(graph, queue, 0, edges, ends[row, 0], ends[row, 1])
    for vertex in range(left):
        _update(graph, queue, left, vertex)
    while left > width + 1:
        vertex, size = queue.heap.items[0], 0
        is_poll = left % _STEPS_BETWEEN_POLLS == 0 or graph.degrees[vertex] > _DEGREE_WORTH_A_POLL
        if graph.degrees[vertex] > widest or (is_poll and expired(budget)):
            return left - 1
        left = pop(queue.heap, left)
        queue.heap.items[left] = vertex
        arc = graph.first_arcs[vertex]
        while arc >= 0:
            bag[size] = graph.arcs[arc, 0]
            size += graph.degrees[bag[size]] != _GONE
            arc = graph.arcs[arc, 1]
        if 2 * edges + size * size > len(graph.arcs):
            return _OUT_OF_ROOM
        graph.degrees[vertex], width = _GONE, max(width, size)
        for later in range(size):
            graph.degrees[bag[later]] -= 1
            for earlier in range(later):
                if graph.pairs[_slot(graph, bag[earlier], bag[later])]:  # a triangle is lost
                    graph.triangles[bag[earlier]] -= 1
                    graph.triangles[bag[later]] -= 1
                else:
                    edges = _add_edge(graph, queue, left, edges, bag[earlier], bag[later])
        for neighbour in bag[:size]:
            _update(graph, queue, left, neighbour)
    return width


@inner
def _add_edge(graph: _Graph, queue: _Queue, queued: int, edges: int, one: int, other: int) -> int:
    """Add the edge if it is new, and return the number of edges ever added."""
    slot, arcs = _slot(graph, one, other), graph.arcs
    if graph.pairs[slot]:
        return edges
    if graph.degrees[one] > graph.degrees[other]:
        one, other = other, one
    arc, previous = graph.first_arcs[one], -1
    while arc >= 0:
        common = arcs[arc, 0]
        if graph.degrees[common] != _GONE:
            previous = arc
            if graph.pairs[_slot(graph, common, other)]:
                graph.triangles[one] += 1
                graph.triangles[other] += 1
                graph.triangles[common] += 1
                if queued:
                    _update(graph, queue, queued, common)
        elif previous < 0:
            graph.first_arcs[one] = arcs[arc, 1]
        else:
            arcs[previous, 1] = arcs[arc, 1]
        arc = arcs[arc, 1]
    graph.pairs[slot] = _pair(one, other)
    for arc in range(2 * edges, 2 * edges + 2):
        arcs[arc, 0], arcs[arc, 1], graph.first_arcs[one] = other, graph.first_arcs[one], arc
        graph.degrees[one] += 1
        one, other = other, one
    return edges + 1


@inner
def _pair(one: int, other: int) -> int:
    return int(np.int64(max(one, other)) << 32 | min(one, other))


@inner
def _slot(graph: _Graph, one: int, other: int) -> int:
    """Return the slot that holds an edge, or the free one where it belongs."""
    pair, mask = _pair(one, other), len(graph.pairs) - 1
    slot = (pair ^ pair >> 29) * _HASH_FACTOR >> 24 & mask
    while graph.pairs[slot] and graph.pairs[slot] != pair:
        slot = (slot + 1) & mask
    return slot


@inner
def _update(graph: _Graph, queue: _Queue, queued: int, vertex: int) -> None:
    degree = np.int64(graph.degrees[vertex])
    fill = min(degree * (degree - 1) // 2 - graph.triangles[vertex], _MOST_FILL)
    fill *= degree > 2  # such a vertex can go first without raising the width
    tie = min(int(degree), queue.most_degree) << _RANK_BITS | queue.ranks[vertex]
    set_key(queue.heap, queued, vertex, fill << _TIE_BITS | tie)
