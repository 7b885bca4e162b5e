"""Why prices are what they are, and why they do not earn more.

Without us the follower buys the red tree, the cheapest spanning forest of red edges, so it never
pays more than that tree costs. What we do not earn of that cost goes to the red edges that are
still bought, or stays with the follower.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..instance import Instance
from ..numeric.arrays import Flags, Values
from ..numeric.costs import exact_sum, units_array
from ..numeric.exact import Number, to_number
from ..reduce.pricing import capped_levels
from ..solution import Status
from ..undercutting import undercut_instance
from .follower import Purchase, buy, follow
from .priced import Network, Priced, Result
from .single_price import best_single_price


def explain(network: Network, result: Result | None = None) -> dict[str, Any]:
    """Explain a solution, or a network with a result's record or with prices by position.

    Return the fields that ``--explain`` adds: ``caps``, ``single_price``, ``red_tree``, ``losses``
    and ``ties``. With an undercut, the first two are at the lowest red costs.

    >>> explain(Instance.from_arrays([[0, 1]], [200], [[0, 1]]), {1: 200})["ties"]
    {'edges': 1, 'revenue': 200, 'profit': 200}
    """
    priced = Priced.of(network, result)
    instance, prices, max_price = priced.instance, priced.prices, priced.max_price
    if priced.claims.get("status") == Status.UNBOUNDED:
        raise InputError("an unbounded game has no prices to explain")
    purchase = follow(instance, prices, priced.preferred)
    sold = {edge: prices[edge] or 0 for edge in purchase.witness}
    lowest = undercut_instance(instance, priced.undercut)
    decimals = max(lowest.decimals, *map(_decimals, (max_price or 0, *sold.values())))
    cap = None if max_price is None else _scaled(max_price, decimals)

    bought = np.zeros(instance.edge_count, np.bool_)
    bought[purchase.tree] = True
    red = np.flatnonzero(~instance.blue)
    # Of equally cheap red trees, take one that holds all the red edges still bought.
    queue = red[np.argsort(~bought[red], kind="stable")]
    red_tree = np.flatnonzero(buy(instance, queue, instance.units))
    rivals = _first_on_a_cycle(instance, red_tree, np.flatnonzero(instance.blue))
    losses = [
        _described(instance, edge, cost=_cost(instance, edge), rival_edge=rivals[edge])
        for edge in red_tree[bought[red_tree]].tolist()
    ]
    losses.sort(key=lambda loss: loss["cost"], reverse=True)
    single = best_single_price(lowest, red_tree, cap, decimals)
    return {
        "caps": _caps(lowest, sold, max_price),
        "single_price": {
            "price": to_number(single.price, decimals),
            "sold": single.sold,
            "revenue": to_number(single.sold * single.price, decimals),
            "profit": to_number(single.profit, decimals),
        },
        "red_tree": _account(instance, red_tree, bought, rivals, purchase, cap, decimals),
        "losses": losses,
        "ties": _ties(instance, sold, decimals),
    }


def capping_edges(instance: Instance, witness: Iterable[int]) -> dict[int, int | None]:
    """Name, for each sold edge, the cheapest red edge that could replace it in the bought tree.

    None means that there is none, so that only a maximum price holds the edge's price down.
    """
    red = np.flatnonzero(~instance.blue)
    red = red[np.argsort(instance.units[red], kind="stable")]
    return _first_on_a_cycle(instance, np.array(list(witness), np.int64), red)


def _first_on_a_cycle(instance: Instance, forest: Values, others: Values) -> dict[int, int | None]:
    """For each edge of a forest, find the first of the others to close a cycle through it."""
    # With each edge's position plus one for its level, the levels name the edges.
    levels = capped_levels(
        instance.vertex_count,
        instance.ends[others],
        (others + 1).astype(np.int32),
        instance.ends[forest],
        np.ones(len(forest), np.bool_),
    )
    pairs = zip(forest.tolist(), levels.tolist(), strict=True)
    return {edge: level - 1 if level else None for edge, level in pairs}


def _caps(
    instance: Instance, sold: Mapping[int, Number], max_price: Number | None
) -> list[dict[str, Any]]:
    rows, operating_costs = [], instance.operating_costs
    for edge, cap in capping_edges(instance, sold).items():
        is_capped = cap is not None and _cost(instance, cap) == sold[edge]
        red = _described(instance, cap) if cap is not None and is_capped else {}
        row = _described(instance, edge, price=sold[edge])
        row |= {f"cap_{name}": red.get(name) for name in ("edge", "source", "target")}
        if "id" in row:
            row |= {"id": row.pop("id"), "cap_id": red.get("id")}
        row["at_max_price"] = sold[edge] == max_price
        if operating_costs:
            row["operating_cost"] = operating_costs[edge]
        rows.append(row)
    return rows


def _account(
    instance: Instance,
    red_tree: Values,
    bought: Flags,
    rivals: dict[int, int | None],
    purchase: Purchase,
    cap: int | None,
    decimals: int,
) -> dict[str, Number]:
    """Split the red tree's cost. A link that red edges lack counts at the maximum price."""
    units = instance.units_at(decimals)
    revenue, profit = _scaled(purchase.revenue, decimals), _scaled(purchase.profit, decimals)
    cost = exact_sum(units[red_tree]) + (cap or 0) * (int(bought.sum()) - len(red_tree))
    unrivalled = exact_sum(units[[edge for edge, rival in rivals.items() if rival is None]])
    conceded = exact_sum(units[bought]) - unrivalled
    parts = {"revenue": revenue, "unrivalled": unrivalled, "conceded": conceded}
    parts = {"cost": cost, **parts, "saved": cost - sum(parts.values())}
    parts |= {"profit": profit, "operating_costs": revenue - profit}
    return {name: to_number(part, decimals) for name, part in parts.items()}


def _ties(instance: Instance, sold: Mapping[int, Number], decimals: int) -> dict[str, Number]:
    """Return what is lost if the follower takes red before blue, as after the least cut."""
    listed, operating = instance.units_at(decimals).tolist(), instance.operating_units_at(decimals)
    for edge, price in sold.items():
        listed[edge] = _scaled(price, decimals)
    weights, blue = units_array(listed), np.array(list(sold), np.int64)
    blue = blue[np.argsort(operating[blue], kind="stable")]
    free = blue[weights[blue] == 0]  # no cost falls below these
    queue = np.concatenate((free, np.flatnonzero(~instance.blue), blue[weights[blue] > 0]))
    lost = blue[~buy(instance, queue, weights)[blue]]
    revenue = exact_sum(weights[lost])
    return {
        "edges": len(lost),
        "revenue": to_number(revenue, decimals),
        "profit": to_number(revenue - exact_sum(operating[lost]), decimals),
    }


def _decimals(number: Number) -> int:
    return 0 if isinstance(number, int) else max(0, -int(number.as_tuple().exponent))


def _scaled(number: Number, decimals: int) -> int:
    numerator, denominator = number.as_integer_ratio()
    return int(numerator * 10**decimals // denominator)


def _cost(instance: Instance, edge: int) -> Number:
    return to_number(int(instance.units[edge]), instance.decimals)


def _described(instance: Instance, edge: int, **facts: object) -> dict[str, Any]:
    source, target = (instance.labels[end] for end in instance.ends[edge].tolist())
    ids = instance.edge_ids
    own_id = {} if ids is None else {"id": ids[edge]}
    return {"edge": edge, "source": source, "target": target, **facts, **own_id}
