"""Replay the follower on given prices, and test what a result says about them."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from ..instance import Instance
from ..numeric.exact import Number, number_text, to_number
from ..options import Options, Undercut
from ..solution import Status, named_price_entries
from ..undercutting import undercut_instance
from .follower import Purchase, follow
from .priced import Network, Priced, Result


def verify(
    network: Network,
    prices: Result | None = None,
    *,
    max_price: object = None,
    undercut: object = None,
) -> dict[str, Any]:
    """Say what prices earn, and whether all that their result says of them ``holds``.

    Give a solution, or a network with a result's record or with prices by position. With
    ``undercut`` they hold only if no sale is lost when every red cost falls that far. Return the
    record that ``stackmst verify --format json`` prints. The bound's proof is not replayed.

    >>> game = Instance.from_arrays([[0, 1]], [200], [[0, 1]])
    >>> verify(game, {1: 199})["revenue"], verify(game, {1: 199}, undercut="1%")["problem"]
    (199, 'after a cut of 1% the prices earn 0, not 199')
    """
    asked = Options.parse(max_price=max_price, undercut=undercut)
    priced = Priced.of(network, prices)
    instance, offers, said = priced
    cap = priced.max_price if asked.max_price is None else asked.max_price
    cut = asked.undercut or priced.undercut

    @cache
    def after(cut: Undercut | None) -> Purchase:
        return follow(undercut_instance(instance, cut), offers, priced.preferred)

    today, is_unbounded = after(None), said.get("status") == Status.UNBOUNDED
    if is_unbounded:
        faults = list(_doubts_unbounded(instance, said, cap))
    else:
        faults = list(_doubts(today, after(priced.undercut), said))
        for each in dict.fromkeys((priced.undercut, cut)):
            if after(each).witness != today.witness:
                earnings = f"{number_text(after(each).revenue)}, not {number_text(today.revenue)}"
                faults.append(f"after a cut of {each} the prices earn {earnings}")
        if cap is not None:
            dear = [edge for edge, price in offers.items() if (price or 0) > cap]
            faults += [f"edge {edge} costs more than {number_text(cap)}" for edge in dear[:1]]
    lowest = after(cut) if cut and not is_unbounded else None
    return {
        "name": instance.name,
        "holds": not faults,
        "revenue": None if is_unbounded else today.revenue,
        "claimed": said.get("revenue"),
        "offered": sum(price is not None for price in offers.values()),
        "sold": len(today.witness),
        "problem": "; ".join(faults) or None,
        "prices": named_price_entries(instance, offers),
        "witness": today.witness,
        "tree": today.tree,
        "profit": None if is_unbounded else today.profit,
        "claimed_profit": said.get("profit"),
        "objective": instance.objective,
        "undercut": cut and str(cut),
        "revenue_after_cut": lowest and lowest.revenue,
        "profit_after_cut": lowest and lowest.profit,
    }


def _doubts(today: Purchase, lowest: Purchase, said: Mapping[str, Any]) -> Iterator[str]:
    """The bound is for the profit at the ``lowest`` costs that the result allows for."""
    revenue, profit = said.get("revenue", today.revenue), said.get("profit", today.profit)
    if revenue != today.revenue:
        yield f"the prices earn {number_text(today.revenue)}, not {number_text(revenue)}"
    elif profit != today.profit:
        yield f"the profit is {number_text(today.profit)}, not {number_text(profit)}"
    for name, bought in ("witness", today.witness), ("tree", today.tree):
        if sorted(said.get(name, bought)) != bought:
            yield f"the follower buys another {name}"
    bound = said.get("upper_bound", lowest.profit)
    if bound < lowest.profit:
        yield f"the prices earn more than the upper bound {number_text(bound)}"
    elif said.get("status") == Status.OPTIMAL and bound > profit and revenue == today.revenue:
        yield f"it is called optimal below its upper bound {number_text(bound)}"


def _doubts_unbounded(
    instance: Instance, said: Mapping[str, Any], max_price: Number | None
) -> Iterator[str]:
    """An edge that sells above every red cost sells at any price."""
    edge = said.get("unbounded_edge")
    if max_price is not None:
        yield "it is called unbounded although prices are capped"
    elif edge is None or not 0 <= edge < instance.edge_count or not instance.blue[edge]:
        yield "it is called unbounded but names no blue edge"
    else:
        price = to_number(int(instance.units.max()) + 1, instance.decimals)
        if not follow(instance, {edge: price}).witness:
            yield f"it is called unbounded, but a red path joins the ends of edge {edge}"
