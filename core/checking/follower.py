"""The customer: Kruskal's algorithm on the whole instance at given prices.

It checks every solution, so it shares no code with the reductions, the pricing or the methods.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..instance import Instance
from ..jit.compiled import inner, kernel, prefetch
from ..numeric.arrays import Flags, Indices, Units, Values
from ..numeric.costs import exact_sum, units_array
from ..numeric.exact import Number, split_number, to_number

_AHEAD = 16
_FEW_EDGES = 300


class Purchase(NamedTuple):
    tree: list[int]
    witness: list[int]
    revenue: Number
    profit: Number


def follow(
    instance: Instance, prices: Mapping[int, Number | None], preferred: Iterable[int] = ()
) -> Purchase:
    """Return what the follower buys. A blue edge without a price is not offered.

    Among equal weights it takes blue before red, then what is cheaper for us to operate, then
    ``preferred`` edges, then earlier ones.
    """
    offers = {}
    for edge, price in prices.items():
        if not 0 <= edge < instance.edge_count or not instance.blue[edge]:
            raise InputError(f"edge {edge} is not a blue edge, so it takes no price")
        if price is not None:
            offers[edge] = split_number(price, f"edge {edge}: price", is_sum=True)
    decimals = max([instance.decimals, *(places for _, places in offers.values())])
    listed = instance.units_at(decimals).tolist()
    for edge, (units, places) in offers.items():
        listed[edge] = units * 10 ** (decimals - places)
    weights, favoured = units_array(listed), set(preferred)
    red = np.flatnonzero(~instance.blue).tolist()
    operating = instance.operating_units_at(decimals)
    ours = operating.tolist()
    queue = [
        edge
        for edges in (sorted(offers), red)
        for edge in sorted(edges, key=lambda edge: (ours[edge], edge not in favoured))
    ]
    bought = buy(instance, np.array(queue, np.int64), weights)
    sold = bought & instance.blue
    paid = exact_sum(weights[sold])
    return Purchase(
        tree=np.flatnonzero(bought).tolist(),
        witness=np.flatnonzero(sold).tolist(),
        revenue=to_number(paid, decimals),
        profit=to_number(paid - exact_sum(operating[sold]), decimals),
    )


def buy(instance: Instance, queue: Values, weights: Units) -> Flags:
    """Flag the minimum spanning forest of the edges in ``queue``, whose order breaks ties."""
    keys, shift = weights[queue], len(queue).bit_length()
    if len(keys) <= _FEW_EDGES or keys.dtype == object or int(keys.max()) >> 63 - shift:
        order = keys.argsort(kind="stable")
    else:
        # The same order, several times faster: each key carries its place in the low bits.
        order = np.sort(keys << shift | np.arange(len(keys))) & (1 << shift) - 1
    queue = queue[order]
    bought = np.zeros(instance.edge_count, np.bool_)
    bought[queue] = _kruskal(instance.vertex_count, instance.ends.take(queue, axis=0))
    return bought


@kernel
def _kruskal(vertex_count: int, ends: Indices) -> Flags:
    leaders, taken = np.empty(vertex_count, np.int32), np.empty(len(ends), np.bool_)
    for vertex in range(vertex_count):
        leaders[vertex] = vertex
    for edge in range(len(ends)):
        for side in range(2):
            prefetch(leaders, ends[min(edge + _AHEAD, len(ends) - 1), side])
        first, second = _leader(leaders, ends[edge, 0]), _leader(leaders, ends[edge, 1])
        taken[edge] = first != second
        leaders[max(first, second)] = min(first, second)
    return taken


@inner
def _leader(leaders: Indices, vertex: int) -> int:
    while leaders[vertex] != vertex:
        leaders[vertex] = leaders[leaders[vertex]]
        vertex = leaders[vertex]
    return vertex
