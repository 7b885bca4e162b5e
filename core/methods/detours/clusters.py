"""Kruskal's run over the blue edges at their caps and the red edges, blue first on ties.

Each of its n − 1 *steps* merges two *clusters*. The smaller one *ends*, and the larger goes on
under its name. A cluster is named after the step at which it ends, so an *elder* has a higher name,
and n − 1 never ends. A step that needs a red edge is an *orphan*. With operating costs no blue
step is free, so the run takes the red edges alone, and every step is an orphan.
"""

from typing import NamedTuple

import numpy as np

from ...jit.compiled import inner, kernel, routine
from ...jit.primitives import filled, find, grouped
from ...numeric.arrays import Indices, Values
from ...reduce.block import Block
from ...reduce.orphans import steps_at_caps

NEVER = 2**31 - 1


class Clusters(NamedTuple):
    parents: Indices
    """The cluster that each one ends in."""
    heirs: Indices
    """The parent's name once all steps of that level are made."""
    ends: Indices
    """The level of each cluster's last step."""
    step_edges: Indices
    """Each step's blue edge, or ~e for the red edge e."""
    orphans: Indices
    """Their steps, in order. An orphan is known by its place in this list."""
    values: Values
    vertex_names: Indices
    """The cluster that each vertex is before the first step."""


class ClusterRanges(NamedTuple):
    """The vertices in an order in which every cluster, at every step, is one range of places."""

    places: Indices
    """Where each cluster's range starts."""
    sizes: Indices
    child_starts: Indices
    children: Indices
    """The clusters that end in each one, in the order of their steps and of their ranges."""
    names: Indices
    """For each place, the cluster that its vertex is before the first step."""
    edge_starts: Indices
    neighbours: Indices
    """Shape (2 × blue edges, 2): for each place, its neighbours' places and the edges to them."""


@kernel
def build_clusters(block: Block, has_blue_steps: bool) -> tuple[Clusters, ClusterRanges]:
    count, stop = len(block.red_ends) + 1, len(block.blue_ends) * has_blue_steps
    step_edges = steps_at_caps(
        count, block.red_ends, block.red_levels, block.blue_ends[:stop], block.blue_caps[:stop]
    )
    sets, names = filled(count, -1), filled(count, count - 1)
    parents, ends, sizes = filled(count, 0), filled(count, NEVER), filled(count, count)
    orphans, orphan_count = filled(count, 0), 0
    for step, edge in enumerate(step_edges):
        pairs, levels, row = (
            (block.blue_ends, block.blue_caps, edge + 0)
            if edge >= 0
            else (block.red_ends, block.red_levels, -1 - edge)
        )
        larger, smaller = find(sets, pairs[row, 0]), find(sets, pairs[row, 1])
        if sets[larger] > sets[smaller]:
            larger, smaller = smaller, larger
        names[smaller], parents[step], ends[step] = step, larger, levels[row]
        sizes[step] = -sets[smaller]
        sets[larger] += sets[smaller]
        sets[smaller] = larger
        orphans[orphan_count] = step
        orphan_count += edge < 0

    parents[count - 1] = count - 1
    heirs = filled(count, count - 1)
    for step in range(count - 2, -1, -1):
        parent = parents[step] = names[parents[step]]
        heirs[step] = parent if ends[parent] > ends[step] else heirs[parent]
    clusters = Clusters(
        parents, heirs, ends, step_edges, orphans[:orphan_count], block.values, names
    )
    return clusters, _lay_out(parents, sizes, names, block.blue_ends)


@routine
def _lay_out(
    parents: Indices, sizes: Indices, vertex_names: Indices, blue_ends: Indices
) -> ClusterRanges:
    count = len(parents)
    child_starts, children = grouped(parents[:-1], count)
    places, names = filled(count, 0), filled(count, count - 1)
    stops = filled(count, count)  # of the part of each range that is still to be handed out
    for child in range(count - 2, -1, -1):
        parent = parents[child]
        stops[child] = stops[parent]
        places[child] = stops[parent] = stops[parent] - sizes[child]
        names[places[child]] = child

    # Half 2i is the i-th edge from the end at its first vertex, and half 2i + 1 at its second.
    last, half_places = len(blue_ends) - 1, np.empty(2 * len(blue_ends), np.int32)
    for half in range(len(half_places)):
        half_places[half] = places[vertex_names[blue_ends[last - (half >> 1), half & 1]]]
    edge_starts, halves = grouped(half_places, count)
    neighbours = np.empty((len(halves), 2), np.int32)
    for slot, half in enumerate(halves):
        neighbours[slot, 0], neighbours[slot, 1] = half_places[half ^ 1], last - (half >> 1)
    return ClusterRanges(places, sizes, child_starts, children, names, edge_starts, neighbours)


@inner
def name_at_step(clusters: Clusters, cluster: int, step: int) -> int:
    while cluster < step:
        cluster = clusters.parents[cluster]
    return cluster


@inner
def name_at_level(clusters: Clusters, cluster: int, level: int) -> int:
    """Return a cluster's name once all steps up to this level are made."""
    while clusters.ends[cluster] <= level:
        cluster = clusters.heirs[cluster]
    return cluster


@inner
def span(ranges: ClusterRanges, cluster: int, step: int) -> tuple[int, int]:
    """Return the range of places that a cluster holds just before a step."""
    low, high = ranges.child_starts[cluster], ranges.child_starts[cluster + 1]
    first, stop = ranges.places[cluster], ranges.places[cluster] + ranges.sizes[cluster]
    while low < high:
        middle = (low + high) // 2
        if ranges.children[middle] < step:
            low = middle + 1
        else:
            high, stop = middle, ranges.places[ranges.children[middle]]
    return int(first), int(stop)
