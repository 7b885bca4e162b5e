"""Find the longer chains that a solution of the linear program breaks.

Two detours that share a lost cluster are in *conflict*: they also join their eldest clusters, which
neither claims. From each cluster w near a conflict, a search for widest paths follows the used
detours through younger clusters. A step from v adds its link's fraction and takes z(v, p) away.
A path that reaches an elder of w with more than z(w, p) left is a broken chain.
"""

from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...jit.compiled import expired, inner, kernel
from ...jit.primitives import filled, grouped, sorted_order
from ...numeric.arrays import Indices
from ..lp.matrix import Reals
from .chains import Chains
from .clusters import NEVER, Clusters
from .options import CLUSTER, FIRST_MEMBER, JOINED, LOST, MEMBER_STOP, ORPHAN, OptionTree


class Usage(NamedTuple):
    """A solution: the options that it uses, grouped by orphan, and its losses."""

    nodes: Indices
    fractions: Reals
    loss_starts: Indices
    """For each cluster, where its levels and values of z start. They rise."""
    loss_levels: Indices
    losses: Reals
    arcs: Reals
    """The fraction of every arc; empty in the plain game."""


class Effort(NamedTuple):
    margin: float
    """By how much a chain must be broken."""
    most_visits: int
    """Clusters in one search."""
    most_links: int
    """In all the chains together."""


class _Search(NamedTuple):
    holder_starts: Indices
    holders: Indices
    """For each cluster, the options that hold it: a place in ``Usage.nodes``, level, orphan."""
    implied: Reals
    """For each cluster, the z that the chains found so far ask for."""
    linked: Reals
    """For each cluster, the fraction of the link to it that is being added up."""
    places: Indices
    """For each cluster, its place in the path search, or -1."""
    reached: Indices
    """Shape (visits, 3): a cluster, the place that it was reached from, and by which orphan."""
    widths: Reals
    nearby: Indices
    gatherings: Indices
    """For each orphan, the last gathering that met it. The last entry counts them."""
    margin: float


@kernel
def broken_chains(
    clusters: Clusters, options: OptionTree, usage: Usage, effort: Effort, budget: Budget
) -> Chains:
    nodes, members, count = options.nodes, options.members, len(clusters.parents)
    total = event_count = 0
    for node in usage.nodes:
        total += nodes[node, MEMBER_STOP] - nodes[node, FIRST_MEMBER]
    held, holdings = filled(total, 0), np.empty((total, 2), np.int32)
    event_levels, event_clusters = np.empty(total, np.int64), filled(total, 0)
    for place in range(len(usage.nodes) - 1, -1, -1):
        node = usage.nodes[place]
        for row in range(nodes[node, FIRST_MEMBER], nodes[node, MEMBER_STOP]):
            total -= 1
            cluster = held[total] = members[row, CLUSTER]
            holdings[total, 0], holdings[total, 1] = place, members[row, JOINED]
            # Groups change only where a detour gains a member, and then it makes a claim.
            if members[row, LOST] != NEVER:
                event_levels[event_count], event_clusters[event_count] = members[row, LOST], cluster
                event_count += 1
    holder_starts, order = grouped(held, count)
    holders = np.empty((len(order), 3), np.int32)
    for slot, holding in enumerate(order):
        holders[slot, 0], holders[slot, 1] = holdings[holding, 0], holdings[holding, 1]
        holders[slot, 2] = nodes[usage.nodes[holdings[holding, 0]], ORPHAN]

    margin, visits, most_links = effort
    search = _Search(
        holder_starts,
        holders,
        np.zeros(count),
        np.zeros(count),
        filled(count, -1),
        np.empty((visits, 3), np.int32),
        np.zeros(visits),
        filled(visits, 0),
        filled(len(clusters.orphans) + 1, 0),
        margin,
    )
    room = most_links + visits
    chains = Chains(filled(room, 0), filled(room + 1, 0), filled(room, 0), filled(room, 0))
    found, seen = 0, filled(count, -1)
    for turn, event in enumerate(sorted_order(event_levels[:event_count])):
        if turn & 255 == 255 and expired(budget):
            break
        level = event_levels[event]
        near = _gather(clusters, options, usage, search, event_clusters[event], level, seen)
        top = 0  # which has no elder to reach, unless the list was cut short
        for cluster in search.nearby[:near]:
            top = max(top, cluster)
        for eldest in search.nearby[:near]:
            if chains.starts[found] < most_links and (eldest < top or near == visits):
                found += _find_chain(clusters, options, usage, search, eldest, level, chains, found)
    levels, starts, end = chains.levels[:found], chains.starts[: found + 1], chains.starts[found]
    return Chains(levels, starts, chains.clusters[:end], chains.orphans[:end])


@inner
def _gather(
    clusters: Clusters,
    options: OptionTree,
    usage: Usage,
    search: _Search,
    start: int,
    level: int,
    seen: Indices,
) -> int:
    """List the clusters that detours join to ``start``, through partly lost ones. Count them."""
    if seen[start] == level:
        return 0
    nodes, members, nearby = options.nodes, options.members, search.nearby
    nearby[0], seen[start], count, done = start, level, 1, 0
    orphan_count, gatherings = 0, search.gatherings
    gatherings[-1] += 1
    while done < count < len(nearby):
        cluster, done = nearby[done], done + 1
        if _loss(usage, cluster, level) < search.margin:
            continue
        for slot in range(search.holder_starts[cluster], search.holder_starts[cluster + 1]):
            if search.holders[slot, 1] > level:
                continue
            node = usage.nodes[search.holders[slot, 0]]
            orphan_count += gatherings[nodes[node, ORPHAN]] != gatherings[-1]
            gatherings[nodes[node, ORPHAN]] = gatherings[-1]
            for row in range(nodes[node, FIRST_MEMBER], nodes[node, MEMBER_STOP]):
                other = members[row, CLUSTER]
                is_member = members[row, JOINED] <= level < clusters.ends[other]
                if is_member and seen[other] != level and count < len(nearby):
                    nearby[count], seen[other] = other, level
                    count += 1
    for cluster in nearby[:count]:
        if _loss(usage, cluster, level) < search.margin:
            seen[cluster] = -1  # other gatherings may border on it too
    return count * (orphan_count > 1 or count == len(nearby))


