"""Complete a program's duals to charges that hold for all options, and find better columns."""

import numpy as np

from ...budget import Budget
from ...jit.primitives import Heap
from ...numeric.arrays import Indices, Values
from ...numeric.costs import exact_sum
from ..lp.matrix import starts_of
from .ascent import ABOVE_FRONTIER, ON_FRONTIER, UNREACHABLE, Ascent, Duals, ascend, open_charges
from .bounding import Multipliers, Proof
from .chains import joined, single_links
from .charges import CHARGED_CLUSTER, HELD, LEVEL, NOBODY, OWNER, Charges
from .cuts import TERM_ORPHAN, TERM_ROW, terms_by_orphan
from .options import FIRST_MEMBER, MEMBER_STOP, ORPHAN
from .pairs import unpack_pairs
from .pool import Pool
from .program import arcs_of_hops

_MOST_ENTERING = 8
_CHARGES_PER_ORPHAN, _FEWEST_CHARGES = 16, 1000


class Charging:
    """One turn of ``ascent`` for every orphan, starting from a program's options and duals."""

    def __init__(self, pool: Pool, nodes: Indices, given: Multipliers, choices: Indices) -> None:
        self._pool, self._given, count = pool, given, pool.orphan_count
        self._longer = np.flatnonzero(given.rows.chains.lengths > 1)
        own = pool.options.nodes[nodes]
        self._duals = self._duals_for(
            nodes, starts_of(np.bincount(own[:, ORPHAN], minlength=count))
        )
        self._entry_costs, self.reduced_costs = _price_arcs(pool, given)
        """By how much each arc is dearer than the cheapest one into its head."""
        room = len(given.rows.chains.clusters) + len(given.rows.cuts.losses)
        room += int((own[:, MEMBER_STOP] - own[:, FIRST_MEMBER]).sum())
        self._charges = self._first_charges(room + _CHARGES_PER_ORPHAN * count + _FEWEST_CHARGES)
        flags, nodes = np.zeros(0, np.bool_), nodes[:0]
        self.tolerance = (1 << pool.bits) // (4 * count)
        """Gains below this add up to less than a whole unit, and are mostly noise."""
        worths = np.zeros(count, np.int64)
        queue = Heap(nodes, worths, nodes)
        self._ascent = Ascent(
            worths, choices.copy(), flags, nodes, queue, self.tolerance, _MOST_ENTERING, 0
        )

    def complete(self, most_work: int, budget: Budget) -> bool:
        """Tell whether every orphan had its turn. The dearest go first, which works best."""
        pool, given = self._pool, self._given
        held = _held_by(given), given.on_losses()
        open_charges(pool.options, self._duals, *held, self._charges, self._ascent)
        orphans = np.arange(pool.orphan_count, dtype=np.int32)[::-1].copy()
        while True:
            self._fit_to_pool(0 if pool.is_full else most_work)
            state = pool.options, self._duals, self._charges, self._ascent
            orphans = orphans[ascend(pool.clusters, pool.ranges, *state, orphans, budget) :]
            if not len(orphans) or budget.expired():
                return not len(orphans)
            charges = self._charges
            if charges.used[1] > len(charges.amounts):
                entries, amounts = np.tile(charges.entries, (2, 1)), np.tile(charges.amounts, 2)
                self._charges = charges._replace(entries=entries, amounts=amounts)
            else:
                pool.enlarge()

    @property
    def entering(self) -> Indices:
        return np.flatnonzero(self._ascent.entering).astype(np.int32)

    @property
    def best_wholes(self) -> Indices:
        return self._ascent.best_wholes

    @property
    def worths(self) -> Values:
        return self._ascent.worths

    @property
    def slacks(self) -> Values:
        return self._charges.slacks

    def estimate(self) -> int:
        """Return the bound that the proof is expected to give, at a fraction of the work."""
        given, (subtours, _, cuts) = self._given, self._given.rows
        loss = exact_sum(self.worths.clip(0)) - exact_sum(self._charges.overdrafts)
        loss -= exact_sum(given.on_cuts * cuts.limits)
        if self._pool.has_tree:
            loss += exact_sum(self._entry_costs)
            loss -= exact_sum(given.on_subtours * subtours.rows.limits)
        return self._pool.profit_at_most(-loss >> self._pool.bits)

    def proof(self) -> Proof:
        """Write each charge on a claim as a chain of one link."""
        given, charges = self._given, self._charges
        entries, amounts = charges.entries[: charges.used[0]], charges.amounts[: charges.used[0]]
        owned = np.flatnonzero((entries[:, OWNER] >= 0) & (amounts > 0))
        claims = single_links(*(entries[owned, field] for field in (LEVEL, CHARGED_CLUSTER, OWNER)))
        hops = np.flatnonzero(charges.on_hops[:, HELD]).astype(np.int32)
        multipliers = given._replace(
            rows=given.rows._replace(chains=joined(claims, given.rows.chains.chosen(self._longer))),
            on_chains=np.concatenate((amounts[owned], given.on_chains[self._longer])),
            hops=hops,
            on_hops=charges.on_hops[hops, HELD],
        )
        frontier, above = (
            np.flatnonzero(self._ascent.walked == mark).astype(np.int32)
            for mark in (ON_FRONTIER, ABOVE_FRONTIER)
        )
        return Proof(
            multipliers, frontier, above, self.worths, self._entry_costs, self._pool.penalty
        )

    def _duals_for(self, nodes: Indices, node_starts: Indices) -> Duals:
        """A chain is a cut of modulus 1. Each of its links is a row, as they need no rounding."""
        given, cuts = self._given, self._given.rows.cuts
        chains = given.rows.chains.chosen(self._longer)
        count = len(chains.clusters)
        links = np.tile(np.array([1, 0, 1, 0, -1, 0], np.int32), (count, 1))
        links[:, TERM_ORPHAN], links[:, TERM_ROW] = chains.orphans, np.arange(count)
        terms = np.concatenate((links, cuts.terms))
        terms[count:, TERM_ROW] += count
        of_links = given.on_chains[self._longer].repeat(chains.lengths)
        amounts = np.concatenate((of_links, given.on_cuts))
        kept = np.flatnonzero(amounts[terms[:, TERM_ROW]])
        listed = terms_by_orphan(joined(chains, cuts.chains), terms, kept, len(node_starts) - 1)
        return Duals(nodes, node_starts, listed, amounts)

    def _first_charges(self, room: int) -> Charges:
        pool = self._pool
        clusters, values = pool.clusters, pool.block.values << pool.bits
        count, on_hops = len(clusters.ends), np.zeros((len(pool.options.hops.orphans), 3), np.int64)
        on_hops[self._given.hops, HELD] = self._given.on_hops
        return Charges(
            heads=np.full(count, -1, np.int32),
            entries=np.empty((room, 4), np.int32),
            amounts=np.empty(room, np.int64),
            used=np.zeros(3, np.int32),
            overdrafts=np.zeros(count, np.int64),
            level_values=values,
            end_values=values.take(clusters.ends, mode="clip"),
            purchases=pool.purchases << pool.bits,
            known=np.zeros((count, 3), np.int64),
            on_hops=on_hops,
            slacks=np.minimum(self.reduced_costs[::2], self.reduced_costs[1::2]),
        )

    def _fit_to_pool(self, most_work: int) -> None:
        ascent, room = self._ascent, len(self._pool.options.nodes)
        entering, walked = np.zeros(room, np.bool_), np.zeros(room, np.int32)
        entering[: len(ascent.entering)] = ascent.entering
        walked[: len(ascent.walked)] = ascent.walked
        queue = Heap(np.empty(room, np.int32), np.empty(room, np.int64), walked[:0])
        self._ascent = ascent._replace(
            entering=entering, walked=walked, queue=queue, most_work=most_work
        )
        on_hops = self._charges.on_hops
        if missing := len(self._pool.options.hops.orphans) - len(on_hops):
            self._charges = self._charges._replace(on_hops=np.pad(on_hops, ((0, missing), (0, 0))))


