"""Mend the unchanged network's answer near a scenario's changes, in a millisecond or so.

The carried prices leave a hole where a sale was lost, which a nearby link often fills. A search
that ends at its time limit may never get to that, and would overstate the loss.
"""

from itertools import pairwise

import numpy as np

from ..budget import Budget, StopFlag, now
from ..checking.sales import Sales, sure_sales
from ..instance import snapshot
from ..methods.heuristics.local_search import annealed
from ..numeric.exact import to_number
from ..options import Options
from ..reduce.pricing import answer_for
from ..reduce.reduction import Reduction
from ..solving.starts import witness_in_minor
from ..undercutting import undercut_instance
from .departure import Departure

# Cold and short, so that prices far from the changes stay.
_SWEEPS, _HEAT, _WINDOW = 20, 0.01, 128
_MOST_TIME = 0.05  # of the time limit


def repaired(departure: Departure, sales: Sales, options: Options, stop: StopFlag | None) -> Sales:
    scenario = departure.scenario
    game = undercut_instance(snapshot(scenario), options.undercut)
    reduction = Reduction(game, options.max_price)
    origins = reduction.origins
    if origins.unbounded_edge >= 0 or not reduction.block_count:
        return sales
    deadline, cell = now() + _MOST_TIME * options.time_limit, (stop or StopFlag()).cell
    budget = Budget(deadline, options.memory_limit, 1, cell, options.seed)
    costs = scenario.operating_costs
    paying = [edge for edge in sales.witness if (sales.prices[edge] or 0) > costs.get(edge, 0)]
    sold = witness_in_minor(reduction, np.array(paying, np.int64))
    is_near = np.isin(origins.vertex_groups, origins.groups[departure.changed_vertices()])
    bounds = reduction.quick_bounds().tolist()
    for index, (first, end) in enumerate(pairwise(reduction.minor.vertex_starts.tolist())):
        if end - first > 2 and is_near[first:end].any() and not budget.expired():
            block, edges = reduction.block(index), reduction.blue_range(index)
            start = answer_for(block, sold[edges].copy(), bounds[index])
            around = np.flatnonzero(is_near[first:end]).astype(np.int32)
            sold[edges] = annealed(
                block, budget, start, _SWEEPS, around=around, hottest=_HEAT, window=_WINDOW
            ).sold
    units = reduction.costs[reduction.price_levels(sold)[sold]].tolist()
    prices = (to_number(each, reduction.decimals) for each in units)
    offers = dict(zip(origins.blue_edges[sold].tolist(), prices, strict=True))
    return sure_sales(scenario, offers, (), options)
