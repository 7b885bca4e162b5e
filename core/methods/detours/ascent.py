"""Raise each orphan's least cost as far as the uncharged losses allow, and find its best options.

An option *costs* the charges on its claims and hops, and the duals of the chains and cuts that it
serves. Its *potential* counts what is uncharged too. Both only grow down the tree. In its turn,
an orphan does this:

1. Search the tree by potential, extending as needed, until a whole option is met. Its potential is
   the orphan's *worth*. If that beats the linear program's options, the option enters the program.
2. Walk down the tree, and take charges until each node costs that much. The nodes where the walk
   stops are a *frontier*: every option lies below one of them.

The worths add up to a bound on the loss. With no linear program at all, this is dual ascent.
"""

from typing import NamedTuple

from ...budget import Budget
from ...jit.compiled import expired, inner, kernel
from ...jit.primitives import Heap, pop, push
from ...numeric.arrays import Flags, Indices, Values
from .charges import (
    HELD,
    Charges,
    add_charge,
    available_on_hop,
    held_and_available,
    measure_overdraft,
    raise_charge,
    raise_hop_charge,
)
from .clusters import NEVER, ClusterRanges, Clusters
from .cuts import TERM_ROW, Terms, factor_in_row, member_bits
from .options import (
    BOUGHT,
    CHILD_STOP,
    CLUSTER,
    EXTENDED,
    FIRST_CHILD,
    FIRST_MEMBER,
    FORBIDDEN,
    HOP,
    LOST,
    MEMBER_STOP,
    NO_ROOM,
    OPEN,
    ORPHAN,
    PARENT,
    STATE,
    OptionTree,
    extend,
)

UNREACHABLE = 1 << 61
ON_FRONTIER, ABOVE_FRONTIER = 1, 2


class Duals(NamedTuple):
    """What a linear program left: its options, and the duals of its longer chains and cuts."""

    nodes: Indices
    node_starts: Indices
    terms: Terms
    amounts: Values
    """For each row of the terms."""


class Ascent(NamedTuple):
    worths: Values
    best_wholes: Indices
    entering: Flags
    walked: Indices
    """For each node: 0, ``ON_FRONTIER`` or ``ABOVE_FRONTIER``."""
    queue: Heap
    tolerance: int
    most_entering: int
    most_work: int
    """How much each orphan's tree may grow."""


@kernel
def open_charges(
    options: OptionTree,
    duals: Duals,
    held: Indices,
    amounts: Values,
    charges: Charges,
    ascent: Ascent,
) -> None:
    """Hand out the program's charges, and the losses that it counted as its options' own costs.

    ``held`` has a row for each amount: a cluster, a level and an owner.
    """
    for row, amount in enumerate(amounts):
        add_charge(charges, held[row, 0], held[row, 1], held[row, 2], amount)
    for row in range(len(amounts)):
        measure_overdraft(charges, held[row, 0])
    for orphan in range(len(ascent.worths)):
        own = duals.nodes[duals.node_starts[orphan] : duals.node_starts[orphan + 1]]
        worth = UNREACHABLE
        charges.used[2] += 1
        for node in own:
            worth = min(worth, _costs(options, duals, charges, node)[1])
        for node in own:
            _raise_cost(options, duals, charges, node, worth)
        ascent.worths[orphan] = worth


@kernel
def ascend(
    clusters: Clusters,
    ranges: ClusterRanges,
    options: OptionTree,
    duals: Duals,
    charges: Charges,
    ascent: Ascent,
    orphans: Indices,
    budget: Budget,
) -> int:
    """Count the orphans that had their turn before the room or the budget ran out."""
    for turn, orphan in enumerate(orphans):
        if turn & 15 == 15 and expired(budget):
            return turn
        charges.used[2] += 1
        worth = _search(clusters, ranges, options, duals, charges, ascent, orphan)
        if worth == NO_ROOM or not _cover(options, duals, charges, ascent, orphan, worth):
            return turn
    return len(orphans)


@kernel
def extend_each(
    clusters: Clusters, ranges: ClusterRanges, options: OptionTree, nodes: Indices
) -> bool:
    """Extend these options, whatever the work. Tell whether there was room."""
    for node in nodes:
        is_open = options.nodes[node, STATE] == OPEN
        if is_open and extend(clusters, ranges, options, node, UNREACHABLE) == NO_ROOM:
            return False
    return True


