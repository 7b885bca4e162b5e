"""Lemma 1: the best prices at which the follower buys a given forest of blue edges.

Complete the forest to a tree with the cheapest red edges. Each other red edge, cheapest first,
then caps the blue edges on its tree path that have no price yet.
"""

from collections.abc import Callable

import numpy as np

from ..errors import VerificationError
from ..jit.compiled import kernel, prefetch
from ..jit.primitives import AHEAD, fetch_ahead, filled, find, root_forest, sorted_order, unite
from ..numeric.arrays import Flags, Indices, Values
from .block import Answer, Block


def price_levels(block: Block, sold: Flags) -> Indices:
    """Return the level of each sold edge's price, and 0 for the other blue edges."""
    return capped_levels(
        len(block.red_ends) + 1, block.red_ends, block.red_levels, block.blue_ends, sold
    )


def answer_for(block: Block, sold: Flags, bound: int) -> Answer:
    """Price a witness, after withdrawing any edges that do not pay."""
    sold, margins = paying(
        sold, lambda sold: block.values[price_levels(block, sold)] - block.operating
    )
    return Answer(sold, int(margins.sum()), bound)


def paying(sold: Flags, margins_of: Callable[[Flags], Values]) -> tuple[Flags, Values]:
    """Return the edges that sell above their operating costs, and what each blue edge earns.

    Withdrawing the others lowers no price, so once is enough.
    """
    margins = margins_of(sold)
    if np.count_nonzero(losing := sold & (margins <= 0)):
        sold = sold & ~losing
        margins = margins_of(sold)
    return sold, margins * sold


def capped_levels(
    vertex_count: int, red_ends: Indices, red_levels: Indices, blue_ends: Indices, sold: Flags
) -> Indices:
    """Give each sold edge the ``red_levels`` entry of the edge that caps it, and the rest 0.

    Within a component, the red edges must come cheapest first.
    """
    levels, acyclic = _cap_sold_edges(vertex_count, red_ends, red_levels, blue_ends, sold)
    if not acyclic:
        raise VerificationError("the witness has a cycle of blue edges")
    return levels


@kernel
def _cap_sold_edges(
    vertex_count: int, red_ends: Indices, red_levels: Indices, blue_ends: Indices, sold: Flags
) -> tuple[Indices, bool]:
    levels = filled(len(blue_ends), 0)
    tree_ends, tree_blue = np.empty((vertex_count, 2), np.int32), np.empty(vertex_count, np.int32)
    sets, count = filled(vertex_count, -1), 0
    for edge in range(len(blue_ends)):
        if sold[edge]:
            if not unite(sets, blue_ends[edge, 0], blue_ends[edge, 1]):
                return levels, False
            tree_ends[count, 0], tree_ends[count, 1] = blue_ends[edge, 0], blue_ends[edge, 1]
            tree_blue[count] = edge
            count += 1

    # Bought red edges need no price, so they are contracted, and a blue tree remains.
    contracted = filled(vertex_count, -1)
    rivals, rival_count = np.empty(len(red_ends), np.int32), 0
    for edge in range(len(red_ends)):
        fetch_ahead(sets, red_ends, edge)
        if unite(sets, red_ends[edge, 0], red_ends[edge, 1]):
            unite(contracted, red_ends[edge, 0], red_ends[edge, 1])
        else:
            rivals[rival_count] = edge
            rival_count += 1
    for place in range(count):
        for side in range(2):
            tree_ends[place, side] = find(contracted, tree_ends[place, side])
    tree = root_forest(vertex_count, tree_ends[:count])

    # A priced edge is contracted into its parent, so each set's root is its top vertex.
    for edge in rivals[:rival_count]:
        fetch_ahead(contracted, red_ends, edge)
        if edge + AHEAD < len(red_ends):
            for vertex in red_ends[edge + AHEAD, 0], red_ends[edge + AHEAD, 1]:
                prefetch(tree.ranks, vertex)
                prefetch(tree.parents, vertex)
                prefetch(tree.parent_edges, vertex)
        lower, other = find(contracted, red_ends[edge, 0]), find(contracted, red_ends[edge, 1])
        while lower != other:
            if tree.ranks[lower] > tree.ranks[other]:
                lower, other = other, lower
            levels[tree_blue[tree.parent_edges[lower]]] = red_levels[edge]
            contracted[lower] = tree.parents[lower]
            lower = find(contracted, lower)
    return levels, True


def heaviest_forest(vertex_count: int, ends: Indices, weights: Indices | Values) -> Flags:
    return cheapest_forest(vertex_count, ends, weights.max(initial=0) - weights.astype(np.int64))


@kernel
def cheapest_forest(vertex_count: int, ends: Indices, weights: Values) -> Flags:
    """Kruskal's algorithm, for weights that are not negative."""
    chosen, sets = np.empty(len(ends), np.bool_), filled(vertex_count, -1)
    for edge in sorted_order(weights):
        chosen[edge] = unite(sets, ends[edge, 0], ends[edge, 1])
    return chosen
