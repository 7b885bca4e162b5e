"""The series-parallel program, as the registry runs it: on all blocks at once."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...budget import Budget
from ...numeric.arrays import Flags, Values
from ...reduce.reduction import Reduction
from ..attempt import AllBlocks
from .program import NOT_SERIES_PARALLEL, solve_blocks

_EDGES_WORTH_A_THREAD = 20_000


def solve_all(reduction: Reduction, budget: Budget) -> AllBlocks:
    sold = np.zeros(len(reduction.minor.blue_ends), np.bool_)
    optima = _optima(reduction, budget, sold)
    wide = (optima == NOT_SERIES_PARALLEL).nonzero()[0]
    if not len(wide):
        return AllBlocks(sold, optima)
    edges = reduction.origins.blue_edges[reduction.blue_range(wide[0])]
    obstacle = (
        f"the graph is not series-parallel: the block of edge {edges.min()} has a K4 minor even "
        "after the reductions; use method auto or treewidth"
    )
    return AllBlocks(sold, optima, obstacle)


def are_series_parallel(reduction: Reduction, budget: Budget) -> Flags:
    # Without memory for its tables, the program only tells which blocks are its kind.
    optima = solve_all(reduction, budget._replace(memory=0)).profits
    return np.not_equal(optima, NOT_SERIES_PARALLEL)


def _optima(reduction: Reduction, budget: Budget, sold: Flags) -> Values:
    minor, costs, blue_count = reduction.minor, (reduction.values, reduction.operating), len(sold)
    shares = min(budget.threads, reduction.block_count, blue_count // _EDGES_WORTH_A_THREAD)
    if shares < 2:
        return solve_blocks(minor, *costs, range(reduction.block_count), budget, sold)
    cuts = minor.blue_starts.searchsorted(np.linspace(0, blue_count, shares + 1)).tolist()

    def solve_range(first: int, stop: int) -> Values:
        share = int(minor.blue_starts[stop] - minor.blue_starts[first]) / blue_count
        own = budget._replace(memory=int(budget.memory * share))
        return solve_blocks(minor, *costs, range(first, stop), own, sold)

    with ThreadPoolExecutor(shares) as pool:
        return np.concatenate(list(pool.map(solve_range, cuts, cuts[1:])))
