"""Split a graph into its biconnected blocks, by Hopcroft and Tarjan's depth-first search."""

from typing import NamedTuple

import numpy as np

from .arrays import Indices
from .compiled import routine
from .primitives import Adjacency, adjacency, filled


class Split(NamedTuple):
    """The blocks side by side. A cut vertex gets a copy in each of its blocks."""

    ends: Indices
    """The graph's edges, between the new vertices."""
    edge_blocks: Indices
    vertex_starts: Indices
    """Block b has the new vertices from ``vertex_starts[b]`` up to ``vertex_starts[b + 1]``."""
    origins: Indices
    """The old vertex behind each new one."""


@routine
def split_blocks(vertex_count: int, ends: Indices) -> Split:
    """Split a graph without loops. Neighbours in the search get neighbouring numbers."""
    visits, visited, parents, lows = _search(vertex_count, adjacency(vertex_count, ends))

    # A vertex belongs to the block of the edge to its parent, and heads its other blocks.
    blocks = filled(vertex_count, -1)
    vertex_starts = filled(vertex_count + 1, 0)
    heads, offsets = np.empty(vertex_count, np.int32), np.empty(vertex_count, np.int32)
    block_count = 0
    for visit in range(vertex_count):
        parent = parents[visit]
        if parent < 0:
            continue
        if lows[visit] >= parent:
            blocks[visit], heads[block_count] = block_count, parent
            block_count += 1
            vertex_starts[block_count] = 1
        else:
            blocks[visit] = blocks[parent]
        offsets[visit] = vertex_starts[blocks[visit] + 1]
        vertex_starts[blocks[visit] + 1] += 1
    for block in range(block_count):
        vertex_starts[block + 1] += vertex_starts[block]

    origins = np.empty(vertex_starts[block_count], np.int32)
    for block in range(block_count):
        origins[vertex_starts[block]] = visited[heads[block]]
    for visit in range(vertex_count):
        if blocks[visit] >= 0:
            origins[vertex_starts[blocks[visit]] + offsets[visit]] = visited[visit]

    new_ends, edge_blocks = np.empty((len(ends), 2), np.int32), np.empty(len(ends), np.int32)
    for edge in range(len(ends)):
        first, second = visits[ends[edge, 0]], visits[ends[edge, 1]]
        upper, lower = min(first, second), max(first, second)
        block = edge_blocks[edge] = blocks[lower]
        new_ends[edge, 0] = vertex_starts[block] + (offsets[upper] if blocks[upper] == block else 0)
        new_ends[edge, 1] = vertex_starts[block] + offsets[lower]
    return Split(new_ends, edge_blocks, vertex_starts[: block_count + 1], origins)


@routine
def _search(vertex_count: int, graph: Adjacency) -> tuple[Indices, Indices, Indices, Indices]:
    """Return each vertex's visit number and, by visit: the vertex, its parent and its low point."""
    starts, neighbours = graph
    visits, visited = filled(vertex_count, -1), np.empty(vertex_count, np.int32)
    parents, lows = np.empty(vertex_count, np.int32), np.empty(vertex_count, np.int32)
    cursors, stops = np.empty(vertex_count, np.int32), np.empty(vertex_count, np.int32)
    count = 0
    for root in range(vertex_count):
        current, found = -1, root if visits[root] < 0 else -1
        while found >= 0 or current >= 0:
            if found >= 0:
                visits[found], visited[count] = count, found
                parents[count], lows[count] = current, count
                cursors[count], stops[count] = starts[found], starts[found + 1]
                current, found = count, -1
                count += 1
            elif cursors[current] < stops[current]:
                neighbour = neighbours[cursors[current]]
                cursors[current] += 1
                if visits[neighbour] < 0:
                    found = neighbour
                else:
                    lows[current] = min(lows[current], visits[neighbour])
            else:
                child, current = current, parents[current]
                if current >= 0:
                    lows[current] = min(lows[current], lows[child])
    return visits, visited, parents, lows
