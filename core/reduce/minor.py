"""The reductions. Each keeps the optimum and takes a minor, so none raises the treewidth.

1. Drop loops, and the red edges outside one minimum spanning forest of the red edges.
2. Drop the blue edges whose operating cost is at least their cap.
3. Contract the red edges that are bought at any prices above the operating costs.
4. Of several parallel blue edges, keep the first that is cheapest to operate.
5. Split what is left into biconnected blocks.

Withdrawing a blue edge lowers no other price, so some optimum sells nothing at or below its
operating cost. One pass is enough: an edge that sets the cap of a kept one is not contracted.
"""

from typing import NamedTuple

import numpy as np

from ..jit.compiled import inner, kernel, prefetch, routine
from ..jit.primitives import AHEAD, fetch_ahead, filled, find, sorted_order, unite
from ..numeric.arrays import Flags, Indices, Values
from .biconnected import Split, move_into_blocks, split_blocks


class Minor(NamedTuple):
    """All blocks side by side, each on vertices of its own, with one scale of levels."""

    red_ends: Indices
    """Each block's spanning tree, cheapest edge first. Block b starts at vertex_starts[b] - b."""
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


class _Edges(NamedTuple):
    """Some of the instance's edges, copied together so that a pass reads memory in order."""

    positions: Indices
    ends: Indices
    keys: Values


@kernel
def take_minor(
    vertex_count: int, ends: Indices, blue: Flags, red_keys: Values, blue_keys: Values
) -> tuple[Minor, Origins]:
    """Reduce an instance. The keys compare as the red and operating costs do, and 0 is 0."""
    reds, blues = _of_colour(ends, blue, red_keys, False), _of_colour(ends, blue, blue_keys, True)
    reds = _spanning_forest(vertex_count, reds)
    unbounded_edge = _unbounded_edge(vertex_count, reds, blues)
    if unbounded_edge >= 0:
        reds, blues = _first(reds, 0), _first(blues, 0)
    groups, group_count = _contract(vertex_count, reds, blues)
    reds, blues = _between_groups(reds, groups), _between_groups(blues, groups)
    split = split_blocks(group_count, reds.ends, blues.ends)
    red_ends, red_levels, level_edges = _arrange_red(split, reds)
    blue_ends, blue_starts, blue_edges = _arrange_blue(split, blues, blue_keys)
    return (
        Minor(red_ends, red_levels, blue_ends, blue_starts, split.vertex_starts),
        Origins(blue_edges, level_edges, groups, split.origins, unbounded_edge),
    )


@routine
def _new_edges(count: int) -> _Edges:
    ends = np.empty((count, 2), np.int32)
    return _Edges(np.empty(count, np.int32), ends, np.empty(count, np.int64))


@routine
def _first(edges: _Edges, count: int) -> _Edges:
    return _Edges(edges.positions[:count], edges.ends[:count], edges.keys[:count])


@inner
def _copy(source: _Edges, row: int, target: _Edges, place: int) -> None:
    target.positions[place], target.keys[place] = source.positions[row], source.keys[row]
    target.ends[place, 0], target.ends[place, 1] = source.ends[row, 0], source.ends[row, 1]


@routine
def _of_colour(ends: Indices, blue: Flags, keys: Values, wanted: bool) -> _Edges:
    edges, count = _new_edges(len(blue)), 0
    for position in range(len(blue)):
        edges.positions[count], edges.keys[count] = position, keys[position]
        edges.ends[count, 0], edges.ends[count, 1] = ends[position, 0], ends[position, 1]
        count += blue[position] == wanted
    return _first(edges, count)


@routine
def _spanning_forest(vertex_count: int, reds: _Edges) -> _Edges:
    forest = _new_edges(len(reds.keys))
    for rank, row in enumerate(sorted_order(reds.keys)):
        _copy(reds, row, forest, rank)
    sets, count = filled(vertex_count, -1), 0
    for rank in range(len(forest.keys)):
        fetch_ahead(sets, forest.ends, rank)
        _copy(forest, rank, forest, count)
        count += unite(sets, forest.ends[rank, 0], forest.ends[rank, 1])
    return _first(forest, count)


@routine
def _unbounded_edge(vertex_count: int, reds: _Edges, blues: _Edges) -> int:
    if len(reds.ends) == vertex_count - 1:
        return -1
    components, _ = _numbered(_joined(vertex_count, reds.ends))
    for row in range(len(blues.ends)):
        if components[blues.ends[row, 0]] != components[blues.ends[row, 1]]:
            return int(blues.positions[row])
    return -1


