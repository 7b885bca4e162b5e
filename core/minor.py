"""The reductions. Each keeps the optimum and takes a minor, so none raises the treewidth.

1. Drop loops, and the red edges outside one minimum spanning forest of the red edges.
2. Contract the red edges that cost nothing, or that are bought even when all blue edges are free.
3. Keep the first of several parallel blue edges.
4. Split what is left into biconnected blocks.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Flags, Indices, Values
from .biconnected import Split, split_blocks
from .compiled import kernel, routine
from .primitives import filled, find, sorted_order, unite


class Minor(NamedTuple):
    """All blocks side by side, each on vertices of its own, with one scale of levels."""

    red_ends: Indices
    """A spanning tree of each block, cheapest edge first. Block b starts at vertex_starts[b] - b."""
    red_levels: Indices
    blue_ends: Indices
    blue_starts: Indices
    vertex_starts: Indices


class Origins(NamedTuple):
    """The way back from a minor to its instance."""

    blue_edges: Indices
    level_edges: Indices
    """For the levels from 1 on, a red edge of that cost."""
    groups: Indices
    """For each vertex of the instance, the group that it was contracted into."""
    vertex_groups: Indices
    """For each vertex of the minor, its group."""
    unbounded_edge: int
    """A blue edge whose ends no red path joins, or -1. If there is one, the minor is empty."""


@kernel
def take_minor(
    vertex_count: int, ends: Indices, blue: Flags, keys: Values
) -> tuple[Minor, Origins]:
    """Reduce an instance. ``keys`` are ordered as the red costs are, and 0 where those are."""
    red_edges, blue_edges = _red_forest(vertex_count, ends, blue, keys), _positions(blue, True)
    unbounded_edge = _unbounded_edge(vertex_count, ends, red_edges, blue_edges)
    if unbounded_edge >= 0:
        red_edges, blue_edges = red_edges[:0], blue_edges[:0]
    groups, group_count = _contract(vertex_count, ends, keys, red_edges, blue_edges)

    edges = np.empty(len(red_edges) + len(blue_edges), np.int32)
    group_ends = np.empty((len(edges), 2), np.int32)
    count = red_count = 0
    for place in range(len(edges)):
        is_red = place < len(red_edges)
        edge = red_edges[place] if is_red else blue_edges[place - len(red_edges)]
        source, target = groups[ends[edge, 0]], groups[ends[edge, 1]]
        if source != target:
            edges[count], group_ends[count, 0], group_ends[count, 1] = edge, source, target
            count += 1
            red_count += is_red
    split = split_blocks(group_count, group_ends[:count])

    red_ends, red_levels, level_edges = _arrange_red(split, edges[:red_count], keys)
    blue_ends, blue_starts, kept = _arrange_blue(split, red_count, edges[red_count:count])
    return (
        Minor(red_ends, red_levels, blue_ends, blue_starts, split.vertex_starts),
        Origins(kept, level_edges, groups, split.origins, unbounded_edge),
    )


@routine
def _positions(flags: Flags, wanted: bool) -> Indices:
    positions, count = np.empty(len(flags) + 1, np.int32), 0
    for position in range(len(flags)):
        positions[count] = position
        count += flags[position] == wanted
    return positions[:count]


@routine
def _red_forest(vertex_count: int, ends: Indices, blue: Flags, keys: Values) -> Indices:
    red_edges = _positions(blue, False)
    red_keys = np.empty(len(red_edges), np.int64)
    for place, edge in enumerate(red_edges):
        red_keys[place] = keys[edge]
    order = sorted_order(red_keys)
    # Fetched in a loop of their own, the scattered ends arrive many at a time.
    sorted_ends = np.empty((len(order), 2), np.int32)
    for rank, place in enumerate(order):
        edge = order[rank] = red_edges[place]
        sorted_ends[rank, 0], sorted_ends[rank, 1] = ends[edge, 0], ends[edge, 1]
    sets, count = filled(vertex_count, -1), 0
    for rank, edge in enumerate(order):
        if unite(sets, sorted_ends[rank, 0], sorted_ends[rank, 1]):
            order[count] = edge
            count += 1
    return order[:count]


@routine
def _unbounded_edge(
    vertex_count: int, ends: Indices, red_edges: Indices, blue_edges: Indices
) -> int:
    if len(red_edges) == vertex_count - 1:
        return -1
    sets = filled(vertex_count, -1)
    for edge in red_edges:
        unite(sets, ends[edge, 0], ends[edge, 1])
    for edge in blue_edges:
        if find(sets, ends[edge, 0]) != find(sets, ends[edge, 1]):
            return int(edge)
    return -1


@routine
def _contract(
    vertex_count: int, ends: Indices, keys: Values, red_edges: Indices, blue_edges: Indices
) -> tuple[Indices, int]:
    """Number the groups of vertices that red edges join whatever the prices are."""
    bought, contracted = filled(vertex_count, -1), filled(vertex_count, -1)
    for edge in blue_edges:
        unite(bought, ends[edge, 0], ends[edge, 1])
    for edge in red_edges:
        # A free red edge can replace any blue edge that keeps it out, as that one earns nothing.
        if unite(bought, ends[edge, 0], ends[edge, 1]) or keys[edge] == 0:
            unite(contracted, ends[edge, 0], ends[edge, 1])
    groups, count = filled(vertex_count, -1), 0
    for vertex in range(vertex_count):
        root = find(contracted, vertex)
        if groups[root] < 0:
            groups[root] = count
            count += 1
        groups[vertex] = groups[root]
    return groups, count


@routine
def _arrange_red(split: Split, edges: Indices, keys: Values) -> tuple[Indices, Indices, Indices]:
    ends, levels = np.empty((len(edges), 2), np.int32), np.empty(len(edges), np.int32)
    level_edges = np.empty(len(edges), np.int32)
    placed = filled(len(split.vertex_starts), 0)
    level = level_key = 0
    for rank, edge in enumerate(edges):
        if keys[edge] > level_key:
            level_edges[level], level_key = edge, keys[edge]
            level += 1
        block = split.edge_blocks[rank]
        place = split.vertex_starts[block] - block + placed[block]
        placed[block] += 1
        ends[place, 0], ends[place, 1] = split.ends[rank, 0], split.ends[rank, 1]
        levels[place] = level
    return ends, levels, level_edges[:level]


@routine
def _arrange_blue(split: Split, first: int, edges: Indices) -> tuple[Indices, Indices, Indices]:
    """Sort the blue edges by their ends, which groups them by block and finds the parallel ones."""
    pairs = np.empty(len(edges), np.int64)
    for place in range(len(edges)):
        upper, lower = split.ends[first + place, 0], split.ends[first + place, 1]
        pairs[place] = np.int64(lower) * len(split.origins) + upper
    ends, kept = np.empty((len(edges), 2), np.int32), np.empty(len(edges), np.int32)
    starts = filled(len(split.vertex_starts), 0)
    count, last_pair = 0, -1
    for place in sorted_order(pairs):
        if pairs[place] != last_pair:
            last_pair, kept[count] = pairs[place], edges[place]
            ends[count, 0], ends[count, 1] = (
                split.ends[first + place, 0],
                split.ends[first + place, 1],
            )
            count += 1
            starts[split.edge_blocks[first + place] + 1] = count
    return ends[:count], starts, kept[:count]
