"""Read a program's solution: which options it uses, and what it loses."""

import numpy as np

from ...numeric.arrays import Indices, Values
from ..lp.matrix import Reals, starts_of
from .conflicts import Usage
from .pairs import pack_pairs, unpack_pairs
from .pool import Pool
from .program import Claims, Program, claims_of

USED = 1e-6


def usage_of(pool: Pool, program: Program, own_claims: Claims, solution: Reals) -> Usage:
    fractions, contested_losses = np.split(solution[: program.first_arc], [len(program.nodes)])
    arcs = np.zeros(len(pool.arcs.heads) if pool.has_tree else 0)
    arcs[program.arcs] = solution[program.first_arc :]
    used = fractions > USED
    # One orphan alone claims these clusters, so z adds up its fractions from level to level.
    columns, clusters, levels = (part[used[own_claims.columns]] for part in own_claims)
    order = pack_pairs(clusters, levels).argsort()
    clusters, sums = clusters[order], np.concatenate(([0], fractions[columns[order]].cumsum()))
    own_losses = sums[1:] - sums[clusters.searchsorted(clusters)]

    pairs = np.concatenate((pack_pairs(clusters, levels[order]), program.losses))
    order = pairs.argsort(kind="stable")
    clusters, levels = unpack_pairs(pairs[order])
    starts = starts_of(np.bincount(clusters, minlength=len(pool.clusters.ends)))
    losses = np.concatenate((own_losses, contested_losses))[order]
    return Usage(program.nodes[used], fractions[used], starts, levels, losses, arcs)


def usage_of_choices(pool: Pool, choices: Indices) -> Usage:
    """One option for each orphan, with no more losses than they claim."""
    _, clusters, levels = claims_of(pool.options, choices)
    clusters, levels = unpack_pairs(np.sort(pack_pairs(clusters, levels)))
    starts = starts_of(np.bincount(clusters, minlength=len(pool.clusters.ends)))
    return Usage(choices, np.ones(len(choices)), starts, levels, np.ones(len(levels)), np.zeros(0))


def edge_fractions(usage: Usage) -> Reals:
    return usage.arcs[::2] + usage.arcs[1::2]


def undecided_edges(usage: Usage) -> Values:
    fractions = edge_fractions(usage)
    return np.flatnonzero((fractions > USED) & (fractions < 1 - USED))


def is_fractional(pool: Pool, usage: Usage) -> bool:
    """Tell whether there is something to branch on."""
    return (
        len(undecided_edges(usage)) > 0 if pool.has_tree else len(usage.nodes) > pool.orphan_count
    )
