"""Find cuts that a solution breaks, by Gaussian elimination modulo a small prime.

Weights on tight rows give a broken cut if each fractional variable's factors add up to a multiple
of the modulus, and the constants do not (Caprara, Fischetti and Letchford, 2000).
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ...budget import Budget
from ...numeric.arrays import Indices, Values
from ..lp.matrix import Reals, stacked
from .arcs import NO_SUBTOURS
from .chains import chain_keys
from .cuts import Cut, Recipe, rounded_down
from .options import ORPHAN
from .pairs import unpack_pairs
from .pool import Pool
from .program import Program, arcs_of_hops

Sum: TypeAlias = dict[int, int]

_MODULI = 2, 3
_TOLERANCE = 1e-6
_CONSTANT = -1


class _Reduced(NamedTuple):
    terms: Sum
    """By variable, and ``_CONSTANT``."""
    weights: Sum
    """By row of the program."""


def broken_cuts(
    pool: Pool, program: Program, solution: Reals, duals: Values, budget: Budget
) -> list[Cut]:
    """Return the shortest few. No row of the program takes part in many of them."""
    rows = _tight_rows(program, solution, duals)
    found = [
        (len(weights), modulus, weights)
        for modulus in _MODULI
        for weights in _cancelling_weights(rows, modulus, pool.tuning.most_rows_per_cut, budget)
    ]
    cuts, uses = [], Counter[int]()
    for _, modulus, weights in sorted(found, key=lambda each: each[:2]):
        if max(map(uses.__getitem__, weights)) < pool.tuning.most_cuts_per_row:
            uses.update(weights.keys())
            cuts.append(_cut_of(pool, program, solution, weights, modulus))
    return [cut for cut in cuts if len(cut.losses) or np.isin(cut.arcs, program.arcs).any()]


def _tight_rows(program: Program, solution: Reals, duals: Values) -> dict[int, Sum]:
    """Write the tight rows over the fractional variables. Those with a dual come first."""
    matrix, rows = program.matrix, program.matrix.term_rows()
    is_fractional = (solution > _TOLERANCE) & (solution < 1 - _TOLERANCE)
    # Successive z of one cluster with the same value count as one variable.
    lost, losses = unpack_pairs(program.losses)[0], solution[len(program.nodes) : program.first_arc]
    is_new = (np.diff(lost, prepend=-1) != 0) | (abs(np.diff(losses, prepend=0)) > _TOLERANCE)
    variables = np.ones(len(solution), np.int64)
    variables[len(program.nodes) : program.first_arc] = is_new
    variables = variables.cumsum()
    variables[~is_fractional] = _CONSTANT

    slacks = matrix.slacks(solution)
    counts = np.bincount(rows, is_fractional[matrix.columns])
    is_useful = matrix.equations.copy()
    is_useful[program.first_hop : program.first_cut] = True
    chosen = np.flatnonzero(is_useful & (slacks < _TOLERANCE) & (counts > 0))
    chosen = chosen[np.lexsort((counts[chosen], duals[chosen] == 0, ~matrix.equations[chosen]))]
    sums = {row: {_CONSTANT: -int(matrix.limits[row])} for row in chosen.tolist()}
    terms = np.isin(rows, chosen) & (solution[matrix.columns] > _TOLERANCE)
    listed = rows[terms], variables[matrix.columns[terms]], matrix.factors[terms]
    for row, variable, factor in zip(*(part.tolist() for part in listed), strict=True):
        sums[row][variable] = sums[row].get(variable, 0) + factor
    return sums


def _cancelling_weights(
    rows: dict[int, Sum], modulus: int, most_rows: int, budget: Budget
) -> Iterator[Sum]:
    pivots: dict[int, _Reduced] = {}
    for row, given in rows.items():
        if budget.expired():
            return
        terms, weights = _added({}, given, 1, modulus), {row: 1}
        while (variable := max(terms, default=_CONSTANT)) in pivots:
            pivot = pivots[variable]
            times = -terms[variable] * pow(pivot.terms[variable], -1, modulus)
            _added(terms, pivot.terms, times, modulus)
            if len(_added(weights, pivot.weights, times, modulus)) > most_rows:
                break
        else:
            if variable != _CONSTANT:
                pivots[variable] = _Reduced(terms, weights)
            elif terms:  # scale them so that the cut is broken by as much as can be
                yield _added({}, weights, pow(terms[_CONSTANT], -1, modulus), modulus)


def _added(total: Sum, other: Sum, times: int, modulus: int) -> Sum:
    for key, factor in other.items():
        if value := (total.get(key, 0) + times * factor) % modulus:
            total[key] = value
        else:
            total.pop(key, None)
    return total


def _cut_of(pool: Pool, program: Program, solution: Reals, weights: Sum, modulus: int) -> Cut:
    """Choose the offsets so that nothing is rounded away at the solution.

    They take the place of the equations, whose weights are not needed.
    """
    rows = np.array(sorted(row for row in weights if row >= program.first_hop), np.int32)
    row_weights = np.array([weights[row] for row in rows.tolist()], np.int64)
    own, columns = program.matrix.chosen(rows).on_own_columns()
    totals, fractions = own.combine(row_weights, len(columns)), solution[columns]
    options, losses, arcs = _stretches(columns, len(program.nodes), program.first_arc)
    of_hops, of_subtours, of_chains = _stretches(rows, program.first_subtour, program.first_chain)
    hops = program.hops[rows[of_hops] - program.first_hop]
    chains = program.rows.chains.chosen(rows[of_chains] - program.first_chain)

    orphans = pool.options.nodes[program.nodes[columns[options]], ORPHAN]
    offsets = _offsets(orphans, totals[options], fractions[options], modulus)
    term_weights = (row_weights[of_chains].repeat(chains.lengths), row_weights[of_hops])
    terms = [
        (weight, offsets.get(orphan, 0), modulus, orphan, hop)
        for weight, orphan, hop in zip(
            np.concatenate(term_weights).tolist(),
            chains.orphans.tolist() + pool.options.hops.orphans[hops].tolist(),
            [-1] * len(chains.orphans) + hops.tolist(),
            strict=True,
        )
    ]

    pairs = program.losses[columns[losses] - len(program.nodes)][::-1]
    covered, is_lost = -totals[losses][::-1], fractions[losses][::-1] > 1 - _TOLERANCE
    lost, factors, cluster_offsets = unpack_pairs(pairs)[0], np.zeros(len(pairs), np.int32), {}
    for cluster in set(lost.tolist()):
        its = lost == cluster
        cluster_offsets[cluster] = offset = int(covered[its & is_lost].sum()) % modulus
        factors[its] = loss_factors(covered[its], offset, modulus)

    subtours, touched, arc_factors, vertex_offsets = NO_SUBTOURS, hops[:0], hops[:0], {}
    if len(rows) > len(chains.levels):
        subtours = program.rows.subtours.chosen(rows[of_subtours] - program.first_subtour)
        heads = pool.arcs.heads[program.arcs[columns[arcs] - program.first_arc]]
        vertex_offsets = _offsets(heads, totals[arcs], fractions[arcs], modulus)
        on_arcs, touched = stacked(arcs_of_hops(pool.options, hops), subtours.rows).on_own_columns()
        sums = on_arcs.combine(row_weights[: of_chains.start], len(touched))
        shifts = np.array(
            [vertex_offsets.get(head, 0) for head in pool.arcs.heads[touched].tolist()]
        )
        arc_factors = rounded_down(sums, shifts, modulus).astype(np.int32)

    limit = int(row_weights @ own.limits)
    offset_sum = sum(sum(each.values()) for each in (offsets, cluster_offsets, vertex_offsets))
    names = np.concatenate((hops, subtours.keys, chain_keys(chains)), dtype=np.int64) * row_weights
    return Cut(
        chains,
        np.array(terms, np.int32).reshape(-1, 5),
        pairs[factors > 0],
        factors[factors > 0],
        touched[arc_factors != 0],
        arc_factors[arc_factors != 0],
        rounded_down(limit, offset_sum, modulus),
        hash((modulus, *names.tolist(), *terms, *factors.tolist(), *arc_factors.tolist())),
        Recipe(
            modulus, cluster_offsets, vertex_offsets, subtours, row_weights[of_subtours].tolist()
        ),
    )


def loss_factors(covered: Values, offset: int, modulus: int) -> Values:
    """Round the weights that one cluster's z cover, given from its highest level down.

    A cluster that is lost from some level on covers all weights down to there. So each z takes
    what the rounded sum has grown by.
    """
    return np.diff(-rounded_down(-covered.cumsum(), offset, modulus), prepend=0)


def _stretches(rising: Indices, first: int, second: int) -> tuple[slice, slice, slice]:
    """Split rising numbers into those below ``first``, those below ``second`` and the rest."""
    one, two = rising.searchsorted([first, second]).tolist()
    return slice(one), slice(one, two), slice(two, None)


def _offsets(choosers: Indices, totals: Values, fractions: Reals, modulus: int) -> dict[int, int]:
    used = fractions > _TOLERANCE
    return dict(zip(choosers[used].tolist(), (-totals[used] % modulus).tolist(), strict=True))
