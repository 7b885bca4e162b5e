"""Each orphan's options, as a tree that grows on demand.

The follower buys the orphan, or we sell a *detour*: a blue path between its two clusters. An *open*
option is a stub from each of the two, and stands for all the ways to finish them. Its children
lengthen the stub that ends in the smaller cluster, by one edge each.

With operating costs, the *direct* option stands in for the purchase, and a path with a chord or
with more clusters may still be the cheaper one. So no option is dropped.

An option's *members* are the clusters that it joins, youngest first, each from some level on. They
are the clusters of its path, then those that these end in, until only one is left. A member is
*lost* from the level on at which an elder one has joined too: that is the option's *claim*.
"""

from typing import NamedTuple

import numpy as np

from ...jit.compiled import inner, kernel
from ...numeric.arrays import Indices
from .clusters import NEVER, ClusterRanges, Clusters, name_at_level, name_at_step, span
from .hops import Hops, has_room, hop_of_bundle, with_room

# The columns of ``OptionTree.nodes``.
ORPHAN, PARENT, STATE = range(3)
TIP, OTHER_TIP = 3, 4  # the clusters in which the stubs end, the newer one first
EDGE, CLOSING_EDGE = 5, 6  # into the newer tip, and between the tips of a whole detour
FIRST_CHILD, CHILD_STOP, FIRST_MEMBER, MEMBER_STOP = range(7, 11)
SIGNATURE = 11  # a bit for each cluster of the path, to rule most subsets out at once
NEXT_WHOLE = 12  # lists an orphan's whole detours, starting from its purchase
FORBIDDEN = 13  # positive while a branch of the search rules the node out
HOP = 14  # into the newer tip, or -1 in the plain game
EXTENDED_TIP = 15
NODE_FIELDS = 16

OPEN, EXTENDED, WHOLE, BOUGHT = range(4)

# The columns of ``OptionTree.members``.
CLUSTER, JOINED, LOST = range(3)

NO_ROOM, TOO_MUCH_WORK = -1, -2
_WORK_PER_CHILD = 10  # in edges scanned
_MOST_NEW_MEMBERS = 64  # two lines of heirs, each of which doubles in size at every step


class OptionTree(NamedTuple):
    """Of r orphans, node i buys orphan i, and node r + i is the root of its detours."""

    nodes: Indices
    members: Indices
    used: Indices
    """The number of nodes, and that of members."""
    marks: Indices
    """For each cluster, the last node whose extension has ruled it out."""
    hops: Hops


def first_options(clusters: Clusters, hops: Hops, room: int) -> OptionTree:
    count = len(clusters.orphans)
    nodes = np.empty((2 * count + room, NODE_FIELDS), np.int32)
    members = np.empty((count + 8 * room, 3), np.int32)
    used, marks = np.array([2 * count, count], np.int32), np.zeros_like(clusters.parents)
    options = OptionTree(nodes, members, used, marks, hops)
    _plant(clusters, options)
    return options


def table_bytes(options: OptionTree) -> int:
    return options.nodes.nbytes + options.members.nbytes + options.hops.nbytes


