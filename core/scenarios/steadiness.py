"""Keep the unchanged network's prices wherever a scenario's own earn no more.

A search ends on any of many equally good answers. Take the two bought trees, and contract the
edges that they share at one price. Each block of what is left is an exchange that the follower
makes whatever happens in the others. Those that earn nothing are undone, and the follower checks
that the profit stays.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import networkx as nx

from ..checking.sales import Sales, sure_sales
from ..options import Options
from ..solution import Solution


def steadied(solution: Solution, inherited: Sales, options: Options) -> Sales | None:
    """Return an answer of the same profit with fewer changed prices, if one is found."""
    if solution.profit is None or solution.prices == inherited.prices:
        return None
    if solution.profit == inherited.profit:
        return inherited
    old, new, costs = inherited.prices, solution.prices, solution.instance.operating_costs

    def gain(edges: list[int]) -> Fraction:
        signed = ((1, new), (-1, old))
        return sum(
            (
                sign * (Fraction(price) - Fraction(costs.get(edge, 0)))
                for sign, prices in signed
                for edge in edges
                if (price := prices[edge]) is not None
            ),
            Fraction(),
        )

    idle = [edges for edges in _exchanges(solution, inherited) if edges and not gain(edges)]
    # Undoing one exchange can take the cover from a price in another, so each may need its own try.
    tries = [[edge for edges in idle for edge in edges], *idle] if len(idle) > 1 else idle
    steady, prices = None, new
    for edges in tries:
        if any(prices[edge] != old[edge] for edge in edges):
            mixed = prices | {edge: old[edge] for edge in edges}
            sales = sure_sales(solution.instance, mixed, (), options)
            if sales.profit == solution.profit:
                steady, prices = sales, sales.prices
    return steady


def _exchanges(solution: Solution, inherited: Sales) -> Iterator[list[int]]:
    """Yield the blue edges of each exchange."""
    ends, old, new = solution.instance.ends.tolist(), inherited.prices, solution.prices
    shared = {
        edge for edge in {*solution.tree} & {*inherited.tree} if old.get(edge) == new.get(edge)
    }
    groups: Any = nx.utils.UnionFind()
    for edge in shared:
        groups.union(*ends[edge])
    between: defaultdict[frozenset[int], list[int]] = defaultdict(list)
    for edge in {*solution.tree, *inherited.tree} - shared:
        between[frozenset(groups[end] for end in ends[edge])].append(edge)
    exchanged: nx.Graph[int] = nx.Graph((one, other) for one, other in between)
    for block in nx.biconnected_component_edges(exchanged):
        yield [edge for pair in block for edge in between[frozenset(pair)] if edge in new]
