"""Where a piece of a table ends: at the last red cost before two lines cross.

The recurrence holds for every whole price, so this rounding is optional. It keeps a table within k
pieces, but each look-up among very many costs misses the cache. Operating costs make lines cross at
nearly every edge, so there it is left out.
"""

from typing import NamedTuple

from ...jit.compiled import inner, routine
from ...jit.primitives import filled
from ...numeric.arrays import Indices, Values

_COSTS_PER_BUCKET = 4
_FEW_COSTS = 10_000


class Prices(NamedTuple):
    values: Values
    """The red costs, rising from 0."""
    shift: int
    """A price is in the bucket ``price >> shift``."""
    lasts: Indices
    """Entry b is the last level in a bucket before b, or 0. Empty if nothing is rounded."""


@routine
def index_prices(costs: Values, operating: Values) -> Prices:
    if len(costs) > _FEW_COSTS and operating.any():
        return Prices(costs, 0, filled(0, 0))
    shift = 0
    while costs[-1] >> shift > len(costs) // _COSTS_PER_BUCKET:
        shift += 1
    lasts = filled((costs[-1] >> shift) + 2, 0)
    for level, cost in enumerate(costs):
        lasts[(cost >> shift) + 1] = level
    for bucket in range(1, len(lasts)):
        lasts[bucket] = max(lasts[bucket], lasts[bucket - 1])
    return Prices(costs, shift, lasts)


@inner
def rounded_down(prices: Prices, price: int) -> int:
    """``price`` is between 0 and the dearest cost."""
    if not len(prices.lasts):
        return price
    bucket = price >> prices.shift
    level = prices.lasts[bucket]
    span = prices.lasts[bucket + 1] + 1 - level
    while span > 1:
        half = span >> 1
        level += half * (prices.values[level + half] <= price)
        span -= half
    return int(prices.values[level])
