"""With operating costs, it matters which blue edges an option sells.

A *hop* leads from one cluster of an option's path to the next, by any blue edge between the two
that costs us less than the orphan's price. Hop r is the *direct* one of orphan r, which the red
edge can serve too. An option that is chosen needs one edge of each of its hops in the bought tree.

Edges are numbered blue first, then red. The plain game has no hops.
"""

from typing import NamedTuple

import numpy as np

from ...jit.compiled import inner
from ...numeric.arrays import Indices, Values
from ...reduce.block import Block
from ...reduce.bottlenecks import blue_caps
from ..lp.grouping import by_label
from ..lp.matrix import ranges

_EDGES_PER_HOP = 3


class Hops(NamedTuple):
    starts: Indices
    edges: Indices
    """Those of hop h are ``edges[starts[h] : starts[h + 1]]``."""
    orphans: Indices
    earlier: Indices
    """For each hop, the one before it with the same first edge, or -1."""
    latest: Indices
    """For each edge, the last hop of which it is the first, or -1."""
    used: Indices
    """The number of hops."""
    operating: Values
    bundles: Indices
    """While an option is extended: for each cluster, a list of the edges that lead to it."""
    bundled: Indices
    """For each edge, the next one in its bundle."""

    def edges_of(self, hops: Indices) -> tuple[Indices, Indices]:
        """Return where each of these hops' edges start, and the edges."""
        starts, places = ranges(self.starts, hops)
        return starts, self.edges[places]

    @property
    def nbytes(self) -> int:
        return self.edges.nbytes + 3 * self.starts.nbytes


def direct_hops(block: Block, room: int) -> Hops:
    """Every red edge is an orphan here, and a blue edge is direct for the one that sets its cap."""
    steps = np.arange(len(block.red_ends), dtype=np.int32)
    cappers = blue_caps(len(steps) + 1, block.red_ends, steps, block.blue_ends)
    starts, edges = by_label(np.concatenate((cappers, steps)), len(steps))
    latest, bundled, bundles = (
        np.full(size, -1, np.int32) for size in (len(edges), len(edges), len(starts))
    )
    used = np.array([len(steps)], np.int32)
    hops = Hops(starts, edges, steps, steps, latest, used, block.operating, bundles, bundled)
    return with_room(hops, len(steps) + room, len(edges) + _EDGES_PER_HOP * room)


_ZERO, _NONE = np.zeros(1, np.int32), np.zeros(0, np.int32)
NO_HOPS = Hops(_ZERO, _NONE, _NONE, _NONE, _NONE, _ZERO, np.zeros(0, np.int64), _NONE, _NONE)


def with_room(hops: Hops, hop_count: int, edge_count: int) -> Hops:
    return hops._replace(
        starts=np.resize(hops.starts, hop_count + 1),
        edges=np.resize(hops.edges, edge_count),
        orphans=np.resize(hops.orphans, hop_count),
        earlier=np.resize(hops.earlier, hop_count),
    )


@inner
def has_room(hops: Hops, edge_count: int) -> bool:
    count = hops.used[0]
    return bool(
        count + edge_count <= len(hops.orphans)
        and hops.starts[count] + edge_count <= len(hops.edges)
    )


@inner
def hop_of_bundle(hops: Hops, cluster: int, orphan: int) -> int:
    """Find or list the hop that a cluster's bundle makes, and empty the bundle."""
    new = hops.used[0]
    stop, edge = hops.starts[new], hops.bundles[cluster]
    first, hops.bundles[cluster] = edge, -1
    while edge >= 0:
        hops.edges[stop], first = edge, min(first, edge)
        stop, edge = stop + 1, hops.bundled[edge]
    hop = hops.latest[first]
    while hop >= 0:
        if hops.orphans[hop] == orphan:
            return int(hop)
        hop = hops.earlier[hop]
    hops.starts[new + 1], hops.orphans[new] = stop, orphan
    hops.earlier[new], hops.latest[first] = hops.latest[first], new
    hops.used[0] += 1
    return int(new)
