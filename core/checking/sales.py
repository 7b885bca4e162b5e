"""What given prices can count on in the game that some options describe."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..instance import Instance
from ..numeric.exact import Number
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
