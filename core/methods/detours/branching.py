"""Split a branch in two.

In the plain game, each child forbids one half of an orphan's options and leaves the other. With
operating costs, one child has some edge in the bought tree and the other does not.
"""

from typing import NamedTuple

import numpy as np

from ...numeric.arrays import Flags, Indices, Values
from ...reduce.pricing import cheapest_forest
from .conflicts import Usage
from .options import EXTENDED, ORPHAN, STATE
from .pairs import pack_pairs
from .pool import Pool
from .program import claims_of
from .usage import edge_fractions

_FRACTIONAL = 1e-4
_CANDIDATES = 12


class Branch(NamedTuple):
    bound: int
    forbidden: Indices = np.zeros(0, np.int32)
    fixed: Indices = np.zeros(0, np.int32)
    """Edge e is in the tree, and ~e says that it is not."""
    case: int = 0
    """Its number in the search's record."""
    parent: int | None = None
    """The turn in which that was split."""

    @property
    def size(self) -> int:
        return 200 + self.forbidden.nbytes + self.fixed.nbytes


def leaves(pool: Pool) -> Indices:
    """List the options that are allowed and have not been extended."""
    nodes = np.flatnonzero(pool.options.nodes[: pool.size, STATE] != EXTENDED).astype(np.int32)
    return nodes[pool.are_allowed(nodes)]


def splits_of(pool: Pool, usage: Usage | None) -> list[list[Indices]]:
    """Return a few ways to halve one orphan's leaves, or none if no orphan has two."""
    nodes, splits = leaves(pool), []
    orphans = pool.options.nodes[nodes, ORPHAN]
    for orphan, cluster, level in [] if usage is None else _undecided_claims(pool, usage):
        own = nodes[orphans == orphan]
        chosen = _claimants(pool, own, cluster, level)
        if 0 < chosen.sum() < len(own):
            splits.append([own[chosen], own[~chosen]])
    if splits:
        return splits

    # This goes on even where the solution is whole, so a near tie is settled option by option.
    is_contested = np.bincount(orphans)[orphans] > 1 if len(nodes) else np.zeros(0, np.bool_)
    if not is_contested.any():
        return []
    fractions = np.zeros(pool.size)
    if usage is not None:
        fractions[usage.nodes] = np.minimum(usage.fractions, 1 + _FRACTIONAL - usage.fractions)
    first = np.where(is_contested, fractions[nodes], -1).argmax()
    own = nodes[orphans == orphans[first]]
    return [[own[own == nodes[first]], own[own != nodes[first]]]]


def edge_to_fix(pool: Pool, fixed: Indices, usage: Usage | None) -> int | None:
    """Return None if no edge that is still free can join those that are fixed in the tree."""
    ends = pool.arcs.heads.reshape(-1, 2)
    fractions = np.zeros(len(ends)) if usage is None else edge_fractions(usage)
    scores = np.minimum(fractions, 1 - fractions) * pool.stakes
    free = np.delete(np.arange(len(ends)), np.maximum(fixed, ~fixed))
    free = free[np.lexsort((-fractions[free], -scores[free]))]
    tried: Values = np.concatenate((fixed[fixed >= 0], free))
    fits = cheapest_forest(pool.orphan_count + 1, ends[tried], np.zeros(len(tried), np.int64))
    fitting = free[fits[len(tried) - len(free) :]]
    return int(fitting[0]) if len(fitting) else None


def _undecided_claims(pool: Pool, usage: Usage) -> list[list[int]]:
    """Return the claims with the most at stake, each as another orphan, a cluster and a level."""
    split = usage.fractions < 1 - _FRACTIONAL
    nodes, fractions = usage.nodes[split], usage.fractions[split]
    columns, clusters, levels = claims_of(pool.options, nodes)
    if not len(columns):
        return []
    orphans = pool.options.nodes[nodes, ORPHAN][columns]
    order = np.lexsort((levels, clusters, orphans))
    orphans, clusters, levels = orphans[order], clusters[order], levels[order]
    pairs, sums = (
        pack_pairs(orphans, clusters),
        np.concatenate(([0], fractions[columns[order]].cumsum())),
    )
    claimed = sums[1:] - sums[pairs.searchsorted(pairs)]
    is_total = np.append((np.diff(pairs) != 0) | (np.diff(levels) != 0), True)
    values = pool.block.values
    fractionality = np.minimum(claimed, 1 - claimed) * is_total
    stakes = (
        (fractionality > _FRACTIONAL)
        * fractionality
        * (values[pool.clusters.ends[clusters]] - values[levels])
    )
    order = np.argsort(-stakes)[: np.count_nonzero(stakes > 0)]
    best = order[np.sort(np.unique(orphans[order], return_index=True)[1])][:_CANDIDATES]
    return [*np.column_stack((orphans[best], clusters[best], levels[best])).tolist()]


def _claimants(pool: Pool, nodes: Indices, cluster: int, level: int) -> Flags:
    claims, chosen = claims_of(pool.options, nodes), np.zeros(len(nodes), np.bool_)
    chosen[claims.columns[(claims.clusters == cluster) & (claims.levels <= level)]] = True
    return chosen
