"""The variables: the follower's tree, oriented away from a root, with a level on each arc.

A *cluster* is a component of the red edges up to some level j. The follower buys a tree at given
prices just when the tree's arcs up to j connect each cluster of that level. The component of the
root among those arcs is the *core*, and the other arcs up to j are *outer*. Each arc a has up to
three columns at each level: bought into the core, bought as an outer arc, and moved from outer to
core. Adding them up to level j gives

    X(a, j) = 1 if a is bought at a level up to j,    N(a, j) = 1 if it is also outer at j.

Each cluster K is reached from one *source*, y(K, v) = 1. That is the root if K lies in the core.
Otherwise it depends on the form of the model:

- *Pooled*: the top vertex of K's component, through the outer arcs.
- *Layered*: each cluster ℓ has a *layer*, a copy L(ℓ, a) of the outer arcs with a source in ℓ. A
  component belongs to the layer of its largest cluster, and is oriented afresh from that source.

Layers keep a fractional solution from using one arc for several sources. They make a larger
model with a much tighter bound.

The objective is the profit: a column that buys a blue arc at level j earns c_j less the operating
cost, and exists only if that pays. Orienting the tree and asking for cuts around the terminals
follows the directed model of Steiner trees (Wong, 1984); the layers follow its extension to Steiner
forests (Schmidt, Zey and Margot, 2021).
"""

from typing import NamedTuple

import numpy as np

from ...numeric.arrays import Flags, Indices, Values
from ...reduce.block import Block
from ...reduce.orphans import steps_at_caps


class Arcs(NamedTuple):
    tails: Indices
    heads: Indices
    edges: Indices
    """A blue edge's position, or the number of blue edges plus a red edge's position."""
    sold_from: Indices
    """The lowest level at which the arc can be bought."""
    core_from: Indices
    """The level from which an end is in the root's cluster, so that the arc cannot be outer."""
    starts: Indices
    """The columns of arc a are ``starts[a]`` to ``starts[a + 1]``, lowest level first."""


class Columns(NamedTuple):
    """The arcs' columns, and what each adds to X and to N from its level on."""

    arcs: Indices
    levels: Indices
    bought: Indices
    outer: Indices


class Clusters(NamedTuple):
    """Lowest level first, so the last one holds every vertex."""

    levels: Indices
    terminals: Flags
    """Shape (clusters, vertices): the members, less those in the root's cluster of before."""
    sources: Indices
    """Shape (clusters, vertices): the column of y(K, v), or -1 where v cannot be the source."""


class Layers(NamedTuple):
    numbers: Indices
    """Shape (levels, vertices): the layer whose source a vertex is, or -1."""
    columns: Indices
    """Shape (layers, arcs): the column of L(ℓ, a), or -1 where the layer lacks the arc."""


class Model(NamedTuple):
    root: int
    layered: bool
    arcs: Arcs
    columns: Columns
    clusters: Clusters
    layers: Layers
    earnings: Values
    """The objective, for the arcs' columns, then those of y, then those of L."""


def model_size(block: Block) -> int:
    """Return an upper estimate of the pooled form's columns, in constant time."""
    edges = len(block.red_ends) + len(block.blue_ends)
    return 6 * edges * (len(block.values) - 1) + (len(block.red_ends) + 1) ** 2


def with_doubled_steps(block: Block) -> Block:
    """Return the same game with a red twin for each blue edge of the first witness.

    The game sees the red edges only through their bottlenecks, and the twins keep those. They
    replace all red edges but the orphans, and need no columns, since a blue edge pays at its cap.
    """
    ends = np.concatenate((block.blue_ends, block.red_ends))
    levels = np.concatenate((block.blue_caps, block.red_levels))
    steps = steps_at_caps(
        len(block.red_ends) + 1, block.red_ends, block.red_levels, block.blue_ends, block.blue_caps
    )
    tree = np.where(steps < 0, len(block.blue_ends) + ~steps, steps)
    return block._replace(red_ends=ends[tree], red_levels=levels[tree])