@inner
def _find_chain(
    clusters: Clusters,
    options: OptionTree,
    usage: Usage,
    search: _Search,
    eldest: int,
    level: int,
    chains: Chains,
    chain: int,
) -> bool:
    """Write the most broken chain that starts at this cluster, if there is one."""
    least = max(_loss(usage, eldest, level), search.implied[eldest]) + search.margin
    if least > 1 or clusters.ends[eldest] == NEVER:
        return False
    reached, widths = search.reached, search.widths
    # Place 0 stands for all elder clusters. A visited place has its width negated.
    reached[0, 1], widths[0] = -1, least
    reached[1, 0], reached[1, 1], widths[1], search.places[eldest] = eldest, -1, 1.0, 1
    count, place = 2, 1
    while place:
        count = _visit(clusters, options, usage, search, place, level, count)
        place = 0
        for other in range(2, count):
            if widths[other] > widths[place]:
                place = other
    for place in range(1, count):
        search.places[reached[place, 0]] = -1
    if reached[0, 1] < 0:
        return False

    length, place = 0, 0
    while place != 1:
        length, place = length + 1, reached[place, 1]
    stop, place = chains.starts[chain] + length, 0
    for link in range(stop - 1, stop - 1 - length, -1):
        chains.orphans[link], place = reached[place, 2], reached[place, 1]
        chains.clusters[link] = reached[place, 0]
    chains.levels[chain], chains.starts[chain + 1] = level, stop
    search.implied[eldest] = widths[0]
    return length > 1


@inner
def _visit(
    clusters: Clusters,
    options: OptionTree,
    usage: Usage,
    search: _Search,
    place: int,
    level: int,
    count: int,
) -> int:
    """Try every link from a reached cluster. Return the new number of places."""
    nodes, members, reached, widths = options.nodes, options.members, search.reached, search.widths
    cluster, width = reached[place, 0], widths[place]
    widths[place] = -width
    spare = 0.0 if place == 1 else width - _loss(usage, cluster, level)
    first, stop = search.holder_starts[cluster], search.holder_starts[cluster + 1]
    while first < stop:  # one orphan's options at a time
        orphan = search.holders[first, 2]
        if place == 1 and search.gatherings[orphan] != search.gatherings[-1]:
            first += 1  # a large cluster has many, and other gatherings have their turn
            continue
        last, to_elders = _add_up_links(options, usage, search, first, stop, level)
        if min(width, spare + to_elders) > widths[0]:
            reached[0, 1], reached[0, 2], widths[0] = place, orphan, min(width, spare + to_elders)
        for slot in range(first, last):
            node = usage.nodes[search.holders[slot, 0]]
            for row in range(nodes[node, FIRST_MEMBER], nodes[node, MEMBER_STOP]):
                other = members[row, CLUSTER]
                fraction, search.linked[other], target = (
                    search.linked[other],
                    0,
                    search.places[other],
                )
                wider = min(width, spare + to_elders + fraction)
                if not fraction or wider <= widths[0] or clusters.ends[other] <= level:
                    continue
                if target < 0 and count < len(widths):
                    target, search.places[other], widths[count], count = count, count, 0, count + 1
                if target >= 0 and 0 <= widths[target] < wider:
                    reached[target, 0], reached[target, 1] = other, place
                    reached[target, 2], widths[target] = orphan, wider
        first = last
    return count


@inner
def _add_up_links(
    options: OptionTree, usage: Usage, search: _Search, first: int, stop: int, level: int
) -> tuple[int, float]:
    """Return where one orphan's holders stop, and their fraction that reaches an elder cluster.

    The rest of their fraction is added to ``linked``, for each of their members.
    """
    nodes, members, eldest = options.nodes, options.members, search.reached[1, 0]
    orphan, to_elders = nodes[usage.nodes[search.holders[first, 0]], ORPHAN], 0.0
    for slot in range(first, stop):
        node, fraction = (
            usage.nodes[search.holders[slot, 0]],
            usage.fractions[search.holders[slot, 0]],
        )
        if nodes[node, ORPHAN] != orphan:
            return slot, to_elders
        if search.holders[slot, 1] > level:
            continue
        for row in range(nodes[node, MEMBER_STOP] - 1, nodes[node, FIRST_MEMBER] - 1, -1):
            if members[row, JOINED] <= level:
                if members[row, CLUSTER] > eldest:
                    to_elders += fraction
                    break
                search.linked[members[row, CLUSTER]] += fraction
    return stop, to_elders


@inner
def _loss(usage: Usage, cluster: int, level: int) -> float:
    loss = 0.0
    for row in range(usage.loss_starts[cluster], usage.loss_starts[cluster + 1]):
        if usage.loss_levels[row] > level:
            break
        loss = usage.losses[row]
    return loss