def enlarged(options: OptionTree, factor: float) -> OptionTree:
    """Return a copy with more room. The members' table grows at least as fast as it has filled."""
    node_count, member_count = options.used.tolist()
    room = int(factor * len(options.nodes))
    member_room = max(int(factor * len(options.members)), room * member_count // node_count)
    nodes, members = np.empty((room, NODE_FIELDS), np.int32), np.empty((member_room, 3), np.int32)
    nodes[:node_count] = options.nodes[:node_count]
    members[:member_count] = options.members[:member_count]
    hops = options.hops
    hops = with_room(hops, int(factor * len(hops.orphans)), int(factor * len(hops.edges)))
    return options._replace(nodes=nodes, members=members, hops=hops)


@kernel
def _plant(clusters: Clusters, options: OptionTree) -> None:
    nodes, members, count = options.nodes, options.members, len(clusters.orphans)
    for orphan, step in enumerate(clusters.orphans):
        root = count + orphan
        for field in range(NODE_FIELDS):
            nodes[orphan, field] = nodes[root, field] = -1
        nodes[orphan, ORPHAN] = nodes[root, ORPHAN] = orphan
        nodes[orphan, STATE], nodes[root, STATE], nodes[root, SIGNATURE] = BOUGHT, OPEN, 0
        if options.hops.used[0]:
            nodes[orphan, HOP] = orphan
        nodes[root, TIP], nodes[root, OTHER_TIP] = step, clusters.parents[step]
        nodes[root, FIRST_MEMBER], nodes[root, MEMBER_STOP] = orphan, orphan + 1
        members[orphan, CLUSTER] = clusters.heirs[step]
        members[orphan, JOINED], members[orphan, LOST] = clusters.ends[step], NEVER


@kernel
def forbid(options: OptionTree, forbidden: Indices) -> None:
    """Rule out these nodes and all below them, and no others."""
    nodes = options.nodes
    for node in range(options.used[0]):
        nodes[node, FORBIDDEN] = 0
    for node in forbidden:
        nodes[node, FORBIDDEN] = 1
    for node in range(options.used[0]):
        if nodes[node, PARENT] >= 0:
            nodes[node, FORBIDDEN] |= nodes[nodes[node, PARENT], FORBIDDEN]


@inner
def extend(
    clusters: Clusters, ranges: ClusterRanges, options: OptionTree, node: int, most_work: int
) -> int:
    """Give an open option its children, or find it whole. Return the work, or why not."""
    nodes, has_hops = options.nodes, options.hops.used[0] > 0
    orphan = nodes[node, ORPHAN]
    step = clusters.orphans[orphan]
    level = clusters.ends[step]
    if _is_dominated(options, node, level):
        nodes[node, STATE] = EXTENDED
        return 1
    other, (first, stop) = nodes[node, OTHER_TIP], span(ranges, nodes[node, TIP], step)
    other_first, other_stop = span(ranges, other, step)
    if _degree(ranges, first, stop) > _degree(ranges, other_first, other_stop):
        other, first, stop, other_first, other_stop = (
            nodes[node, TIP], other_first, other_stop, first, stop
        )  # fmt: skip
    work, leaving = 1 + ranges.edge_starts[stop] - ranges.edge_starts[first], 0
    if work > most_work:
        return TOO_MUCH_WORK
    for slot in range(ranges.edge_starts[first], ranges.edge_starts[stop]):
        place = ranges.neighbours[slot, 0]
        if other_first <= place < other_stop and not has_hops:
            nodes[node, STATE], nodes[node, CLOSING_EDGE] = WHOLE, ranges.neighbours[slot, 1]
            nodes[node, NEXT_WHOLE], nodes[orphan, NEXT_WHOLE] = nodes[orphan, NEXT_WHOLE], node
            return int(work)
        leaving += not first <= place < stop
    most_members = nodes[node, MEMBER_STOP] - nodes[node, FIRST_MEMBER] + _MOST_NEW_MEMBERS
    if options.used[0] + leaving > len(nodes):
        return NO_ROOM
    if options.used[1] + leaving * most_members > len(options.members):
        return NO_ROOM
    if has_hops and not has_room(options.hops, leaving):
        return NO_ROOM

    nodes[node, STATE], nodes[node, FIRST_CHILD] = EXTENDED, options.used[0]
    nodes[node, EXTENDED_TIP] = nodes[node, TIP] + nodes[node, OTHER_TIP] - other
    if has_hops:
        _add_every_hop(clusters, ranges, options, node, other, first, stop)
    else:
        _add_chordless(clusters, ranges, options, node, other, first, stop)
    nodes[node, CHILD_STOP] = options.used[0]
    return int(work + _WORK_PER_CHILD * (nodes[node, CHILD_STOP] - nodes[node, FIRST_CHILD]))


@inner
def _add_chordless(
    clusters: Clusters,
    ranges: ClusterRanges,
    options: OptionTree,
    node: int,
    other: int,
    first: int,
    stop: int,
) -> None:
    """A path with a chord is never needed, so no child repeats a sibling of an ancestor."""
    nodes, marks = options.nodes, options.marks
    step = clusters.orphans[nodes[node, ORPHAN]]
    marks[step] = marks[clusters.parents[step]] = node
    ancestor = nodes[node, PARENT]
    while ancestor >= 0:
        for sibling in range(nodes[ancestor, FIRST_CHILD], nodes[ancestor, CHILD_STOP]):
            marks[nodes[sibling, TIP]] = node
        ancestor = nodes[ancestor, PARENT]
    for slot in range(ranges.edge_starts[first], ranges.edge_starts[stop]):
        place = ranges.neighbours[slot, 0]
        if first <= place < stop:
            continue
        tip = name_at_step(clusters, ranges.names[place], step)
        if marks[tip] != node:
            marks[tip] = node
            _add_child(clusters, options, node, tip, other, ranges.neighbours[slot, 1])


@inner
def _add_every_hop(
    clusters: Clusters,
    ranges: ClusterRanges,
    options: OptionTree,
    node: int,
    other: int,
    first: int,
    stop: int,
) -> None:
    """A hop to the other tip makes a whole detour, except at the root, where it is direct."""
    nodes, marks, hops = options.nodes, options.marks, options.hops
    orphan, ancestor = nodes[node, ORPHAN], node
    step = clusters.orphans[orphan]
    while ancestor >= 0:
        marks[nodes[ancestor, TIP]] = marks[nodes[ancestor, OTHER_TIP]] = node
        ancestor = nodes[ancestor, PARENT]
    if nodes[node, PARENT] >= 0:
        marks[other] = 0
    price = clusters.values[clusters.ends[step]]
    for slot in range(ranges.edge_starts[first], ranges.edge_starts[stop]):
        place, edge = ranges.neighbours[slot, 0], ranges.neighbours[slot, 1]
        if first <= place < stop or hops.operating[edge] >= price:
            continue
        tip = name_at_step(clusters, ranges.names[place], step)
        if marks[tip] != node:
            if hops.bundles[tip] < 0:
                _add_child(clusters, options, node, tip, other, edge)
            hops.bundled[edge], hops.bundles[tip] = hops.bundles[tip], edge
    for child in range(nodes[node, FIRST_CHILD], options.used[0]):
        nodes[child, HOP] = hop_of_bundle(hops, nodes[child, TIP], orphan)
        if nodes[child, TIP] == other:
            nodes[child, STATE] = WHOLE


@inner
def _degree(ranges: ClusterRanges, first: int, stop: int) -> int:
    """Estimate how many edges leave a range of places, if a tree of them lies inside."""
    return int(ranges.edge_starts[stop] - ranges.edge_starts[first] - (stop - first))


@inner
def _add_child(
    clusters: Clusters, options: OptionTree, parent: int, tip: int, other_tip: int, edge: int
) -> None:
    nodes, child = options.nodes, options.used[0]
    orphan = nodes[parent, ORPHAN]
    level = clusters.ends[clusters.orphans[orphan]]
    newcomer = name_at_level(clusters, tip, level)
    for field in range(NODE_FIELDS):
        nodes[child, field] = -1
    nodes[child, ORPHAN], nodes[child, PARENT], nodes[child, STATE] = orphan, parent, OPEN
    nodes[child, TIP], nodes[child, OTHER_TIP], nodes[child, EDGE] = tip, other_tip, edge
    nodes[child, SIGNATURE] = nodes[parent, SIGNATURE]
    if newcomer != clusters.heirs[clusters.orphans[orphan]]:
        nodes[child, SIGNATURE] |= 1 << newcomer % 31
    nodes[child, FIRST_MEMBER] = options.used[1]
    nodes[child, MEMBER_STOP] = _join(clusters, options, parent, newcomer, level)
    if not _is_dominated(options, child, level):
        options.used[0], options.used[1] = child + 1, nodes[child, MEMBER_STOP]


@inner
def _join(clusters: Clusters, options: OptionTree, parent: int, newcomer: int, level: int) -> int:
    """Merge the newcomer's line of heirs into the parent's members. Return where the list stops."""
    members, first = options.members, options.used[1]
    row, stop = options.nodes[parent, FIRST_MEMBER], options.nodes[parent, MEMBER_STOP]
    old, old_level, end = members[row, CLUSTER], members[row, JOINED], first
    while old != newcomer:
        if newcomer < old:
            members[end, CLUSTER], members[end, JOINED] = newcomer, level
            newcomer, level = clusters.heirs[newcomer], clusters.ends[newcomer]
        else:
            members[end, CLUSTER], members[end, JOINED] = old, old_level
            row += 1
            if row < stop:
                old, old_level = members[row, CLUSTER], members[row, JOINED]
            else:
                old, old_level = clusters.heirs[old], clusters.ends[old]
        end += 1
    members[end, CLUSTER], members[end, JOINED] = old, min(level, old_level)
    for rest in range(row + 1, stop):
        end += 1
        members[end, CLUSTER], members[end, JOINED] = members[rest, CLUSTER], members[rest, JOINED]

    first_elder = NEVER
    for row in range(end, first - 1, -1):
        lost = max(first_elder, members[row, JOINED])
        members[row, LOST] = lost if lost < clusters.ends[members[row, CLUSTER]] else NEVER
        first_elder = min(first_elder, members[row, JOINED])
    return int(end + 1)


@inner
def _is_dominated(options: OptionTree, node: int, level: int) -> bool:
    """Tell whether the node joins all the clusters of a whole detour, which then loses no more."""
    nodes, members = options.nodes, options.members
    whole = nodes[nodes[node, ORPHAN], NEXT_WHOLE]
    while whole >= 0:
        if not nodes[whole, SIGNATURE] & ~nodes[node, SIGNATURE]:
            for row in range(nodes[whole, FIRST_MEMBER], nodes[whole, MEMBER_STOP]):
                is_on_path = members[row, JOINED] == level
                if is_on_path and not holds(options, node, members[row, CLUSTER], level):
                    break
            else:
                return True
        whole = nodes[whole, NEXT_WHOLE]
    return False


@inner
def holds(options: OptionTree, node: int, cluster: int, level: int) -> bool:
    """Tell whether a cluster is among an option's members at a level."""
    row = row_of(options, node, cluster)
    return bool(row >= 0 and options.members[row, JOINED] <= level)


@inner
def row_of(options: OptionTree, node: int, cluster: int) -> int:
    for row in range(options.nodes[node, FIRST_MEMBER], options.nodes[node, MEMBER_STOP]):
        if options.members[row, CLUSTER] >= cluster:
            return row if options.members[row, CLUSTER] == cluster else -1
    return -1


@inner
def takes_hop(options: OptionTree, node: int, hop: int) -> bool:
    while node >= 0 and options.nodes[node, HOP] != hop:
        node = options.nodes[node, PARENT]
    return node >= 0
