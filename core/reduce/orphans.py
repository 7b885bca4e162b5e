"""The first witness: Kruskal's algorithm over the blue edges at their caps, and the red edges.

The follower can always buy the red tree, so no prices earn more than its weight. With blue first
on ties, this run makes one merge at the cost of each red edge. A merge by a blue edge earns that
cost in full. A merge that needs the red edge is an *orphan*. So in the plain game, a block without
an orphan earns the red tree's weight, and is solved.

For example, take the red path a–b–c–d with costs 3, 4 and 9, and the blue edges a–c, b–c and c–d.
Only a–b is an orphan, so the run sells two edges for 13, against a bound of 16.
"""

import numpy as np

from ..jit.compiled import kernel
from ..jit.primitives import filled, sorted_order, unite
from ..numeric.arrays import Flags, Indices


@kernel
def steps_at_caps(
    vertex_count: int, red_ends: Indices, red_levels: Indices, blue_ends: Indices, caps: Indices
) -> Indices:
    """List the edges of the run in order: a blue one by its position, and the red edge e as ~e."""
    blue_count = len(blue_ends)
    levels = np.empty(blue_count + len(red_ends), np.int64)
    for edge in range(len(levels)):
        levels[edge] = caps[edge] if edge < blue_count else red_levels[edge - blue_count]
    steps, sets, count = filled(len(red_ends) + 1, 0), filled(vertex_count, -1), 0
    for edge in sorted_order(levels):  # which keeps blue before red
        ends, row = (blue_ends, edge) if edge < blue_count else (red_ends, edge - blue_count)
        steps[count] = row if edge < blue_count else ~row
        count += unite(sets, ends[row, 0], ends[row, 1])
    return steps[:count]


@kernel
def sold_at_caps(
    vertex_count: int, red_ends: Indices, red_levels: Indices, blue_ends: Indices, caps: Indices
) -> Flags:
    """Flag the blue edges of the run. A block has one for each red edge that is no orphan."""
    sold = np.zeros(len(blue_ends), np.bool_)
    for edge in steps_at_caps(vertex_count, red_ends, red_levels, blue_ends, caps):
        if edge >= 0:
            sold[edge] = True
    return sold
