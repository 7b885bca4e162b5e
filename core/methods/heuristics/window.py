"""Cut the follower's tree into *windows*: subtrees that share no edge, and can be searched apart.

A swap inside a window changes no cut outside it. Within a window, each tree edge's cut is a set of
bits, cheapest red edge first, so its lowest bit is the price of a blue edge. The bits take
quadratic room, which is why windows are small. Cutting a whole block takes near-linear time.
"""

from typing import NamedTuple

import numpy as np

from ...jit.compiled import inner, kernel, lowest_bit, routine
from ...jit.primitives import RootedForest, filled, find, root_forest, unite
from ...jit.random_numbers import random_below, seeded
from ...numeric.arrays import Flags, Indices, Values
from ...reduce.block import Block

# An edge is a row: its ends, and its position among the blue edges, or -1 if it is red.
SOURCE, TARGET, BLUE = range(3)


class Windows(NamedTuple):
    """Each window numbers its vertices from 0, its top, and parents before their children."""

    homes: Indices
    """For each vertex of the block, the window of the edge above it."""
    vertex_starts: Indices
    rivals: Indices
    """Each window's cheapest spanning tree of the red paths across it: two ends and a level."""
    edge_starts: Indices
    edges: Indices
    """In each window, row v > 0 is the edge above vertex v. The later rows are outside the tree."""


class Window(NamedTuple):
    edges: Indices
    parents: Indices
    rows: Indices
    """For each vertex, the row of ``edges`` and ``cuts`` that now stands for the edge above it."""
    cuts: Values
    firsts: Indices
    """The lowest bit of each cut."""
    prices: Values
    """What each bit's red edge costs."""
    operating: Values


class _Pieces(NamedTuple):
    homes: Indices
    numbers: Indices
    """Each vertex's number within its home."""
    tops: Indices
    """For each window. A window comes after all those below it."""
    vertex_starts: Indices


@kernel
def cut_into_windows(block: Block, sold: Flags, most_vertices: int, seed: int) -> Windows:
    vertex_count, blue_count = len(block.red_ends) + 1, len(block.blue_ends)
    ends = np.empty((blue_count + vertex_count - 1, 2), np.int32)
    in_tree, tree_ends = np.empty(len(ends), np.bool_), np.empty((vertex_count - 1, 2), np.int32)
    sets, count = filled(vertex_count, -1), 0
    for edge in range(len(ends)):  # the sold edges, completed with the cheapest red ones
        pairs, row = (
            (block.blue_ends, edge) if edge < blue_count else (block.red_ends, edge - blue_count)
        )
        ends[edge, 0], ends[edge, 1] = pairs[row, 0], pairs[row, 1]
        offered = edge >= blue_count or sold[edge]
        in_tree[edge] = offered and unite(sets, pairs[row, 0], pairs[row, 1])
        if in_tree[edge]:
            tree_ends[count, 0], tree_ends[count, 1] = pairs[row, 0], pairs[row, 1]
            count += 1
    pieces = _cut_tree(root_forest(vertex_count, tree_ends), most_vertices, seeded(seed))

    edge_starts = filled(len(pieces.tops) + 1, 0)
    for edge in range(len(ends)):
        window, _, _ = _within(pieces, ends[edge, 0], ends[edge, 1])
        if window >= 0:
            edge_starts[window + 1] += 1
    next_rows = filled(len(pieces.tops), 0)
    for window in range(len(pieces.tops)):
        edge_starts[window + 1] += edge_starts[window] + 1
        size = pieces.vertex_starts[window + 1] - pieces.vertex_starts[window]
        next_rows[window] = edge_starts[window] + size
    edges = np.empty((edge_starts[-1], 3), np.int32)
    for edge in range(len(ends)):
        window, source, target = _within(pieces, ends[edge, 0], ends[edge, 1])
        if window >= 0:
            row = edge_starts[window] + max(source, target) if in_tree[edge] else next_rows[window]
            next_rows[window] += not in_tree[edge]
            edges[row, SOURCE], edges[row, TARGET] = source, target
            edges[row, BLUE] = edge if edge < blue_count else -1
    return Windows(pieces.homes, pieces.vertex_starts, _rivals(block, pieces), edge_starts, edges)