def build_model(block: Block, room: int) -> Model:
    """Build the layered form if that takes at most ``room`` more columns, else the pooled."""
    parts = _red_components(block)
    sizes = np.array([np.bincount(labels)[labels] for labels in parts])
    # The larger the root's clusters, the fewer outer arcs there are and the tighter the bound.
    root = int(np.log(sizes).sum(axis=0).argmax())
    is_outer = parts != parts[:, [root]]
    joins_root = is_outer.argmin(axis=0).astype(np.int32)
    arcs, columns = _arc_columns(block, joins_root)

    is_label = (parts == np.arange(parts.shape[1])) & (sizes > 1)
    is_new = is_label & (np.diff(sizes, axis=0, prepend=1) > 0)
    layer_count = int((is_label & is_outer).sum())
    layered = 0 < layer_count * len(arcs.heads) <= room
    # Without layers, a cluster needs rows only at the level where it is new.
    listed = np.argwhere(is_new | is_label & is_outer & layered).astype(np.int32)
    order = np.lexsort((-sizes[*listed.T], listed[:, 0]))
    levels, labels = listed[order, 0], listed[order, 1]
    terminals = (parts[levels] == labels[:, None]) & (levels[:, None] <= joins_root)

    outer = np.flatnonzero(is_outer[levels, labels])
    owners = outer if layered else outer[:0]
    numbers, in_layer = _layers(arcs, is_outer, levels[owners], labels[owners], terminals[owners])
    may_source = np.zeros(terminals.shape, np.bool_)
    if layered:
        rivals = numbers[levels[outer]]
        may_source[outer] = (rivals >= 0) & (rivals <= np.arange(layer_count)[:, None])
    else:
        may_source[outer] = is_outer[levels[outer]]
    may_source[:, root] = True

    edges = arcs.edges[columns.arcs]
    sold = columns.bought * (edges < len(block.blue_ends))
    margins = block.values[columns.levels] - block.operating.take(edges, mode="clip")
    first_of_layers = len(sold) + int(may_source.sum())
    earnings = np.zeros(first_of_layers + in_layer.sum(), np.int64)
    earnings[: len(sold)] = sold * margins
    clusters = Clusters(levels, terminals, _numbered(may_source, len(sold)))
    layers = Layers(numbers, _numbered(in_layer, first_of_layers))
    return Model(root, layered, arcs, columns, clusters, layers, earnings)


def _layers(
    arcs: Arcs, is_outer: Flags, levels: Indices, sources: Indices, members: Flags
) -> tuple[Indices, Flags]:
    """Number the layers by level and source, and flag their arcs, which avoid earlier clusters."""
    numbers = np.full(is_outer.shape, -1, np.int32)
    numbers[levels, sources] = np.arange(len(levels))
    in_layer, free = np.zeros((len(levels), len(arcs.heads)), np.bool_), is_outer.copy()
    for layer, (level, source) in enumerate(zip(levels, sources, strict=True)):
        between_free = free[level, arcs.tails] & free[level, arcs.heads]
        in_layer[layer] = between_free & (arcs.sold_from <= level) & (arcs.heads != source)
        free[level] &= ~members[layer]
    return numbers, in_layer


def _numbered(present: Flags, first: int) -> Indices:
    numbers = np.full(present.shape, -1, np.int32)
    numbers[present] = first + np.arange(present.sum())
    return numbers


def _red_components(block: Block) -> Indices:
    """Label each vertex, at each level, with one vertex of its cluster."""
    labels = np.arange(len(block.red_ends) + 1, dtype=np.int32)
    parts = np.tile(labels, (len(block.values), 1))
    for (source, target), level in zip(block.red_ends, block.red_levels, strict=True):
        labels[labels == labels[source]] = labels[target]
        parts[level] = labels
    return parts


def _arc_columns(block: Block, joins_root: Indices) -> tuple[Arcs, Columns]:
    ends = np.concatenate((block.blue_ends, block.red_ends))
    paying_from = block.values.searchsorted(block.operating, side="right").astype(np.int32)
    lowest = np.concatenate((paying_from, block.red_levels))
    highest = np.concatenate((block.blue_caps, block.red_levels))
    # A red edge with a blue twin is left out: the twin serves in its place, and earns.
    pairs = ends.min(axis=1).astype(np.int64) * len(joins_root) + ends.max(axis=1)
    edges = np.unique(pairs, return_index=True)[1].astype(np.int32).repeat(2)
    tails, heads = ends[edges[::2]].ravel(), ends[edges[::2], ::-1].ravel()
    # No arc on the way from the root to a vertex is dearer than the red path between them.
    lowest, highest = lowest[edges], np.minimum(highest[edges], joins_root[heads])
    useful = lowest <= highest
    edges, tails, heads = edges[useful], tails[useful], heads[useful]
    core_from = np.minimum(joins_root[tails], joins_root[heads])

    level = np.arange(len(block.values))
    for_sale = (lowest[useful, None] <= level) & (level <= highest[useful, None])
    may_be_outer = level < core_from[:, None]
    may_move = may_be_outer & (lowest[useful, None] < level)
    present = np.stack((for_sale, for_sale & may_be_outer, may_move), axis=2)
    arcs, levels, kinds = (each.astype(np.int32) for each in np.nonzero(present))
    bought, outer = np.array([[1, 1, 0], [0, 1, -1]], np.int32)
    starts = arcs.searchsorted(np.arange(len(edges) + 1)).astype(np.int32)
    return (
        Arcs(tails, heads, edges, lowest[useful], core_from, starts),
        Columns(arcs, levels, bought[kinds], outer[kinds]),
    )
