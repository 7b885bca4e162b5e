"""A network with prices, from any of the forms in which a program may hold them."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from ..errors import InputError
from ..instance import Instance
from ..numeric.exact import Number, exact_sum
from ..options import Undercut
from ..progress import capped_prices
from ..solution import Solution

if TYPE_CHECKING:
    import networkx as nx

Network: TypeAlias = "Solution | Instance | nx.Graph[Any]"
Result: TypeAlias = Solution | Mapping[Any, Any] | Sequence[Any]
"""A solution, a result's record, that record's ``prices``, or prices by position."""

_AMOUNTS = "revenue", "profit", "upper_bound", "max_price"
_CLAIMS = *_AMOUNTS, "undercut", "status", "note", "unbounded_edge", "witness", "tree"


class Priced(NamedTuple):
    instance: Instance
    prices: dict[int, Number | None]
    claims: dict[str, Any]
    """What the result says of these prices, and of its game. Nothing here has been checked."""

    @classmethod
    def of(cls, network: Network, result: Result | None = None) -> Priced:
        """A solution brings its own network. Of a job that is not done, take the best answer."""
        if isinstance(network, Solution):
            return cls.of(network.instance, network if result is None else result)
        instance = network if isinstance(network, Instance) else Instance.from_networkx(network)
        record = _as_record(result)
        said = {**record.get("options", {}), **record}
        claims = {name: said[name] for name in _CLAIMS if said.get(name) is not None}
        claims |= {name: _exact(claims[name], name) for name in _AMOUNTS if name in claims}
        prices: Any = () if record["prices"] is None else record["prices"]
        if hasattr(prices, "items"):
            return cls(instance, capped_prices(prices, None), claims)
        if not isinstance(prices, list | tuple | np.ndarray):
            raise InputError(f"{prices!r:.60} is neither a solution nor prices by position")
        if len(prices) and isinstance(prices[0], Mapping):
            return cls(instance, *_matched(instance, prices, claims))
        offers = {edge: price for edge, price in enumerate(prices) if price is not None}
        return cls(instance, capped_prices(offers, None), claims)

    @property
    def max_price(self) -> Number | None:
        return self.claims.get("max_price")

    @property
    def undercut(self) -> Undercut | None:
        return Undercut.parse(self.claims.get("undercut"))

    @property
    def preferred(self) -> Sequence[int]:
        """The edges that the result has the follower take among equal ones."""
        return self.claims.get("tree") or self.claims.get("witness") or ()


def _as_record(result: Result | None) -> Mapping[str, Any]:
    if result is None:
        raise InputError("give a solution, or a network and its prices")
    if isinstance(result, Solution):
        return {name: getattr(result, name) for name in ("prices", *_CLAIMS)}
    if not isinstance(result, Mapping) or not any(isinstance(key, str) for key in result):
        return {"prices": result}
    if "prices" not in result:
        key = next(key for key in result if isinstance(key, str))
        raise InputError(f"{key!r:.60} is not the position of an edge, and there are no 'prices'")
    return {**result, **(result.get("best") or {})} if result["prices"] is None else result


def _matched(
    instance: Instance, entries: Any, claims: dict[str, Any]
) -> tuple[dict[int, Number | None], dict[str, Any]]:
    """Entries name their edges' ends, so they still find them if the positions have shifted."""
    from ..formats.prices.offers import Offer, PriceList

    offers = []
    for at, entry in enumerate(entries):
        if not isinstance(entry, Mapping) or "price" not in entry:
            raise InputError(f"entry {at} has no price")
        ends = (entry["source"], entry["target"]) if {"source", "target"} <= entry.keys() else None
        price, own_id = _exact(entry["price"], f"entry {at}: price"), entry.get("id")
        own_id = None if own_id == "" else own_id
        offers.append(Offer(f"entry {at}", price, entry.get("edge"), ends, own_id))
    match = PriceList(None, offers, claims).match(instance)
    for message in match.notes:
        logging.getLogger("stackmst").warning(message)
    return match.prices, match.claims


def _exact(value: object, what: str) -> Number | None:
    return None if value is None else exact_sum(value, what, signed=what == "profit")
