"""The bought tree, directed away from a root: one *arc* enters each other vertex.

Edge e gives the arcs 2e and 2e + 1. A *subtour* row keeps the arcs from closing a cycle, by asking
that one of them enters a set of vertices that lacks the root.
"""

from typing import NamedTuple

import numpy as np

from ...jit.compiled import inner, kernel
from ...jit.primitives import filled
from ...numeric.arrays import Indices, Values
from ...reduce.block import Block
from ..lp.grouping import by_label
from ..lp.matrix import Matrix, at_most, ranges, stacked, starts_of
from .pairs import mixed


class Arcs(NamedTuple):
    heads: Indices
    """The vertex that each arc enters. It leaves the head of its partner."""
    starts: Indices
    by_head: Indices
    root: int


def arcs_of(block: Block, root: int) -> Arcs:
    heads = np.concatenate((block.blue_ends, block.red_ends)).ravel()
    return Arcs(heads, *by_label(heads, len(block.red_ends) + 1), root)


def both_arcs(edges: Indices) -> Indices:
    return (2 * edges[:, None] + np.array([0, 1], np.int32)).ravel()


class Subtours(NamedTuple):
    starts: Indices
    vertices: Indices
    rows: Matrix
    """Over all arcs. Where that is shorter, a row limits the arcs inside its set instead."""
    keys: Values

    def chosen(self, which: Indices | Values) -> "Subtours":
        starts, places = ranges(self.starts, which)
        return Subtours(starts, self.vertices[places], self.rows.chosen(which), self.keys[which])

    def extended(self, more: "Subtours") -> "Subtours":
        return Subtours(
            starts_of(np.concatenate((np.diff(self.starts), np.diff(more.starts)))),
            np.concatenate((self.vertices, more.vertices)),
            stacked(self.rows, more.rows),
            np.concatenate((self.keys, more.keys)),
        )


_START, _NONE = np.zeros(1, np.int32), np.zeros(0, np.int32)
NO_SUBTOURS = Subtours(_START, _NONE, at_most(_START, _NONE, _NONE), np.zeros(0, np.int64))


def subtours_of(arcs: Arcs, starts: Indices, vertices: Indices) -> Subtours:
    if not len(vertices):
        return NO_SUBTOURS
    row_starts, columns, limits = _write_subtours(arcs, starts, vertices)
    factors = np.where(limits < 0, -1, 1).astype(np.int32).repeat(np.diff(row_starts))
    keys = np.add.reduceat(mixed(vertices + np.int64(1)), starts[:-1])
    return Subtours(starts, vertices, at_most(row_starts, columns, factors, limits), keys)


def pair_subtours(arcs: Arcs, edges: Indices) -> Subtours:
    """Let each of these edges be used in one direction only."""
    pairs = arcs.heads.reshape(-1, 2)[edges]
    vertices = pairs[(pairs != arcs.root).all(axis=1)].ravel()
    return subtours_of(arcs, np.arange(0, len(vertices) + 1, 2, dtype=np.int32), vertices)


@kernel
def _write_subtours(
    arcs: Arcs, starts: Indices, vertices: Indices
) -> tuple[Indices, Indices, Indices]:
    room = 0
    for vertex in vertices:
        room += arcs.starts[vertex + 1] - arcs.starts[vertex]
    row_starts, limits = filled(len(starts), 0), filled(len(starts) - 1, 0)
    columns, sets = np.empty(room + 1, np.int32), filled(len(arcs.starts), -1)
    for row in range(len(limits)):
        own = vertices[starts[row] : starts[row + 1]]
        for vertex in own:
            sets[vertex] = row
        stop = _list_arcs(arcs, own, sets, True, columns, row_starts[row])
        entering = _list_arcs(arcs, own, sets, False, columns, stop) - stop
        limits[row] = len(own) - 1
        if entering < stop - row_starts[row]:
            limits[row], stop = -1, _list_arcs(arcs, own, sets, False, columns, row_starts[row])
        row_starts[row + 1] = stop
    return row_starts, columns[: row_starts[-1]], limits


@inner
def _list_arcs(
    arcs: Arcs, own: Indices, sets: Indices, inside: bool, columns: Indices, stop: int
) -> int:
    for vertex in own:
        for arc in arcs.by_head[arcs.starts[vertex] : arcs.starts[vertex + 1]]:
            columns[stop] = arc
            stop += (sets[arcs.heads[arc ^ 1]] == sets[vertex]) == inside
    return stop
