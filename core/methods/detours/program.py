"""The linear program over some options, arcs and rows. It maximises minus the loss.

Its columns are the options' fractions f, then z(v, p) wherever a chain has a link, then the arcs.
z(v, p) costs the interval from p to the cluster's next such level, or to its end. Its rows are

    Σ f = 1               for each orphan,
    z(v, p) ≤ z(v, p′)    for each two successive levels of a cluster,
    Σ arcs = 1            into each vertex but the root,
    Σ f ≤ Σ arcs          for each hop, over the options that take it and the arcs of its edges,

the subtours, the chains and the cuts. The plain game has no arcs, hops or subtours.
"""

from typing import NamedTuple

import numpy as np

from ...numeric.arrays import Flags, Indices, Values
from ..lp.grouping import by_label
from ..lp.matrix import Matrix, at_most, stacked, starts_of
from .arcs import NO_SUBTOURS, Subtours, both_arcs
from .chains import NO_CHAINS, Chains, chain_keys, joined, single_links, write_chains
from .clusters import NEVER
from .cuts import Cuts, option_factors, packed, terms_by_orphan
from .options import CLUSTER, FIRST_MEMBER, HOP, LOST, MEMBER_STOP, ORPHAN, PARENT, OptionTree
from .pairs import distinct, pack_pairs, unpack_pairs
from .pool import Pool

_NONE = np.zeros(0, np.int32)


class Claims(NamedTuple):
    columns: Indices
    clusters: Indices
    levels: Indices


class Rows(NamedTuple):
    """The rows that a program is given. The others follow from its columns."""

    subtours: Subtours = NO_SUBTOURS
    chains: Chains = NO_CHAINS
    cuts: Cuts = packed([])


class Program(NamedTuple):
    nodes: Indices
    """The options, grouped by orphan."""
    node_starts: Indices
    losses: Values
    """Each z as a packed cluster and level, in rising order."""
    link_losses: Values
    """Which z each link of the chains has, and then each term of the cuts."""
    arcs: Indices
    hops: Indices
    rows: Rows
    earnings: Values
    matrix: Matrix

    @property
    def first_arc(self) -> int:
        return len(self.nodes) + len(self.losses)

    @property
    def first_hop(self) -> int:
        return self.first_subtour - len(self.hops)

    @property
    def first_subtour(self) -> int:
        return self.first_chain - len(self.rows.subtours.keys)

    @property
    def first_chain(self) -> int:
        return self.first_cut - len(self.rows.chains.levels)

    @property
    def first_cut(self) -> int:
        return len(self.matrix.limits) - len(self.rows.cuts.keys)


class _Nonzeros(NamedTuple):
    rows: Indices
    columns: Indices
    factors: Indices


def by_orphan(options: OptionTree, nodes: Indices) -> Indices:
    return unpack_pairs(distinct(pack_pairs(options.nodes[nodes, ORPHAN], nodes)))[1]


def claims_of(options: OptionTree, nodes: Indices) -> Claims:
    firsts = options.nodes[nodes, FIRST_MEMBER]
    lengths = options.nodes[nodes, MEMBER_STOP] - firsts
    columns = np.arange(len(nodes), dtype=np.int32).repeat(lengths)
    rows = np.arange(len(columns)) + (firsts - starts_of(lengths)[:-1])[columns]
    members = options.members.take(rows, axis=0)
    claimed = np.flatnonzero(members[:, LOST] != NEVER)
    return Claims(columns[claimed], members[claimed, CLUSTER], members[claimed, LOST])


def hops_of(options: OptionTree, nodes: Indices) -> tuple[Indices, Indices]:
    """List each hop that these options take, after the option's place in ``nodes``."""
    places, found = np.arange(len(nodes), dtype=np.int32), [(_NONE, _NONE)]
    while len(nodes):
        hops, parents = options.nodes[nodes, HOP], options.nodes[nodes, PARENT]
        found.append((places[hops >= 0], hops[hops >= 0]))
        places, nodes = places[parents >= 0], parents[parents >= 0]
    return np.concatenate([each for each, _ in found]), np.concatenate([each for _, each in found])