@routine
def _contract(vertex_count: int, reds: _Edges, blues: _Edges) -> tuple[Indices, int]:
    """Run Kruskal with the blue edges at their operating costs, and red first on ties.

    Number the groups of vertices that its red edges join. A blue edge that cannot pay, because red
    edges that are no dearer join its ends, becomes a loop.
    """
    bought, by_red = filled(vertex_count, -1), filled(vertex_count, -1)
    contracted, row = filled(vertex_count, -1), 0
    order = sorted_order(blues.keys)
    for rank in range(len(order) + 1):
        edge = order[rank] if rank < len(order) else -1
        while row < len(reds.keys) and (edge < 0 or reds.keys[row] <= blues.keys[edge]):
            fetch_ahead(bought, reds.ends, row)
            source, target = reds.ends[row, 0], reds.ends[row, 1]
            if unite(bought, source, target):
                unite(contracted, source, target)
            if edge >= 0:
                unite(by_red, source, target)
            row += 1
        if edge >= 0:
            _fetch_in_order(blues, order, rank, bought, by_red if row else bought)
            source, target = blues.ends[edge, 0], blues.ends[edge, 1]
            is_spare = not unite(bought, source, target)
            if is_spare and row and find(by_red, source) == find(by_red, target):
                blues.ends[edge, 1] = source
    return _numbered(contracted)


@inner
def _fetch_in_order(edges: _Edges, order: Indices, rank: int, sets: Indices, more: Indices) -> None:
    if rank + 2 * AHEAD < len(order):
        prefetch(edges.ends, order[rank + 2 * AHEAD])
        prefetch(edges.keys, order[rank + 2 * AHEAD])
        for side in range(2):
            prefetch(sets, edges.ends[order[rank + AHEAD], side])
            prefetch(more, edges.ends[order[rank + AHEAD], side])


@routine
def _joined(vertex_count: int, ends: Indices) -> Indices:
    sets = filled(vertex_count, -1)
    for row in range(len(ends)):
        fetch_ahead(sets, ends, row)
        unite(sets, ends[row, 0], ends[row, 1])
    return sets


@routine
def _numbered(sets: Indices) -> tuple[Indices, int]:
    numbers, count = filled(len(sets), -1), 0
    for vertex in range(len(sets)):
        root = find(sets, vertex)
        if numbers[root] < 0:
            numbers[root] = count
            count += 1
        numbers[vertex] = numbers[root]
    return numbers, count


@routine
def _between_groups(edges: _Edges, groups: Indices) -> _Edges:
    """Rename the ends in place, and drop the loops."""
    count = 0
    for row in range(len(edges.ends)):
        source, target = groups[edges.ends[row, 0]], groups[edges.ends[row, 1]]
        edges.positions[count], edges.keys[count] = edges.positions[row], edges.keys[row]
        edges.ends[count, 0], edges.ends[count, 1] = source, target
        count += source != target
    return _first(edges, count)


@routine
def _arrange_red(split: Split, reds: _Edges) -> tuple[Indices, Indices, Indices]:
    count = len(reds.ends)
    blocks = move_into_blocks(split, reds.ends)
    ends, levels = np.empty((count, 2), np.int32), np.empty(count, np.int32)
    level_edges, placed = np.empty(count, np.int32), filled(len(split.vertex_starts), 0)
    level = level_key = 0
    for row, block in enumerate(blocks):
        if reds.keys[row] > level_key:
            level_edges[level], level_key = reds.positions[row], reds.keys[row]
            level += 1
        place = split.vertex_starts[block] - block + placed[block]
        placed[block] += 1
        ends[place, 0], ends[place, 1], levels[place] = reds.ends[row, 0], reds.ends[row, 1], level
    return ends, levels, level_edges[:level]


@routine
def _arrange_blue(split: Split, blues: _Edges, costs: Values) -> tuple[Indices, Indices, Indices]:
    """Sort the blue edges by their later end, which groups them by block, and drop parallels."""
    blocks = move_into_blocks(split, blues.ends)
    for row in range(len(blocks)):
        blues.keys[row] = blues.ends[row, 1]
    ends, kept = np.empty((len(blocks), 2), np.int32), np.empty(len(blocks), np.int32)
    starts, last_kept = filled(len(split.vertex_starts), 0), filled(len(split.origins), -1)
    count = 0
    order = sorted_order(blues.keys)
    for rank, row in enumerate(order):
        soon = order[min(rank + AHEAD, len(order) - 1)]
        prefetch(blues.ends, soon)
        prefetch(blues.positions, soon)
        prefetch(blocks, soon)
        earlier, later = blues.ends[row, 0], blues.ends[row, 1]
        twin = last_kept[earlier]
        if twin >= 0 and ends[twin, 1] == later:
            if costs[blues.positions[row]] < costs[kept[twin]]:
                kept[twin] = blues.positions[row]
        else:
            last_kept[earlier] = count
            ends[count, 0], ends[count, 1], kept[count] = earlier, later, blues.positions[row]
            count += 1
            starts[blocks[row] + 1] = count
    return ends[:count], starts, kept[:count]
