"""All the options that have been listed for one block, within a limit on their memory."""

import numpy as np

from ...numeric.arrays import Flags, Indices, Values
from ...reduce.block import Block, common_divisor
from .arcs import arcs_of
from .ascent import extend_each
from .clusters import build_clusters
from .hops import NO_HOPS, direct_hops
from .options import (
    BOUGHT,
    FORBIDDEN,
    STATE,
    WHOLE,
    enlarged,
    first_options,
    forbid,
    table_bytes,
)
from .tuning import PLAIN, WITH_TREE

_FIRST_NODES_PER_ORPHAN, _FEWEST_NODES, _BYTES_PER_NODE = 24, 2000, 160
_GROWTH, _LEAST_GROWTH = 2.0, 1.1
_MOST_ROWS = 1 << 30
_MOST_BITS, _LEAST_BITS = 24, 8
_SUM_BITS = 56  # a few dozen numbers of this size add up within a machine word


class Pool:
    def __init__(self, block: Block, memory: int) -> None:
        self.block, self._memory = block, memory
        self.has_tree = bool(block.operating.any())
        """Whether the programs choose the bought tree too. In the plain game any tree is free."""
        self.tuning = WITH_TREE if self.has_tree else PLAIN
        self.clusters, self.ranges = build_clusters(block, not self.has_tree)
        self.orphan_count = len(self.clusters.orphans)
        room = max(_FEWEST_NODES, _FIRST_NODES_PER_ORPHAN * self.orphan_count)
        room = min(room, memory // _BYTES_PER_NODE)
        hops = direct_hops(block, room) if self.has_tree else NO_HOPS
        self.options = first_options(self.clusters, hops, room)
        self.is_full = False
        self.red_weight = int(block.values[block.red_levels].sum())
        self.divisor = common_divisor(block)
        self.prices: Values = block.values[self.clusters.ends[self.clusters.orphans]]
        self._purchases = self.prices * (not self.has_tree)
        self.purchases: Values = self._purchases
        """What it loses to buy each orphan, with a penalty where a branch forbids that."""
        if self.has_tree:
            self.arcs = arcs_of(block, root=int(self.clusters.vertex_names.argmax()))
            self._edge_costs = np.concatenate((block.operating, self.prices))
            self.edge_costs: Values = self._edge_costs
            """What it loses to have each edge in the tree, with the branch's penalties."""
            self.stakes = np.concatenate((block.values[block.blue_caps], self.prices))
        self.ceiling = self.red_weight
        """The profit is this, less the loss."""
        self.penalty, self.is_restricted = 0, False
        finest = min(_LEAST_BITS, _SUM_BITS - int(block.values[-1]).bit_length())
        self.bits = max(0, finest, min(_MOST_BITS, _SUM_BITS - self.red_weight.bit_length()))
        """Duals count in units of ``2 ** -bits``."""

    @property
    def size(self) -> int:
        return int(self.options.used[0])

    def enlarge(self) -> bool:
        """Make more room, if the limit allows that while the old tables are still held."""
        factor = min(_GROWTH, self._memory / table_bytes(self.options) - 1)
        self.is_full = factor < _LEAST_GROWTH or len(self.options.members) > _MOST_ROWS
        if not self.is_full:
            self.options = enlarged(self.options, factor)
        return not self.is_full

    def extend(self, nodes: Indices) -> None:
        while not extend_each(self.clusters, self.ranges, self.options, nodes) and self.enlarge():
            pass

    def restrict(self, forbidden: Indices, fixed: Indices, penalty: int) -> None:
        """Forbid just these options, and fix just these edges: e in the tree, ~e outside it.

        A purchase or an edge against the rules only gets a penalty, so programs stay feasible.
        """
        forbid(self.options, forbidden)
        self.is_restricted = len(forbidden) + len(fixed) > 0
        self.penalty = min(penalty, 1 << (_SUM_BITS if self.has_tree else 59) - self.bits)
        self.purchases = self._purchases.copy()
        self.purchases[forbidden[forbidden < self.orphan_count]] += self.penalty
        if self.has_tree:
            self.edge_costs = self._edge_costs.copy()
            self.edge_costs[fixed[fixed >= 0]] -= self.penalty
            self.edge_costs[~fixed[fixed < 0]] += self.penalty
            self.ceiling = self.red_weight - self.penalty * int(np.count_nonzero(fixed >= 0))

    def profit_at_most(self, gain: int) -> int:
        """Turn a bound on a program's value into one on the profit."""
        return (self.ceiling + gain) // self.divisor * self.divisor

    def are_allowed(self, nodes: Indices) -> Flags:
        allowed: Flags = self.options.nodes[nodes, FORBIDDEN] <= 0
        return allowed

    def are_whole(self, nodes: Indices) -> Flags:
        states = self.options.nodes[nodes, STATE]
        whole: Flags = (states == WHOLE) | (states == BOUGHT)
        return whole

    def red_ends(self, orphans: Indices | Values) -> Indices:
        return self.block.red_ends[~self.clusters.step_edges[self.clusters.orphans[orphans]]]