def full_program(pool: Pool, nodes: Indices, edges: Flags | None, rows: Rows) -> Program:
    """Write the program of just these options, these edges' arcs and these rows."""
    clusters, options, orphan_count = pool.clusters, pool.options, pool.orphan_count
    subtours, chains, cuts = rows
    node_starts = starts_of(np.bincount(options.nodes[nodes, ORPHAN], minlength=orphan_count))
    pairs = np.concatenate((pack_pairs(chains.clusters, chains.link_levels()), cuts.losses))
    losses, link_losses = np.unique(pairs, return_inverse=True)
    lost, levels = unpack_pairs(losses)
    goes_on = np.flatnonzero(lost[1:] == lost[:-1])
    stops = clusters.ends[lost]
    stops[goes_on] = levels[goes_on + 1]
    earnings = np.concatenate(
        (np.zeros(len(nodes), np.int64), clusters.values[levels] - clusters.values[stops])
    )
    bought = np.flatnonzero(nodes < orphan_count)
    earnings[bought] = -pool.purchases[nodes[bought]]

    parts = [
        _exactly_one(node_starts, np.arange(len(nodes), dtype=np.int32)),
        at_most(
            np.arange(0, 2 * len(goes_on) + 1, 2, dtype=np.int32),
            (len(nodes) + goes_on[:, None] + [0, 1]).ravel().astype(np.int32),
            np.tile(np.array([1, -1], np.int32), len(goes_on)),
        ),
    ]
    of_chains, of_cuts = np.split((len(nodes) + link_losses).astype(np.int32), [chains.starts[-1]])
    arcs, hops, in_cuts = _NONE, _NONE, [_Nonzeros(cuts.loss_cuts, of_cuts, -cuts.loss_factors)]
    if edges is not None:
        heads, by_head = pool.arcs.heads, pool.arcs.by_head
        arcs = by_head[edges[by_head >> 1] & (heads[by_head] != pool.arcs.root)]
        columns = np.full(len(heads), -1, np.int32)
        columns[arcs] = len(earnings) + np.arange(len(arcs))
        earnings = np.concatenate((earnings, -pool.edge_costs[arcs >> 1]))
        entering = np.delete(np.bincount(heads[arcs], minlength=orphan_count + 1), pool.arcs.root)
        hops, hop_rows = _hop_rows(options, nodes, columns)
        parts += _exactly_one(starts_of(entering), columns[arcs]), hop_rows
        parts.append(_gathered(subtours.rows.limits, _on_columns(subtours.rows, columns)))
        in_cuts.append(_on_columns(cuts.arc_rows, columns))
    parts.append(at_most(*write_chains(options, nodes, node_starts, chains, of_chains)))
    if len(cuts.keys):
        terms = terms_by_orphan(cuts.chains, cuts.terms, np.arange(len(cuts.terms)), orphan_count)
        of_options = _Nonzeros(*option_factors(options, nodes, node_starts, terms))
        parts.append(_gathered(cuts.limits, of_options, *in_cuts))
    matrix = stacked(*parts)
    return Program(nodes, node_starts, losses, link_losses, arcs, hops, rows, earnings, matrix)


def compact_program(
    pool: Pool, nodes: Indices, edges: Flags | None, rows: Rows
) -> tuple[Program, Claims]:
    """Add a chain for each contested claim. The others are returned, and count as plain costs."""
    clusters, options = pool.clusters, pool.options
    claims = claims_of(options, nodes)
    claimants = options.nodes[nodes, ORPHAN][claims.columns]
    some_claimant = np.empty_like(clusters.parents)
    some_claimant[claims.clusters] = claimants
    is_contested = np.zeros(len(some_claimant), np.bool_)
    is_contested[claims.clusters[some_claimant[claims.clusters] != claimants]] = True
    is_contested[rows.chains.clusters] = is_contested[unpack_pairs(rows.cuts.losses)[0]] = True
    contested = is_contested[claims.clusters]

    links = single_links(claims.levels[contested], claims.clusters[contested], claimants[contested])
    links = links.chosen(np.sort(np.unique(chain_keys(links), return_index=True)[1]))
    program = full_program(pool, nodes, edges, rows._replace(chains=joined(links, rows.chains)))
    own = Claims(*(part[~contested] for part in claims))
    costs = clusters.values[clusters.ends[own.clusters]] - clusters.values[own.levels]
    np.subtract.at(program.earnings, own.columns, costs)
    return program, own


def arcs_of_hops(options: OptionTree, hops: Indices) -> Matrix:
    """Return the hops' rows without their options, over all arcs."""
    starts, edges = options.hops.edges_of(hops)
    return at_most(2 * starts, both_arcs(edges), np.full(2 * len(edges), -1, np.int32))


def _hop_rows(options: OptionTree, nodes: Indices, columns: Indices) -> tuple[Indices, Matrix]:
    takers, taken = hops_of(options, nodes)
    hops, rows = np.unique(taken, return_inverse=True)
    of_options = _Nonzeros(rows.astype(np.int32), takers, np.ones_like(takers))
    of_arcs = arcs_of_hops(options, hops)
    return hops, _gathered(of_arcs.limits, of_options, _on_columns(of_arcs, columns))


def _on_columns(rows: Matrix, columns: Indices) -> _Nonzeros:
    """Renumber the arcs, and leave out those that have no column."""
    own = columns[rows.columns]
    kept = np.flatnonzero(own >= 0)
    return _Nonzeros(rows.term_rows()[kept], own[kept], rows.factors[kept])


def _gathered(limits: Indices, *parts: _Nonzeros) -> Matrix:
    rows, columns, factors = map(np.concatenate, zip(*parts, strict=True))
    starts, order = by_label(rows, len(limits))
    return at_most(starts, columns[order], factors[order], limits)


def _exactly_one(starts: Indices, columns: Indices) -> Matrix:
    ones = np.ones(len(starts) - 1, np.int32)
    return Matrix(starts, columns, np.ones_like(columns), ones, ones.astype(np.bool_))
