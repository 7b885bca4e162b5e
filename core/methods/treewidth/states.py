"""What the program remembers about one side of a separation.

A *state* holds, for each pair of boundary vertices, the bottleneck between them among the blue
edges sold on that side and all red edges. A blue edge sold at level j weighs 2j and a red edge
of level j weighs 2j + 1, which is the follower's order. The state's *value* is what its blue
edges earn, less their operating costs.

Two states fit together if Kruskal's algorithm on both rejects no blue edge: that is, if the
minimum spanning tree of their union has as many blue edges as their two trees together.

Blue bottlenecks are stored negated. Then a larger entry is always the more tolerant one: any red
beats any blue, a dearer red beats a cheaper one, and a cheaper blue beats a dearer one.
"""

from typing import Any, NamedTuple

import numpy as np

from ...jit.compiled import inner, routine
from ...jit.lanes import LANES, bits_and, load, maximum, minimum, minus, plus, spread, store
from ...numeric.arrays import Indices, Values

# A state's fields: the number of blue edges in its tree, the tree's weight, the two states that
# it was joined from, and from PAIRS on the bottlenecks.
BLUES, WEIGHT, FIRST, SECOND, PAIRS = range(5)

UNLINKED = 2**30 + 1  # heavier than any edge, and red


class Table(NamedTuple):
    """States by falling value, in groups of ``LANES``."""

    fields: Indices
    """Field f of state s is at ``[s // LANES * height + f, s % LANES]``."""
    values: Values
    height: int


@routine
def new_table(size: int, count: int) -> Table:
    """Make room for ``count`` states on ``size`` vertices."""
    height = PAIRS + pair(size, 0)
    fields = np.zeros((group_count(count) * height, LANES), np.int32)
    return Table(fields, np.empty(count, np.int64), height)


@inner
def pair(later: int, earlier: int) -> int:
    """Number the pairs so that those among the first v vertices come before ``pair(v, 0)``."""
    return (later * (later - 1) >> 1) + earlier


@inner
def group_count(count: int) -> int:
    return (count + LANES - 1) // LANES


@inner
def lanes_in_use(count: int, group: int) -> int:
    return (1 << min(LANES, count - group * LANES)) - 1


@inner
def field(table: Table, state: int, row: int) -> int:
    return int(table.fields[state // LANES * table.height + row, state % LANES])


@inner
def set_field(table: Table, state: int, row: int, value: int) -> None:
    table.fields[state // LANES * table.height + row, state % LANES] = value


@inner
def weights(table: Table, group: int, position: int) -> Any:
    """Load one pair's bottlenecks from a group of states, without their signs."""
    entries = load(table.fields, group * table.height + PAIRS + position)
    return maximum(entries, minus(spread(0), entries))


@inner
def eliminate(work: Indices, size: int, keep: int) -> tuple[Any, Any]:
    """Remove all but the first ``keep`` vertices from graphs given by their pairs' weights.

    The paths through a removed vertex become edges. Its lightest edge belongs to a minimum
    spanning tree; return how many of those are blue, and what they weigh.
    """
    one = spread(1)
    blues, weight = spread(0), spread(0)
    for vertex in range(size - 1, max(keep, 1) - 1, -1):
        row = pair(vertex, 0)
        lightest, target = load(work, row), 0
        for later in range(1, vertex):
            first_leg = load(work, row + later)
            lightest = minimum(lightest, first_leg)
            for earlier in range(later):
                detour = maximum(first_leg, load(work, row + earlier))
                store(work, target, minimum(load(work, target), detour))
                target += 1
        blues = plus(blues, minus(one, bits_and(lightest, one)))
        weight = plus(weight, lightest)
    return blues, weight


@inner
def close(work: Indices, size: int) -> None:
    """After ``eliminate`` has run to the end, turn the first vertices' weights into bottlenecks."""
    for vertex in range(2, size):
        row, source = pair(vertex, 0), 0
        for later in range(1, vertex):
            to_later = load(work, row + later)
            for earlier in range(later):
                between, to_earlier = load(work, source), load(work, row + earlier)
                to_later = minimum(to_later, maximum(to_earlier, between))
                store(work, row + earlier, minimum(to_earlier, maximum(to_later, between)))
                source += 1
            store(work, row + later, to_later)
