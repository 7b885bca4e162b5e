"""Tree decompositions of a block, as elimination orders. The only module that calls goatd."""

from typing import NamedTuple

import goatd
import numpy as np

from .arrays import Indices
from .block import Block
from .budget import Budget
from .compiled import kernel
from .errors import VerificationError
from .primitives import adjacency, filled

WIDEST_CHECKED = 64
"""Checking a width takes time in proportion to it, and no program can use a larger one."""


class Decomposition(NamedTuple):
    order: Indices
    width: int


def links_of(block: Block) -> tuple[Indices, Indices]:
    """Return the linked pairs of vertices, lower one first, and each one's blue edge or -1."""
    ends = np.concatenate((block.blue_ends, block.red_ends))
    ends.sort(axis=1)
    _, firsts = np.unique(ends[:, 1].astype(np.int64) << 32 | ends[:, 0], return_index=True)
    return ends[firsts], np.where(firsts < len(block.blue_ends), firsts, -1).astype(np.int32)


def decompose(block: Block, budget: Budget, given: Indices | None = None) -> Decomposition:
    """Decompose by min-fill, and take the ``given`` order instead if it is narrower."""
    links, _ = links_of(block)
    best = min_fill(len(block.red_ends) + 1, links, budget)
    if given is not None:
        limit = min(best.width, WIDEST_CHECKED)
        if (width := order_width(links, given, limit)) < limit:
            return Decomposition(given, width)
    return best


def min_fill(
    vertex_count: int, links: Indices, budget: Budget, seed: int | None = None
) -> Decomposition:
    """Eliminate greedily; a seed breaks ties at random."""
    graph = goatd.Graph(vertex_count, list(zip(*links.T.tolist(), strict=True)))
    milliseconds = max(1, min(int(1000 * budget.seconds_left()), 2000 + len(links) // 100))
    ties = None if seed is None else "sample"
    found = goatd.decompose(graph, order="minfill", ties=ties, seed=seed, budget_ms=milliseconds)
    order = _elimination_order(vertex_count, found.bags, found.edges)
    # Any order of all the vertices is a valid decomposition, so this is all there is to check.
    if not np.array_equal(np.sort(order), np.arange(vertex_count)):
        raise VerificationError("goatd's tree decomposition misses a vertex")
    width = order_width(links, order, WIDEST_CHECKED)
    return Decomposition(order, width if width < WIDEST_CHECKED else max(width, found.treewidth))


def _elimination_order(
    vertex_count: int, bags: list[list[int]], edges: list[tuple[int, int]]
) -> Indices:
    """Order the vertices by their highest bag, lowest first."""
    neighbours: list[list[int]] = [[] for _ in bags]
    for one, other in edges:
        neighbours[one].append(other)
        neighbours[other].append(one)
    met: dict[int, None] = {}
    stack = [(len(bags) - 1, -1)]
    while stack:
        bag, parent = stack.pop()
        met.update(dict.fromkeys(bags[bag]))
        stack += [(child, bag) for child in neighbours[bag] if child != parent]
    return np.array(list(met)[::-1], np.int32)


@kernel
def order_width(links: Indices, order: Indices, limit: int) -> int:
    """Return the width of an elimination order, or ``limit`` if it is no less."""
    starts, neighbours = adjacency(len(order), links)
    parents, marks = filled(len(order), -1), filled(len(order), -1)
    later_neighbours, width = filled(len(order), 0), 0
    for vertex in order:
        marks[vertex] = vertex
        # Fill edges carry this vertex up the elimination tree, from each earlier neighbour.
        for earlier in neighbours[starts[vertex] : starts[vertex + 1]]:
            while 0 <= marks[earlier] != vertex:
                marks[earlier] = vertex
                later_neighbours[earlier] += 1
                width = max(width, later_neighbours[earlier])
                if parents[earlier] < 0:
                    parents[earlier] = vertex
                earlier = parents[earlier]
            if width >= limit:
                return limit
    return width
