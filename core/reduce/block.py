"""What a method is given, and what it gives back."""

from typing import NamedTuple

import numpy as np

from ..numeric.arrays import Flags, Indices, Values


class Block(NamedTuple):
    """A connected, reduced instance whose costs are *levels*: ranks among the distinct costs.

    There are no loops, and no two edges of one colour are parallel.
    """

    red_ends: Indices
    """Shape (n - 1, 2): a spanning tree on the vertices 0 to n - 1, cheapest edge first."""
    red_levels: Indices
    """From 1 to k."""
    blue_ends: Indices
    blue_caps: Indices
    """The dearest level on the red path between each blue edge's ends. No price can be higher."""
    values: Values
    """What each level earns: 0 = c₀ < c₁ ≤ … ≤ c_k. Any n of them add up within 2⁶¹.

    Neighbours are equal only where very long costs had to be rounded up.
    """
    operating: Values
    """What each blue edge costs us if it is sold: below its cap's value, and 0 in the plain game.

    The blue edges span, and hold a cheapest spanning tree of the block under these costs.
    """


def common_divisor(block: Block) -> int:
    """Every profit is a multiple of this, so a bound may be rounded down to one."""
    return int(np.gcd(np.gcd.reduce(block.values), np.gcd.reduce(block.operating)))


class Answer(NamedTuple):
    """A witness for one block, in the block's ``values``."""

    sold: Flags
    """An acyclic set of blue edges."""
    profit: int
    """What ``sold`` earns, priced by Lemma 1, less its operating costs."""
    bound: int
    """Proved: no witness earns more."""

    @property
    def proved(self) -> bool:
        return self.profit == self.bound

    def combined(self, other: "Answer") -> "Answer":
        """Keep the better witness and the tighter bound."""
        best = other if other.profit > self.profit else self
        return Answer(best.sold, best.profit, min(self.bound, other.bound))
