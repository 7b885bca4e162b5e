"""Simulated annealing over spanning trees, by swapping one edge at a time.

A tree earns, for each of its blue edges, the cheapest red edge across that edge's cut. Each cut
is a set of bits, cheapest red edge first, so its lowest bit is the price. A swap changes only
the cuts on its cycle, and each of those by XOR with the cut of the edge that leaves.

The bits take quadratic room, so a large block is searched one *window* at a time: a connected
part of the tree. Swaps inside a window change no cut outside it.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Indices, Values
from ..block import Block
from ..budget import Budget
from ..chance import below, seeded, tolerates
from ..compiled import expired, inner, kernel, lowest_bit, routine
from ..primitives import adjacency, filled, unite

WINDOW = 512
_STAGES = 64  # of falling heat
_HOTTEST, _COLDEST = 0.3, 0.01  # as shares of the mean price

# An edge is a row: its ends, and its position among the blue edges, or -1 if it is red.
_SOURCE, _TARGET, _BLUE = range(3)


class _Window(NamedTuple):
    edges: Indices
    """Row v > 0 starts as the edge above vertex v. The rows after those are outside the tree."""
    parents: Indices
    rows: Indices
    """For each vertex, the row of ``edges`` and ``cuts`` that now stands for the edge above it."""
    cuts: Values
    firsts: Indices
    """The lowest bit of each cut."""
    prices: Values
    """What each bit's red edge costs."""


@kernel
def anneal(block: Block, start: Flags, sweeps: int, seed: int, budget: Budget) -> Flags:
    """Return a witness at least as good as ``start``, after ``sweeps`` tries of each edge."""
    vertex_count, chance = len(block.red_ends) + 1, seeded(seed)
    sold, visited = start.copy(), filled(vertex_count, 0)
    first = below(chance, vertex_count)
    for turn in range(vertex_count):
        centre = (first + turn) % vertex_count
        if not visited[centre] and not expired(budget):
            window = _open_window(block, sold, centre, visited)
            size = len(window.parents)
            _cool(
                window, sweeps, chance, budget, sold, filled(size, 0), np.empty((3, size), np.int32)
            )
    return sold


