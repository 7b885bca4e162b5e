"""The best price for all blue edges at once, as a yardstick for prices that differ."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..instance import Instance
from ..numeric.arrays import Units, Values
from ..numeric.costs import exact_sum, units_array
from .follower import buy


class SinglePrice(NamedTuple):
    """Whole numbers of some unit. The better one is the greater: the dearer, of equal profits."""

    profit: int
    price: int
    sold: int


def best_single_price(
    instance: Instance, red_tree: Values, cap: int | None, decimals: int
) -> SinglePrice:
    """An edge that would sell at no more than its operating cost is not offered.

    At one price, a blue edge is sold for each red one that the blue edges together would displace
    and that costs at least as much, and for each link that red edges lack.
    """
    units = instance.units_at(decimals)
    free = buy(instance, np.concatenate((np.flatnonzero(instance.blue), red_tree)), instance.units)
    prices = units[red_tree[~free[red_tree]]].tolist()
    if cap is not None:
        prices = [min(price, cap) for price in prices] + [cap] * (int(free.sum()) - len(red_tree))
    if instance.operating_units is not None:
        return _most_profit(instance, red_tree, sorted(set(prices)), decimals)
    offers = enumerate(sorted(filter(None, prices), reverse=True), 1)
    return SinglePrice(*max(((n * price, price, n) for n, price in offers), default=(0, 0, 0)))


def _most_profit(
    instance: Instance, red_tree: Values, prices: list[int], decimals: int
) -> SinglePrice:
    """Bisect the prices. What sells at one sells at any lower one, which bounds a range of them."""
    operating, blue = instance.operating_units_at(decimals), np.flatnonzero(instance.blue)
    queue = np.concatenate((blue[np.argsort(operating[blue], kind="stable")], red_tree))
    units = instance.units_at(decimals)

    def costs_sold_at(price: int) -> Units:
        weights = np.where(instance.blue, units_array([price]), units)
        return operating[buy(instance, queue, weights) & instance.blue]

    def earned(costs: Units, price: int) -> SinglePrice:
        paying = costs[costs < units_array([price])]
        sold = len(paying)
        return SinglePrice(sold * price - exact_sum(paying), price if sold else 0, sold)

    best, ranges = SinglePrice(0, 0, 0), deque([(prices, costs_sold_at(0))])
    while ranges:
        prices, costs_below = ranges.popleft()
        if prices and earned(costs_below, prices[-1]) > best:
            middle = len(prices) // 2
            costs = costs_sold_at(prices[middle])
            best = max(best, earned(costs, prices[middle]))
            ranges += (prices[:middle], costs_below), (prices[middle + 1 :], costs)
    return best
