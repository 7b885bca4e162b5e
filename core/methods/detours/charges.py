"""The dual: each cluster's possible loss, charged to the orphans that claim it.

Lost from level p on, cluster v costs c(v) − c_p. A *charge* at (v, p) falls on its owner's options
that claim v at p or earlier. So for each p, the charges of v at p or later may add up to
c(v) − c_p. Each cluster keeps its charges in a list, highest level first.

A charge on a hop falls on the options that take it, and makes the hop's edges cheaper for the tree.
An edge's *slack* is how much cheaper it can get before some vertex would rather be entered by it.
"""

from typing import NamedTuple

from ...jit.compiled import inner
from ...numeric.arrays import Indices, Values
from .hops import Hops

NOBODY = -1
"""The owner of a charge that pays for a longer chain, or for a cut."""

# The columns of ``Charges.entries``.
LEVEL, OWNER, NEXT, CHARGED_CLUSTER = range(4)
# The columns of ``Charges.on_hops``.
HELD, AVAILABLE, TURN = range(3)


class Charges(NamedTuple):
    heads: Indices
    entries: Indices
    amounts: Values
    used: Indices
    """The number of entries, the room that an option last asked for, and the orphans' turns."""
    overdrafts: Values
    """By how much a cluster's charges exceed its loss, which the bound pays back."""
    level_values: Values
    end_values: Values
    purchases: Values
    """What it loses to buy each orphan."""
    known: Values
    """Shape (clusters, 3): the orphan and level that were last asked about, and the two answers."""
    on_hops: Values
    """Shape (hops, 3): the charge, the most that it can be, and the turn in which that holds."""
    slacks: Values


@inner
def held_and_available(charges: Charges, cluster: int, level: int, orphan: int) -> tuple[int, int]:
    """Return what a claim costs the orphan now, and the most that the others' charges leave it."""
    known, question = charges.known, orphan << 32 | level
    if known[cluster, 0] == question:
        return int(known[cluster, 1]), int(known[cluster, 2])
    entries, entry = charges.entries, charges.heads[cluster]
    held, left = 0, charges.end_values[cluster] + charges.overdrafts[cluster]
    while entry >= 0 and entries[entry, LEVEL] >= level:
        if entries[entry, OWNER] == orphan:
            held += charges.amounts[entry]
        else:
            left -= charges.amounts[entry]
        entry = entries[entry, NEXT]
    available = left - charges.level_values[level]
    while entry >= 0:
        if entries[entry, OWNER] != orphan:
            left -= charges.amounts[entry]
            available = min(available, left - charges.level_values[entries[entry, LEVEL]])
        entry = entries[entry, NEXT]
    known[cluster, 0], known[cluster, 1], known[cluster, 2] = question, held, available
    return int(held), int(available)


@inner
def add_charge(charges: Charges, cluster: int, level: int, owner: int, amount: int) -> int:
    """Return the entry that holds the charge."""
    charges.known[cluster, 0] = 0  # no claim has level 0
    entries, before, entry = charges.entries, -1, charges.heads[cluster]
    while entry >= 0 and entries[entry, LEVEL] >= level:
        if entries[entry, LEVEL] == level and entries[entry, OWNER] == owner:
            charges.amounts[entry] += amount
            return int(entry)
        before, entry = entry, entries[entry, NEXT]
    new = charges.used[0]
    charges.used[0] += 1
    entries[new, LEVEL], entries[new, OWNER], entries[new, NEXT] = level, owner, entry
    entries[new, CHARGED_CLUSTER], charges.amounts[new] = cluster, amount
    if before < 0:
        charges.heads[cluster] = new
    else:
        entries[before, NEXT] = new
    return int(new)


@inner
def raise_charge(charges: Charges, cluster: int, level: int, orphan: int, amount: int) -> None:
    """Make one claim dearer. Earlier claims pay this charge too, so their own shrink by as much."""
    entry = charges.entries[add_charge(charges, cluster, level, orphan, amount), NEXT]
    while entry >= 0 and amount:
        if charges.entries[entry, OWNER] == orphan:
            moved = min(amount, charges.amounts[entry])
            charges.amounts[entry] -= moved
            amount -= moved
        entry = charges.entries[entry, NEXT]


@inner
def measure_overdraft(charges: Charges, cluster: int) -> None:
    entry, left, overdraft = charges.heads[cluster], charges.end_values[cluster], 0
    while entry >= 0:
        left -= charges.amounts[entry]
        overdraft = max(overdraft, charges.level_values[charges.entries[entry, LEVEL]] - left)
        entry = charges.entries[entry, NEXT]
    charges.overdrafts[cluster] = overdraft


@inner
def available_on_hop(charges: Charges, hops: Hops, hop: int) -> int:
    """One orphan's hops have no edge in common, so the answer holds for all of its turn."""
    on_hops = charges.on_hops
    if on_hops[hop, TURN] != charges.used[2]:
        slack = charges.slacks[hops.edges[hops.starts[hop]]]
        for edge in hops.edges[hops.starts[hop] + 1 : hops.starts[hop + 1]]:
            slack = min(slack, charges.slacks[edge])
        on_hops[hop, AVAILABLE], on_hops[hop, TURN] = on_hops[hop, HELD] + slack, charges.used[2]
    return int(on_hops[hop, AVAILABLE])


@inner
def raise_hop_charge(charges: Charges, hops: Hops, hop: int, wanted: int) -> int:
    """Return by how much it rose."""
    amount = min(wanted, available_on_hop(charges, hops, hop) - charges.on_hops[hop, HELD])
    if amount > 0:
        charges.on_hops[hop, HELD] += amount
        for edge in hops.edges[hops.starts[hop] : hops.starts[hop + 1]]:
            charges.slacks[edge] -= amount
    return int(amount)
