"""Exact bounds where the costs are too long for the kernels' 64-bit sums, as floats often are.

The methods see such costs divided by a scale S and rounded, which leaves a tiny gap. A witness's
profit is linear in the red and operating costs, as long as the red ones keep their order. That
gives two ways to close the gap with shorter games.

- **Squeeze.** If every cost is 10ʲ × q + r with tiny r, witnesses compare by the q first and by the
  r after that. They still do with a far smaller factor than 10ʲ, so the best witness is the same.
- **Split** each step from one red cost to the next, and each operating cost, as S × q + r. Let Q
  and R be the games of the q and of the r. The costs are (S − M) × Q + (M × Q + R), so the optimum
  is at most (S − M) × OPT(Q) + OPT(M × Q + R), with equality if one witness is best in both. The
  second game is shorter than the given one, and is settled in the same way.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..instance import Instance
from ..numeric.arrays import Units
from ..numeric.costs import units_array
from ..reduce.reduction import Reduction
from .ledger import Ledger
from .standing import Standing, exact_profit

Search: TypeAlias = Callable[[Reduction], Ledger]

_BITS_PER_SPLIT = 30


def settle_rounding(best: Standing, search: Search) -> Standing:
    """Try to close the gap that is left once the rounded game is solved."""
    reduction = best.ledger.reduction
    if best.profit == best.bound or reduction.scale == 1:
        return best
    costs, operating = reduction.costs.astype(object), reduction.operating_costs.astype(object)
    squeezed = _squeezed(np.concatenate((costs, operating)), reduction.vertex_count)
    if squeezed[len(costs) - 1] < costs[-1]:
        other = _solved(reduction, squeezed[: len(costs)], squeezed[len(costs) :], search)
        found = _carried_back(other, best)
        if other.profit == other.bound:
            return best.combined(found._replace(bound=found.profit))
        best = found.combined(best)

    scale, steps = reduction.scale, np.diff(costs, prepend=0)
    kept = max(1, scale >> _BITS_PER_SPLIT)
    coarse = (steps // scale).cumsum(), operating // scale
    fine = costs - (scale - kept) * coarse[0], operating - (scale - kept) * coarse[1]
    bound = 0
    for weight, game in (scale - kept, coarse), (1, fine):
        other = _solved(reduction, game[0], game[1], search)
        bound += weight * other.bound
        best = _carried_back(other, best).combined(best)
    return best._replace(bound=min(best.bound, bound))


def _squeezed(costs: Units, vertex_count: int) -> Units:
    """Shorten each long run of decimal places in which all costs have zeros."""
    place = 10
    while place <= costs.max():
        rests = costs % place
        enough = 10 ** len(str(2 * vertex_count * rests.max()))  # to outweigh any witness's rests
        if enough < place:
            costs, place = costs // place * enough + rests, enough
        place *= 10
    return costs


def _solved(reduction: Reduction, costs: Units, operating: Units, search: Search) -> Standing:
    """Solve the minor with other costs. It is reduced anew, as some may now be equal or zero."""
    red_ends, red_levels, blue_ends, *_ = reduction.minor
    game = Instance(
        ends=np.concatenate((blue_ends, red_ends)),
        blue=np.arange(len(blue_ends) + len(red_ends)) < len(blue_ends),
        units=units_array([0] * len(blue_ends) + costs[red_levels].tolist()),
        decimals=0,
        labels=range(reduction.vertex_count),
        operating_units=units_array(operating.tolist() + [0] * len(red_ends)),
    )
    rounded = Standing.of(search(Reduction(game)))
    return rounded if rounded.ledger.is_open else settle_rounding(rounded, search)


def _carried_back(other: Standing, best: Standing) -> Standing:
    sold = np.zeros_like(best.ledger.sold)
    sold[other.ledger.reduction.origins.blue_edges[other.ledger.sold]] = True
    ledger = best.ledger.copy()
    ledger.sold, ledger.profits = ledger.reduction.priced(sold)
    return Standing(ledger, exact_profit(ledger), best.bound)
