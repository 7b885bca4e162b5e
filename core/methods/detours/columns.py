"""The options and edges that the program has at present."""

import numpy as np

from ...numeric.arrays import Flags, Indices, Values
from ...reduce.pricing import cheapest_forest
from ..lp.warm_start import Solved
from .charging import Charging
from .options import EXTENDED, STATE
from .pool import Pool
from .program import Program, by_orphan, hops_of
from .usage import USED

_NOISE = 0.01


class ColumnPool:
    """The purchases and the red edges are always there, which keeps every program feasible."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self.nodes: Indices = np.arange(pool.orphan_count, dtype=np.int32)
        """They include any options that the current branch forbids."""
        self._idle = np.zeros(0, np.int32)
        self.edges: Flags | None = None
        if pool.has_tree:
            self.edges = np.arange(len(pool.edge_costs)) >= len(pool.block.blue_ends)

    def allowed_nodes(self) -> Indices:
        pool, nodes = self._pool, self.nodes
        return nodes[pool.are_allowed(nodes) | (nodes < pool.orphan_count)]

    def extend(self, used_open: Indices) -> bool:
        """An open option that was used gives way to those below it. Tell whether any did."""
        if not len(used_open):
            return False
        self._pool.extend(used_open)
        spent = used_open[self._pool.options.nodes[used_open, STATE] == EXTENDED]
        self.nodes = self.nodes[~np.isin(self.nodes, spent)]
        return bool(len(spent) or self._pool.are_whole(used_open).any())

    def age(self, program: Program, solved: Solved, patience: int) -> None:
        """Drop the detours that have been dearer than their orphans' best for that many rounds."""
        pool, nodes = self._pool, program.nodes
        paid = program.matrix.combine(solved.duals, len(program.earnings))[: len(nodes)]
        is_idle = paid - (program.earnings[: len(nodes)] << pool.bits) > _NOISE * 2**pool.bits
        is_idle &= (solved.solution[: len(nodes)] < USED) & (nodes >= pool.orphan_count)
        self._idle = np.pad(self._idle, (0, pool.size - len(self._idle)))
        self._idle[nodes] = (self._idle[nodes] + 1) * is_idle
        is_kept = self._idle[self.nodes] <= patience
        self._idle[self.nodes[~is_kept]] = 0
        self.nodes = self.nodes[is_kept]

    def add_options(self, entering: Indices) -> bool:
        count = len(self.nodes)
        self.nodes = by_orphan(self._pool.options, np.concatenate((self.nodes, entering)))
        return len(self.nodes) > count

    def first_edges(self, sold: Flags) -> Indices:
        """Start with a witness, the tree that is cheapest to operate, and the direct edges."""
        pool, block = self._pool, self._pool.block
        cheapest = cheapest_forest(len(block.red_ends) + 1, block.blue_ends, block.operating)
        direct = self._best_of(np.arange(pool.orphan_count, dtype=np.int32), pool.edge_costs)
        return self.add_edges(np.concatenate((np.flatnonzero(sold | cheapest), direct)))

    def edges_for(self, charging: Charging) -> Indices:
        """Add each vertex's cheapest arc, and the cheapest edge of each entering option's hops."""
        assert self.edges is not None
        arcs, excesses = self._pool.arcs, charging.reduced_costs
        present = np.where(self.edges.repeat(2), excesses, excesses.max())
        regrets = np.minimum.reduceat(present[arcs.by_head], arcs.starts[:-1])
        better = np.flatnonzero((excesses == 0) & (regrets[arcs.heads] > charging.tolerance))
        hops = np.unique(hops_of(self._pool.options, charging.entering)[1])
        return self.add_edges(np.concatenate((better >> 1, self._best_of(hops, charging.slacks))))

    def add_edges(self, edges: Indices) -> Indices:
        """Return those that are new."""
        assert self.edges is not None
        new = np.unique(edges[~self.edges[edges]]).astype(np.int32)
        self.edges[new] = True
        return new

    def _best_of(self, hops: Indices, costs: Values) -> Indices:
        starts, edges = self._pool.options.hops.edges_of(hops)
        owners = np.arange(len(hops)).repeat(np.diff(starts))
        return edges[np.lexsort((costs[edges], owners))[starts[:-1]]]