@routine
def _cut_tree(tree: RootedForest, most_vertices: int, chance: Values) -> _Pieces:
    """Grow pieces from the leaves up. Where two would be too large together, close the larger."""
    count = len(tree.parents)
    order = filled(count, 0)
    for vertex in range(count):
        order[min(tree.ranks[vertex], count - 1)] = vertex
    sets, growing = filled(count, -1), filled(count, -1)  # a vertex stands for the edge above it
    closed, tops, window_count = filled(count, -1), filled(count, 0), 0
    most = most_vertices
    for vertex in order[:-1]:
        parent = tree.parents[vertex]
        if growing[vertex] >= 0:
            unite(sets, vertex, growing[vertex])
        own, other = find(sets, vertex), growing[parent]
        if other >= 0 and -sets[own] - sets[other] < most:
            unite(sets, own, other)
            own, other = find(sets, own), -1
        if other >= 0 and sets[other] < sets[own]:
            own, other = other, own
        if other >= 0 or 1 - sets[own] >= most:
            closed[own], tops[window_count], own = window_count, parent, other
            window_count += 1
            most = most_vertices - random_below(chance, most_vertices // 2)  # moves the seams
        growing[parent] = own
    root = order[-1]
    if growing[root] >= 0:
        closed[growing[root]], tops[window_count] = window_count, root
        window_count += 1

    homes, numbers = filled(count, window_count), filled(count, 0)
    vertex_starts = filled(window_count + 1, 0)
    for turn in range(count - 2, -1, -1):
        home = homes[order[turn]] = closed[find(sets, order[turn])]
        vertex_starts[home + 1] += 1
        numbers[order[turn]] = vertex_starts[home + 1]
    for window in range(window_count):
        vertex_starts[window + 1] += vertex_starts[window] + 1
    return _Pieces(homes, numbers, tops[:window_count], vertex_starts)


@inner
def _within(pieces: _Pieces, source: int, target: int) -> tuple[int, int, int]:
    """Return the window that holds both vertices, or -1, and their numbers in it."""
    if pieces.homes[source] > pieces.homes[target]:
        source, target = target, source
    home, number = int(pieces.homes[source]), int(pieces.numbers[source])
    if pieces.homes[target] == home:
        return home, number, int(pieces.numbers[target])
    return (home if pieces.tops[home] == target else -1), number, 0


@routine
def _rivals(block: Block, pieces: _Pieces) -> Indices:
    """Follow each red edge's tree path, but skip the windows where cheaper ones go the same way."""
    count = len(pieces.homes)
    rivals = np.empty((pieces.vertex_starts[-1], 3), np.int32)
    found = filled(len(pieces.tops), 0)
    sets = filled(count, -1)  # each set is named after a vertex of its highest window
    for edge in range(len(block.red_ends)):
        lower, upper = find(sets, block.red_ends[edge, 0]), find(sets, block.red_ends[edge, 1])
        while lower != upper:
            if pieces.homes[lower] > pieces.homes[upper]:
                lower, upper = upper, lower
            home = pieces.homes[lower]
            found[home] += 1
            row, stays = pieces.vertex_starts[home] + found[home], pieces.homes[upper] == home
            rivals[row, 0], rivals[row, 1] = pieces.numbers[lower], stays * pieces.numbers[upper]
            rivals[row, 2] = block.red_levels[edge]
            sets[lower] = upper if stays else find(sets, pieces.tops[home])
            lower = find(sets, lower)
    return rivals


@routine
def open_window(windows: Windows, index: int, block: Block) -> Window:
    first, size = windows.vertex_starts[index], windows.vertex_starts[index + 1]
    size -= first
    edges = windows.edges[windows.edge_starts[index] : windows.edge_starts[index + 1]]
    edges[0, BLUE] = -1
    cuts, prices = np.zeros((size, (size + 63) // 64), np.int64), np.empty(size, np.int64)
    for bit in range(size - 1):
        row = first + 1 + bit
        for side in range(2):
            cuts[windows.rivals[row, side], bit >> 6] ^= 1 << (bit & 63)
        prices[bit] = block.values[windows.rivals[row, 2]]
    parents, rows, firsts = filled(size, -1), filled(size, 0), filled(size, 0)
    for vertex in range(size - 1, 0, -1):
        parents[vertex] = min(edges[vertex, SOURCE], edges[vertex, TARGET])
        rows[vertex], firsts[vertex] = vertex, _first_bit(cuts, vertex)
        for word in range(cuts.shape[1]):
            cuts[parents[vertex], word] ^= cuts[vertex, word]
    return Window(edges, parents, rows, cuts, firsts, prices, block.operating)


@inner
def _first_bit(cuts: Values, row: int) -> int:
    word = 0
    while not cuts[row, word]:
        word += 1
    return int(64 * word + lowest_bit(cuts[row, word]))