def _price_arcs(pool: Pool, given: Multipliers) -> tuple[Values, Values]:
    """Return the cost of the cheapest arc into each vertex but the root, and each arc's excess."""
    if not pool.has_tree:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    arcs, (subtours, _, cuts) = pool.arcs, given.rows
    costs = (pool.edge_costs << pool.bits).repeat(2)
    costs += arcs_of_hops(pool.options, given.hops).combine(given.on_hops, len(costs))
    costs += subtours.rows.combine(given.on_subtours, len(costs))
    costs += cuts.arc_rows.combine(given.on_cuts, len(costs))
    least = np.minimum.reduceat(costs[arcs.by_head], arcs.starts[:-1])
    excesses = np.where(arcs.heads == arcs.root, UNREACHABLE, costs - least[arcs.heads])
    return np.delete(least, arcs.root), excesses.clip(0, UNREACHABLE)


def _held_by(given: Multipliers) -> Indices:
    """Return a cluster, a level and an owner for each z of the chains and cuts."""
    _, chains, cuts = given.rows
    lengths = chains.lengths
    owners = np.where((lengths == 1).repeat(lengths), chains.orphans, NOBODY)
    of_cuts = np.column_stack((*unpack_pairs(cuts.losses), np.full_like(cuts.loss_cuts, NOBODY)))
    return np.concatenate(
        (np.column_stack((chains.clusters, chains.link_levels(), owners)), of_cuts)
    )
