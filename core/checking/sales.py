"""What given prices can count on in the game that some options describe."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..instance import Instance
from ..numeric.costs import units_array
from ..numeric.exact import Number, split_number
from ..options import Options
from ..progress import capped_prices
from ..undercutting import undercut_instance
from .follower import follow


class Sales(NamedTuple):
    """A checked answer without a bound. Its fields are named as those of a ``Solution``."""

    prices: dict[int, Number | None]
    witness: list[int]
    tree: list[int]
    revenue: Number
    profit: Number

    def solution_fields(self, instance: Instance) -> dict[str, Any]:
        """Return the arguments of a ``Solution`` that say what is sold, and for how much."""
        parts = [split_number(self.prices[edge], is_sum=True) for edge in self.witness]
        decimals = max([instance.decimals, *(places for _, places in parts)])
        weights = instance.units_at(decimals).tolist()
        for edge, (units, places) in zip(self.witness, parts, strict=True):
            weights[edge] = units * 10 ** (decimals - places)
        bought = np.zeros(instance.edge_count, np.bool_)
        bought[self.tree] = True
        prices = {"_price_units": units_array(weights), "_decimals": decimals}
        return {"revenue": self.revenue, "_bought": bought, **prices}


def sure_sales(
    instance: Instance, prices: Mapping[int, object], witness: Iterable[int], options: Options
) -> Sales:
    """Keep the offers that sell at the lowest red costs, and at no loss. Withdraw the others.

    No bound for that game can be below the profit. Equal prices go to the ``witness``.
    """
    offers = capped_prices(prices, options.max_price)
    purchase = follow(undercut_instance(instance, options.undercut), offers, witness)
    costs = instance.operating_costs
    sold = {
        edge: offers[edge] for edge in purchase.witness if (offers[edge] or 0) >= costs.get(edge, 0)
    }
    if options.undercut or len(sold) < len(purchase.witness):
        purchase = follow(instance, sold)
    listed = dict.fromkeys(instance.blue.nonzero()[0].tolist()) | sold
    return Sales(listed, purchase.witness, purchase.tree, purchase.revenue, purchase.profit)
