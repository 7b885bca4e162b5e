"""Where blue edges come or go in a few small blocks, solve those alone.

A network's optimum is the sum of its blocks' optima, and a block's is that of the network with no
other blue edges. So if the red edges and operating costs are the same, a block with the same blue
edges has the same optimum in the scenario. The scenario's optimum is then the unchanged network's,
less that of the blocks which are gone, plus that of the new ones. Any prices bound the second
from below, and a search bounds the third from above.
"""

from dataclasses import replace
from itertools import pairwise

from ..budget import StopFlag
from ..checking.sales import Sales, sure_sales
from ..instance import Instance, snapshot
from ..numeric.exact import Number
from ..options import Options
from ..reduce.reduction import Reduction
from ..solver import solve_instance
from ..undercutting import undercut_instance
from .departure import Departure, Prices
from .differences import difference, total
from .variants import Edits, edited

_MOST_EDGES, _MOST_TIME = 0.25, 0.05  # of the blue edges, and of the time limit


def solve_locally(
    departure: Departure, prices: Prices, bound: Number, options: Options, stop: StopFlag | None
) -> tuple[Sales, Number] | None:
    """Given the unchanged network's answer, return the scenario's, if this applies."""
    base, scenario = departure.base, departure.scenario
    if not departure.keeps_red_edges_and_costs:
        return None
    old, new = _blocks(base, options), _blocks(scenario, options)
    if old is None or new is None:
        return None
    partners = departure.partners()
    carried = {block: frozenset(map(partners.__getitem__, block)) for block in old}
    gone = {edge for block in old if carried[block] not in new for edge in block}
    fresh = {edge for block in new.difference(carried.values()) for edge in block}
    if len(fresh) > _MOST_EDGES * scenario.blue_count:
        return None

    lost = sure_sales(base, {edge: prices.get(edge) for edge in gone}, (), options).profit
    offers: dict[int, Number | None] = {}
    offers |= departure.carried({edge: prices[edge] for edge in prices.keys() - gone})
    found: Number = 0
    if fresh:
        others = {*scenario.blue.nonzero()[0].tolist()} - fresh
        hurried = replace(options, time_limit=_MOST_TIME * options.time_limit)
        part = solve_instance(edited(scenario, Edits(removed=others)), hurried, stop)
        assert part.upper_bound is not None
        offers |= zip(sorted(fresh), part.prices.values(), strict=True)
        found = part.upper_bound
    return sure_sales(scenario, offers, (), options), total(bound, difference(found, lost) or 0)


def _blocks(instance: Instance, options: Options) -> set[frozenset[int]] | None:
    """Return the blue edges of each block, or None if the game is unbounded."""
    reduction = Reduction(
        undercut_instance(snapshot(instance), options.undercut), options.max_price
    )
    if reduction.origins.unbounded_edge >= 0:
        return None
    edges, starts = reduction.origins.blue_edges.tolist(), reduction.minor.blue_starts.tolist()
    return {frozenset(edges[first:stop]) for first, stop in pairwise(starts)}