@inner
def _search(
    clusters: Clusters,
    ranges: ClusterRanges,
    options: OptionTree,
    duals: Duals,
    charges: Charges,
    ascent: Ascent,
    orphan: int,
) -> int:
    """Return the orphan's worth."""
    nodes, root = options.nodes, len(ascent.worths) + orphan
    target, work, entered = ascent.worths[orphan], ascent.most_work, 0
    worth, size, has_whole = target, 0, False
    if nodes[root, FORBIDDEN] <= 0:
        size = push(ascent.queue, size, root, 0)
    while size and ascent.queue.keys[0] < target and entered < ascent.most_entering:
        node, potential = ascent.queue.items[0], ascent.queue.keys[0]
        size = pop(ascent.queue, size)
        if nodes[node, STATE] == OPEN:
            done = extend(clusters, ranges, options, node, work)
            if done == NO_ROOM:
                return NO_ROOM
            work -= max(done, 0)
        if nodes[node, STATE] == EXTENDED:
            for child in range(nodes[node, FIRST_CHILD], nodes[node, CHILD_STOP]):
                potential = _costs(options, duals, charges, child)[1]
                if potential < target and nodes[child, FORBIDDEN] <= 0:
                    size = push(ascent.queue, size, child, potential)
            continue
        worth, entered = min(worth, potential), entered + 1
        ascent.entering[node] = potential < target - ascent.tolerance
        if nodes[node, STATE] != OPEN and not has_whole:
            ascent.best_wholes[orphan], has_whole = node, True
    return int(worth)


@inner
def _cover(
    options: OptionTree, duals: Duals, charges: Charges, ascent: Ascent, orphan: int, worth: int
) -> bool:
    """Tell whether there was room for the charges."""
    nodes, stack = options.nodes, ascent.queue.items
    ascent.walked[orphan], stack[0], size = ON_FRONTIER, len(ascent.worths) + orphan, 1
    while size:
        size -= 1
        node = stack[size]
        charges.used[1] = charges.used[0] + nodes[node, MEMBER_STOP] - nodes[node, FIRST_MEMBER]
        if charges.used[1] > len(charges.amounts):
            return False
        if nodes[node, FORBIDDEN] > 0:
            continue
        is_short = _raise_cost(options, duals, charges, node, worth) < worth
        ascent.walked[node] = ON_FRONTIER
        if is_short and nodes[node, STATE] == EXTENDED:
            ascent.walked[node] = ABOVE_FRONTIER
            for child in range(nodes[node, FIRST_CHILD], nodes[node, CHILD_STOP]):
                stack[size], size = child, size + 1
    ascent.worths[orphan] = worth
    return True


@inner
def _costs(options: OptionTree, duals: Duals, charges: Charges, node: int) -> tuple[int, int]:
    """Return an option's cost and its potential."""
    nodes, members, orphan = options.nodes, options.members, options.nodes[node, ORPHAN]
    cost = potential = charges.purchases[orphan] * (nodes[node, STATE] == BOUGHT)
    if nodes[node, STATE] == BOUGHT and nodes[node, HOP] < 0:
        return cost, potential
    for row in range(nodes[node, FIRST_MEMBER], nodes[node, MEMBER_STOP]):
        if members[row, LOST] != NEVER:
            held, available = held_and_available(
                charges, members[row, CLUSTER], members[row, LOST], orphan
            )
            cost, potential = _added(cost, held), _added(potential, available)
    on_path = node
    while on_path >= 0 and nodes[on_path, HOP] >= 0:
        hop = nodes[on_path, HOP]
        cost = _added(cost, charges.on_hops[hop, HELD])
        potential = _added(potential, available_on_hop(charges, options.hops, hop))
        on_path = nodes[on_path, PARENT]
    terms = duals.terms
    term, stop = terms.starts[orphan], terms.starts[orphan + 1]
    bits = member_bits(options, node) if term < stop else 0
    while term < stop:
        factor, last = factor_in_row(options, node, bits, terms, term)
        if factor:
            amount = factor * duals.amounts[terms.table[last, TERM_ROW]]
            cost, potential = _added(cost, amount), _added(potential, amount)
        term = last + 1
    return cost, potential


@inner
def _added(total: int, amount: int) -> int:
    return min(total + amount, UNREACHABLE)


@inner
def _raise_cost(options: OptionTree, duals: Duals, charges: Charges, node: int, worth: int) -> int:
    """Take charges until an option costs ``worth``, or there are none left. Return its cost."""
    nodes, members, orphan = options.nodes, options.members, options.nodes[node, ORPHAN]
    cost, potential = _costs(options, duals, charges, node)
    for row in range(nodes[node, FIRST_MEMBER], nodes[node, MEMBER_STOP]):
        if cost >= min(worth, potential):
            break
        if members[row, LOST] != NEVER:
            cluster, level = members[row, CLUSTER], members[row, LOST]
            held, available = held_and_available(charges, cluster, level, orphan)
            if available > held:
                amount = min(available - held, worth - cost)
                raise_charge(charges, cluster, level, orphan, amount)
                cost += amount
    while cost < min(worth, potential) and node >= 0 and nodes[node, HOP] >= 0:
        cost += raise_hop_charge(charges, options.hops, nodes[node, HOP], worth - cost)
        node = nodes[node, PARENT]
    return cost
