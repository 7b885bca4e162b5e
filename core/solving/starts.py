"""Carry an earlier answer over to the minor.

Take the edges that the follower buys above their operating costs. The reductions contract only red
edges that it buys at any such prices, so these edges stay a forest in the minor. Lemma 1 then
prices them no lower than they were.
"""

import math
from fractions import Fraction

import numpy as np

from ..checking.follower import follow
from ..errors import InputError
from ..instance import Instance
from ..numeric.arrays import Flags, Indices, Values
from ..numeric.exact import Number
from ..progress import Start, capped_prices
from ..reduce.reduction import Reduction


def sold_edges(instance: Instance, start: Start, max_price: Number | None) -> Values:
    """Return the blue edges that earn something at the start's prices."""
    try:
        prices = capped_prices(start.prices, max_price)
        bought = follow(instance, prices, start.witness).witness
    except InputError as error:
        raise InputError(f"start: {error}") from None
    costs = instance.operating_costs
    return np.array([edge for edge in bought if (prices[edge] or 0) > costs.get(edge, 0)], np.int64)


def witness_in_minor(reduction: Reduction, edges: Values) -> Flags:
    """Flag the minor's blue edges that stand for ``edges``: those between the same groups."""
    origins = reduction.origins
    wanted = _pair_keys(origins.groups[reduction.instance.ends[edges]])
    return np.isin(_pair_keys(origins.vertex_groups[reduction.minor.blue_ends]), wanted)


def bound_in_units(start: Start, decimals: int) -> int | None:
    bound = start.upper_bound
    return None if bound is None else math.floor(Fraction(bound) * 10**decimals)


def _pair_keys(ends: Indices) -> Values:
    keys: Values = ends.max(axis=1).astype(np.int64) << 32 | ends.min(axis=1)
    return keys
