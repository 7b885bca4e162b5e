"""Rounded sums of rows, which cut off odd cycles of shared claims. They are Chvátal–Gomory cuts.

Add up some chains, hops and subtours with whole weights. In a whole solution each orphan has one
option, each cluster one level from which it is lost, and each vertex one entering arc. If each of
these choices adds a to the sum, that says Σ a ≤ b. Give each chooser an offset β below a modulus k:

    Σ ⌊(a + β) / k⌋  ≤  ⌊(b + Σ β) / k⌋,

because the left side is whole, and at most (b + Σ β) / k. So one cut serves all options, also those
not listed yet. Many such cycles lie far apart, and cuts settle them together, where a search would
have to try their combinations.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...jit.compiled import inner, kernel
from ...jit.primitives import filled
from ...numeric.arrays import Indices, Values
from ..lp.matrix import Matrix, at_most, starts_of
from .arcs import Subtours
from .chains import NO_CHAINS, Chains, joined, serves
from .options import CLUSTER, FIRST_MEMBER, MEMBER_STOP, OptionTree, row_of, takes_hop
from .pairs import pack_pairs

# A *term* is a link or a hop, which one orphan's options may serve. These are its columns.
WEIGHT, OFFSET, MODULUS, TERM_ORPHAN, TERM_HOP, TERM_ROW, CHAIN, LINK = range(8)

_Whole = TypeVar("_Whole", int, Values)


def rounded_down(weight: _Whole, offset: _Whole | int, modulus: int) -> _Whole:
    """Return the factor in a cut of a choice that adds ``weight`` to the sum."""
    return (weight + offset) // modulus


_rounded_down = inner(rounded_down)


class Recipe(NamedTuple):
    """What else a certificate must say of a cut."""

    modulus: int
    cluster_offsets: dict[int, int]
    vertex_offsets: dict[int, int]
    subtours: Subtours
    subtour_weights: list[int]


class Cut(NamedTuple):
    chains: Chains
    terms: Indices
    """The columns up to ``TERM_HOP``. The chains' links come first, with -1 for the hop."""
    losses: Values
    """Each z that it has, as a packed cluster and level."""
    loss_factors: Indices
    arcs: Indices
    arc_factors: Indices
    limit: int
    key: int
    recipe: Recipe


class Cuts(NamedTuple):
    """Several cuts, in one set of arrays."""

    each: Sequence[Cut]
    chains: Chains
    terms: Indices
    """With the cut's number as ``TERM_ROW``."""
    losses: Values
    loss_factors: Indices
    loss_cuts: Indices
    arc_rows: Matrix
    """Each cut's factors on all arcs, and its limit."""
    keys: Values

    @property
    def limits(self) -> Indices:
        return self.arc_rows.limits


_NONE = np.zeros(0, np.int32)
_NO_CUT = NO_CHAINS, np.zeros((0, TERM_ROW), np.int32), np.zeros(0, np.int64), *[_NONE] * 3, 0, 0, 0


def packed(cuts: Sequence[Cut]) -> Cuts:
    chains, terms, losses, loss_factors, arcs, arc_factors, limits, keys, _ = zip(
        _NO_CUT, *cuts, strict=True
    )
    numbers = np.arange(-1, len(cuts), dtype=np.int32)
    arc_starts = starts_of(np.array([len(each) for each in arcs[1:]], np.int32))
    return Cuts(
        cuts,
        joined(*chains),
        np.column_stack((np.concatenate(terms), numbers.repeat([len(each) for each in terms]))),
        np.concatenate(losses),
        np.concatenate(loss_factors),
        numbers.repeat([len(each) for each in losses]),
        at_most(
            arc_starts,
            np.concatenate(arcs),
            np.concatenate(arc_factors),
            np.array(limits[1:], np.int32),
        ),
        np.array(keys[1:], np.int64),
    )


class Terms(NamedTuple):
    """Terms by orphan. Those of one row stand together, and only the last has its modulus."""

    chains: Chains
    starts: Indices
    table: Indices


def terms_by_orphan(chains: Chains, terms: Indices, kept: Values, orphan_count: int) -> Terms:
    """``terms`` has the chains' links in their order. Only the rows ``kept`` of it are taken."""
    table = np.zeros((len(terms), LINK + 1), np.int32)
    table[:, :CHAIN], links = terms, np.flatnonzero(terms[:, TERM_HOP] < 0)
    table[links, CHAIN] = np.arange(len(chains.levels)).repeat(chains.lengths)
    table[links, LINK] = np.arange(len(links))
    groups = pack_pairs(terms[kept, TERM_ORPHAN], terms[kept, TERM_ROW])
    order = groups.argsort()
    table = table[kept[order]]
    table[:-1, MODULUS] *= np.diff(groups[order]) != 0
    starts = starts_of(np.bincount(table[:, TERM_ORPHAN], minlength=orphan_count))
    return Terms(chains, starts, table)


@inner
def member_bits(options: OptionTree, node: int) -> int:
    """Return a bit for each member, to rule most links out at once."""
    bits = 0
    for row in range(options.nodes[node, FIRST_MEMBER], options.nodes[node, MEMBER_STOP]):
        bits |= 1 << (options.members[row, CLUSTER] & 63)
    return bits


@inner
def factor_in_row(
    options: OptionTree, node: int, bits: int, terms: Terms, first: int
) -> tuple[int, int]:
    """Return an option's factor in the row whose terms start at ``first``, and its last term."""
    table, last, served = terms.table, first, 0
    while not table[last, MODULUS]:
        last += 1
    for term in range(first, last + 1):
        if table[term, TERM_HOP] >= 0:
            served += table[term, WEIGHT] * takes_hop(options, node, table[term, TERM_HOP])
        else:
            chain, link = table[term, CHAIN], table[term, LINK]
            cluster = terms.chains.clusters[link]
            member = row_of(options, node, cluster) if bits >> (cluster & 63) & 1 else -1
            if member >= 0 and serves(options, node, member, terms.chains, chain, link):
                served += table[term, WEIGHT]
    return (_rounded_down(served, table[last, OFFSET], table[last, MODULUS]) if served else 0), last


@kernel
def option_factors(
    options: OptionTree, nodes: Indices, node_starts: Indices, terms: Terms
) -> tuple[Indices, Indices, Indices]:
    """Return the row, the column and the factor of each nonzero that ``nodes`` have."""
    room, count = 1, 0
    for orphan in range(len(node_starts) - 1):
        own = terms.starts[orphan + 1] - terms.starts[orphan]
        room += own * (node_starts[orphan + 1] - node_starts[orphan])
    rows, columns, factors = np.empty(room, np.int32), np.empty(room, np.int32), filled(room, 0)
    for orphan in range(len(node_starts) - 1):
        for column in range(node_starts[orphan], node_starts[orphan + 1]):
            term, bits = terms.starts[orphan], member_bits(options, nodes[column])
            while term < terms.starts[orphan + 1]:
                factors[count], last = factor_in_row(options, nodes[column], bits, terms, term)
                rows[count], columns[count] = terms.table[last, TERM_ROW], column
                count, term = count + (factors[count] != 0), last + 1
    return rows[:count], columns[:count], factors[:count]
