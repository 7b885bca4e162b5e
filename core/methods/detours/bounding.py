"""From multipliers to a proved bound. Nothing here trusts the search that found them.

The program is written out again, over all arcs and over a *frontier* of options below which all
others lie. An option costs no less than the one above it, so weak duality on this program bounds
every choice.
"""

from typing import NamedTuple

import numpy as np

from ...jit.compiled import kernel
from ...numeric.arrays import Indices, Values
from ..lp.certificate import Problem, certify
from .pool import Pool
from .program import Program, Rows, by_orphan, full_program

_NO_AMOUNTS = np.zeros(0, np.int64)


class Multipliers(NamedTuple):
    """Rows and their duals, in units of ``2 ** -pool.bits``."""

    rows: Rows = Rows()
    on_subtours: Values = _NO_AMOUNTS
    on_chains: Values = _NO_AMOUNTS
    on_cuts: Values = _NO_AMOUNTS
    hops: Indices = np.zeros(0, np.int32)
    on_hops: Values = _NO_AMOUNTS

    def on_losses(self) -> Values:
        """Return what each link of the chains, and then each z of the cuts, gives its cluster."""
        _, chains, cuts = self.rows
        of_cuts = self.on_cuts[cuts.loss_cuts] * cuts.loss_factors
        return np.concatenate((self.on_chains.repeat(chains.lengths), of_cuts))


def multipliers_of(program: Program, duals: Values) -> Multipliers:
    """Keep the rows whose duals are positive, and all cuts."""
    firsts = [program.first_hop, program.first_subtour, program.first_chain, program.first_cut]
    _, on_hops, on_subtours, on_chains, on_cuts = np.split(duals.clip(0), firsts)
    subtours, chains, cuts = program.rows
    if len(on_subtours):
        subtours = subtours.chosen(np.flatnonzero(on_subtours))
    return Multipliers(
        Rows(subtours, chains.chosen(np.flatnonzero(on_chains)), cuts),
        on_subtours[on_subtours > 0],
        on_chains[on_chains > 0],
        on_cuts,
        program.hops[on_hops > 0],
        on_hops[on_hops > 0],
    )


class Proof(NamedTuple):
    multipliers: Multipliers
    frontier: Indices
    above_frontier: Indices
    worths: Values
    """What each orphan's options cost at least."""
    entry_costs: Values
    """What the arcs into each vertex but the root cost at least."""
    penalty: int


def proved_bound(pool: Pool, proof: Proof) -> int:
    """Bound the profit within the pool's current branch."""
    given = proof.multipliers
    edges = np.ones(len(pool.edge_costs), np.bool_) if pool.has_tree else None
    program = full_program(pool, by_orphan(pool.options, proof.frontier), edges, given.rows)
    excesses = program.earnings[len(program.nodes) : program.first_arc] << pool.bits
    np.add.at(excesses, program.link_losses, given.on_losses())
    on_hops = np.zeros(pool.options.hops.used[0], np.int64)
    on_hops[given.hops] = given.on_hops
    multipliers = np.concatenate(
        (
            -proof.worths,
            _carried_forward(program.losses, excesses),
            -proof.entry_costs,
            on_hops[program.hops],
            given.on_subtours,
            given.on_chains,
            given.on_cuts,
        )
    )
    matrix, count = program.matrix, len(program.earnings)
    problem = Problem(
        program.earnings,
        np.ones(count, np.bool_),
        matrix.limits,
        matrix.equations,
        lambda word: matrix.combine(word, count),
    )
    return pool.profit_at_most(certify(problem, multipliers, pool.bits).bound)


@kernel
def _carried_forward(losses: Values, excesses: Values) -> Values:
    """Return the duals of the rows z(v, p) ≤ z(v, p′), which pass on what is given beyond p′."""
    carries, count, carry = np.empty(len(losses), np.int64), 0, 0
    for place in range(len(losses) - 1):
        is_same_cluster = losses[place] >> 32 == losses[place + 1] >> 32
        carries[count] = carry = max(0, carry + excesses[place]) * is_same_cluster
        count += is_same_cluster
    return carries[:count]
