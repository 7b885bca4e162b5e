"""Chains: the inequalities that tie the orphans' options to the clusters' losses.

Let z(v, p) = 1 if cluster v is joined at level p to an elder one. A chain has a level p and links
(v₀, r₀), (v₁, r₁), … of distinct clusters and any orphans, where v₀ is the eldest. An option of rᵢ
*serves* link i if, at p, it joins vᵢ to a later cluster of the chain, or to one elder than v₀. Then

    Σᵢ (the fractions of the options that serve link i)  ≤  Σᵢ z(vᵢ, p).

Proof. Give each served link an arc from vᵢ to the cluster that it is joined to, with all elders of
v₀ taken as one. The arcs form a forest. A tree of q arcs lies within one group, or among groups
that each hold an elder of v₀, so it holds q lost clusters of the chain.

A chain of one link says that a claimed cluster is lost.
"""

from typing import NamedTuple

import numpy as np

from ...jit.compiled import inner, kernel
from ...jit.primitives import filled, grouped
from ...numeric.arrays import Indices, Values
from ..lp.matrix import ranges, starts_of
from .options import CLUSTER, FIRST_MEMBER, JOINED, LOST, MEMBER_STOP, OptionTree
from .pairs import mixed, pack_pairs


class Chains(NamedTuple):
    levels: Indices
    starts: Indices
    clusters: Indices
    orphans: Indices

    @property
    def lengths(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    def link_levels(self) -> Indices:
        return self.levels.repeat(self.lengths)

    def chosen(self, which: Indices | Values) -> "Chains":
        starts, links = ranges(self.starts, which)
        return Chains(self.levels[which], starts, self.clusters[links], self.orphans[links])


def single_links(levels: Indices, clusters: Indices, orphans: Indices) -> Chains:
    return Chains(levels, np.arange(len(levels) + 1, dtype=np.int32), clusters, orphans)


NO_CHAINS = single_links(*np.zeros((3, 0), np.int32))


def joined(*parts: Chains) -> Chains:
    levels, _, clusters, orphans = map(np.concatenate, zip(*parts, strict=True))
    starts = starts_of(np.concatenate([part.lengths for part in parts]))
    return Chains(levels, starts, clusters, orphans)


def chain_keys(chains: Chains) -> Values:
    """Hash each chain. Two that collide cost a row or a warm start, and never a wrong bound."""
    if not len(chains.levels):
        return np.zeros(0, np.int64)
    places = np.arange(len(chains.clusters)) - chains.starts[:-1].repeat(chains.lengths)
    losses = mixed(pack_pairs(chains.clusters, chains.link_levels()))
    return np.add.reduceat(mixed(losses + pack_pairs(chains.orphans, places)), chains.starts[:-1])


@inner
def serves(options: OptionTree, node: int, row: int, chains: Chains, chain: int, link: int) -> bool:
    """``row`` is where the link's cluster stands among the option's members."""
    level, members = chains.levels[chain], options.members
    if members[row, JOINED] > level:
        return False
    if link == chains.starts[chain] and members[row, LOST] <= level:
        return True
    if chains.starts[chain + 1] - chains.starts[chain] == 1:
        return False
    eldest = chains.clusters[chains.starts[chain]]
    for other in range(options.nodes[node, FIRST_MEMBER], options.nodes[node, MEMBER_STOP]):
        if members[other, JOINED] <= level:
            if members[other, CLUSTER] > eldest:
                return True
            for later in range(link + 1, chains.starts[chain + 1]):
                if chains.clusters[later] == members[other, CLUSTER]:
                    return True
    return False


@kernel
def write_chains(
    options: OptionTree, nodes: Indices, node_starts: Indices, chains: Chains, losses: Indices
) -> tuple[Indices, Indices, Indices]:
    """Return compressed rows, whose first columns are ``nodes``.

    Those are grouped by orphan, from ``node_starts``. ``losses`` has the column of each link's z.
    """
    chain_count, link_chains = len(chains.levels), filled(len(losses), 0)
    starts = filled(chain_count + 1, 0)
    for chain in range(chain_count):
        starts[chain] = chains.starts[chain + 1] - chains.starts[chain]
        for link in range(chains.starts[chain], chains.starts[chain + 1]):
            link_chains[link] = chain
    link_starts, links = grouped(chains.orphans, len(node_starts) - 1)
    first_links, next_links = filled(len(options.marks), -1), filled(len(losses), -1)
    last_columns, columns, factors = filled(chain_count, -1), filled(0, 0), filled(0, 0)
    for is_writing in range(2):  # count each row's terms, then fill it from its end
        for orphan in range(len(node_starts) - 1):
            own = links[link_starts[orphan] : link_starts[orphan + 1]]
            for link in own:
                cluster = chains.clusters[link]
                next_links[link], first_links[cluster] = first_links[cluster], link
            for column in range(node_starts[orphan], node_starts[orphan + 1]):
                node = nodes[column]
                for row in range(
                    options.nodes[node, FIRST_MEMBER], options.nodes[node, MEMBER_STOP]
                ):
                    link = first_links[options.members[row, CLUSTER]]
                    while link >= 0:
                        chain = link_chains[link]
                        if serves(options, node, row, chains, chain, link):
                            if last_columns[chain] != column:
                                last_columns[chain] = column
                                starts[chain] += 1 - 2 * is_writing
                            if is_writing:
                                columns[starts[chain]] = column
                                factors[starts[chain]] += 1
                        link = next_links[link]
            for link in own:
                first_links[chains.clusters[link]] = -1
        if not is_writing:
            for chain in range(chain_count):
                starts[chain + 1] += starts[chain]
                last_columns[chain] = -1
            columns, factors = filled(starts[-1], 0), filled(starts[-1], 0)
    for link, chain in enumerate(link_chains):
        starts[chain] -= 1
        columns[starts[chain]], factors[starts[chain]] = losses[link], -1
    return starts, columns, factors