@routine
def _open_window(block: Block, sold: Flags, centre: int, visited: Indices) -> _Window:
    vertex_count, blue_count = len(block.red_ends) + 1, len(block.blue_ends)
    size = min(vertex_count, WINDOW)
    in_tree, tree_ends = _complete(block, sold)
    homes, parents = _nearest(tree_ends, centre, size, visited)

    edges, count = np.empty((1 + len(in_tree), 3), np.int32), size
    edges[0, _BLUE] = -1
    for edge in range(len(in_tree)):
        ends, place = (
            (block.blue_ends, edge) if edge < blue_count else (block.red_ends, edge - blue_count)
        )
        source, target = homes[ends[place, 0]], homes[ends[place, 1]]
        if source >= 0 and target >= 0:
            row = max(source, target) if in_tree[edge] else count
            count += not in_tree[edge]
            edges[row, _SOURCE], edges[row, _TARGET] = source, target
            edges[row, _BLUE] = edge if edge < blue_count else -1

    cuts, prices = np.zeros((size, (size + 63) // 64), np.int64), np.empty(size, np.int64)
    sets, bit = filled(size, -1), 0
    for edge in range(len(block.red_ends)):
        source, target = homes[block.red_ends[edge, 0]], homes[block.red_ends[edge, 1]]
        source, target = max(source, ~source), max(target, ~target)
        if unite(sets, source, target):
            cuts[source, bit >> 6] ^= 1 << (bit & 63)
            cuts[target, bit >> 6] ^= 1 << (bit & 63)
            prices[bit] = block.values[block.red_levels[edge]]
            bit += 1
    rows, firsts = np.empty(size, np.int32), np.empty(size, np.int32)
    for vertex in range(size - 1, 0, -1):
        rows[vertex], firsts[vertex] = vertex, _first_bit(cuts, vertex)
        for word in range(cuts.shape[1]):
            cuts[parents[vertex], word] ^= cuts[vertex, word]
    return _Window(edges[:count], parents, rows, cuts, firsts, prices)


@routine
def _complete(block: Block, sold: Flags) -> tuple[Flags, Indices]:
    """Add the cheapest red edges. The flags run over the blue edges, then the red ones."""
    vertex_count, blue_count = len(block.red_ends) + 1, len(block.blue_ends)
    in_tree = np.empty(blue_count + vertex_count - 1, np.bool_)
    tree_ends, sets = np.empty((vertex_count - 1, 2), np.int32), filled(vertex_count, -1)
    count = 0
    for edge in range(len(in_tree)):
        ends, place = (
            (block.blue_ends, edge) if edge < blue_count else (block.red_ends, edge - blue_count)
        )
        offered = edge >= blue_count or sold[edge]
        in_tree[edge] = offered and unite(sets, ends[place, 0], ends[place, 1])
        if in_tree[edge]:
            tree_ends[count, 0], tree_ends[count, 1] = ends[place, 0], ends[place, 1]
            count += 1
    return in_tree, tree_ends


@routine
def _nearest(
    tree_ends: Indices, centre: int, size: int, visited: Indices
) -> tuple[Indices, Indices]:
    """Number the window breadth first. A vertex outside gets ~v, where it hangs from v."""
    vertex_count = len(tree_ends) + 1
    starts, neighbours = adjacency(vertex_count, tree_ends)
    homes, queue = filled(vertex_count, vertex_count), np.empty(vertex_count, np.int32)
    parents = filled(size, -1)
    homes[centre], queue[0], count = 0, centre, 1
    for turn in range(vertex_count):
        vertex = queue[turn]
        visited[vertex] |= turn < size
        for neighbour in neighbours[starts[vertex] : starts[vertex + 1]]:
            if homes[neighbour] == vertex_count:
                if count < size:
                    homes[neighbour], parents[count] = count, turn
                else:
                    homes[neighbour] = min(homes[vertex], ~homes[vertex])
                queue[count] = neighbour
                count += 1
    return homes, parents


@inner
def _cool(
    window: _Window,
    sweeps: int,
    chance: Values,
    budget: Budget,
    sold: Flags,
    marks: Indices,
    scratch: Indices,
) -> None:
    edges, size = window.edges, len(window.parents)
    paths, best_tree = scratch[:2], scratch[2]
    mean_price = 0.0
    for row in range(1, size):
        mean_price += window.prices[window.firsts[row]] / (size - 1)
        if edges[row, _BLUE] >= 0:
            sold[edges[row, _BLUE]] = False
    spare_count = len(edges) - size
    lead, best_is_saved = 0, False  # the lead of this tree over the best one so far
    for stage in range(_STAGES):
        heat = mean_price * _HOTTEST * (_COLDEST / _HOTTEST) ** (stage / (_STAGES - 1))
        for move in range(-(-sweeps * spare_count // _STAGES)):
            if move & 1023 == 1023 and expired(budget):
                break
            entering = size + below(chance, spare_count)
            lengths = _cycle(
                window, edges[entering, _SOURCE], edges[entering, _TARGET], marks, paths
            )
            place = below(chance, lengths[0] + lengths[1])
            side, place = (0, place) if place < lengths[0] else (1, place - lengths[0])
            gain = _gain(window, entering, window.rows[paths[side, place]], paths, lengths)
            if not tolerates(chance, -gain, heat):
                continue
            if gain < 0 and not best_is_saved:
                for row in range(size):
                    best_tree[row] = edges[row, _BLUE]
                best_is_saved = True
            _swap(window, entering, side, place, paths, lengths)
            lead += gain
            if lead > 0:
                lead, best_is_saved = 0, False
    for row in range(1, size):
        edge = best_tree[row] if best_is_saved else edges[row, _BLUE]
        if edge >= 0:
            sold[edge] = True


@inner
def _cycle(
    window: _Window, source: int, target: int, marks: Indices, paths: Indices
) -> tuple[int, int]:
    """List the vertices below the cycle's tree edges, climbing from both ends in turn."""
    paths[0, 0], paths[1, 0], marks[source], marks[target] = source, target, 1, 1
    left = right = 1
    top = -1
    while top < 0:
        if source:
            source = window.parents[source]
            if marks[source]:
                top = source
                break
            paths[0, left], left = source, left + 1
            marks[source] = left
        if target:
            target = window.parents[target]
            if marks[target]:
                top = target
                break
            paths[1, right], right = target, right + 1
            marks[target] = right
    # The side that passed the top first may have climbed too far.
    met = marks[top] - 1
    lengths = (met, right) if met < left and paths[0, met] == top else (left, met)
    for place in range(left):
        marks[paths[0, place]] = 0
    for place in range(right):
        marks[paths[1, place]] = 0
    return lengths


@inner
def _gain(
    window: _Window, entering: int, leaving: int, paths: Indices, lengths: tuple[int, int]
) -> int:
    edges, firsts, prices = window.edges, window.firsts, window.prices
    gain = prices[firsts[leaving]] * ((edges[entering, _BLUE] >= 0) - (edges[leaving, _BLUE] >= 0))
    for side in range(2):
        for place in range(lengths[side]):
            row = window.rows[paths[side, place]]
            if row != leaving and edges[row, _BLUE] >= 0:
                gain += prices[_first_difference(window, row, leaving)] - prices[firsts[row]]
    return int(gain)


@inner
def _swap(
    window: _Window, entering: int, side: int, place: int, paths: Indices, lengths: tuple[int, int]
) -> None:
    edges, rows, cuts = window.edges, window.rows, window.cuts
    leaving = rows[paths[side, place]]
    for each_side in range(2):
        for each_place in range(lengths[each_side]):
            row = rows[paths[each_side, each_place]]
            if row != leaving:
                window.firsts[row] = _first_difference(window, row, leaving)
                for word in range(cuts.shape[1]):
                    cuts[row, word] ^= cuts[leaving, word]
    # The part below the leaving edge now hangs from the entering one, which takes over its row.
    parent, row = edges[entering, _TARGET - side], leaving
    for step in range(place + 1):
        vertex = paths[side, step]
        window.parents[vertex], parent = parent, vertex
        rows[vertex], row = row, rows[vertex]
    for field in range(3):
        edges[entering, field], edges[leaving, field] = (
            edges[leaving, field],
            edges[entering, field],
        )


@inner
def _first_difference(window: _Window, row: int, other: int) -> int:
    if window.firsts[row] != window.firsts[other]:
        return int(min(window.firsts[row], window.firsts[other]))
    word = window.firsts[row] >> 6
    while window.cuts[row, word] == window.cuts[other, word]:  # red edges cross every cut
        word += 1
    return int(64 * word + lowest_bit(window.cuts[row, word] ^ window.cuts[other, word]))


@inner
def _first_bit(cuts: Values, row: int) -> int:
    word = 0
    while not cuts[row, word]:
        word += 1
    return int(64 * word + lowest_bit(cuts[row, word]))
