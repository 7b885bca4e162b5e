"""A checked answer for one instance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from .instance import Instance
from .numeric.arrays import Flags, Units
from .numeric.costs import exact_sum
from .numeric.exact import Number, number_text, relative_gap, to_number

if TYPE_CHECKING:
    import networkx as nx


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    UNBOUNDED = "unbounded"


class BlockReport(NamedTuple):
    """How some blocks of the reduced graph were solved. Series-parallel ones share a report."""

    method: str
    blocks: int
    blue_edges: int
    width: int | None
    proved: bool


class TracePoint(NamedTuple):
    seconds: float
    revenue: Number
    """Less any operating costs, since it is what the bound is for."""
    upper_bound: Number


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Prices that the follower has confirmed, with a proven bound on any other prices.

    An ``unbounded`` solution has no revenue, profit or bound, offers nothing and names its cause in
    ``unbounded_edge``.
    """

    instance: Instance
    status: str
    revenue: Number | None
    """The sum of the prices sold."""
    upper_bound: Number | None
    """No prices make a higher profit."""
    method: str
    """The method that proved the hardest block or, without a proof, found its prices."""
    width: int | None
    """The largest width among the blocks' decompositions; None if a method needed none."""
    timings: dict[str, float]
    """Seconds spent in ``reduce``, ``decompose``, ``solve`` and ``verify``, and the ``total``."""
    blocks: tuple[BlockReport, ...]
    note: str | None
    """Why the status is not ``optimal``."""
    unbounded_edge: int | None
    _bought: Flags
    _price_units: Units
    _decimals: int
    trace: list[TracePoint] = field(default_factory=list)
    """How the profit and the bound developed, in a few dozen points at most."""
    undercut: str | None = None
    """How far the red costs may fall before a sale is lost. The bound is for those lower costs."""

    @cached_property
    def profit(self) -> Number | None:
        """The revenue, less the operating costs of the witness."""
        if self.revenue is None or self.instance.operating_units is None:
            return self.revenue
        sold = self._bought & self.instance.blue
        costs = self.instance.operating_units_at(self._decimals)[sold]
        return to_number(exact_sum(self._price_units[sold]) - exact_sum(costs), self._decimals)

    @cached_property
    def prices(self) -> dict[int, Number | None]:
        """The price of every blue edge, by its position. None means not offered."""
        prices: dict[int, Number | None] = dict.fromkeys(_flagged(self.instance.blue))
        sold = self._bought & self.instance.blue
        asked = [to_number(units, self._decimals) for units in self._price_units[sold].tolist()]
        prices.update(zip(_flagged(sold), asked, strict=True))
        return prices

    @cached_property
    def witness(self) -> list[int]:
        """The blue edges that the follower buys."""
        return _flagged(self._bought & self.instance.blue)

    @cached_property
    def tree(self) -> list[int]:
        """All the edges that the follower buys."""
        return _flagged(self._bought)

    @property
    def gap(self) -> float | None:
        """The share of ``upper_bound`` that the profit misses."""
        if self.profit is None or self.upper_bound is None:
            return None
        return relative_gap(self.profit, self.upper_bound)

    def to_dict(self) -> dict[str, Any]:
        """Return the record that ``stackmst solve --format json`` prints."""
        prices = price_entries(self.instance, self.prices)
        if (ids := self.instance.edge_ids) is not None:
            for edge, entry in zip(self.prices, prices, strict=True):
                entry["id"] = ids[edge]
        return {
            "name": self.instance.name,
            "status": self.status,
            "revenue": self.revenue,
            "upper_bound": self.upper_bound,
            "gap": self.gap,
            "method": self.method,
            "width": self.width,
            "note": self.note,
            "unbounded_edge": self.unbounded_edge,
            "prices": prices,
            "witness": self.witness,
            "tree": self.tree,
            "blocks": [report._asdict() for report in self.blocks],
            "timings": self.timings,
            "trace": [list(point) for point in self.trace],
            "profit": self.profit,
            "undercut": self.undercut,
        }

    def to_networkx(self) -> nx.MultiGraph[Any]:
        """Return the instance's graph, with ``bought`` on each edge and ``price`` on blue ones."""
        graph = self.instance.to_networkx()
        for _, _, edge, attributes in graph.edges(keys=True, data=True):
            attributes["bought"] = bool(self._bought[edge])
            if edge in self.prices:
                attributes["price"] = self.prices[edge]
        return graph

    def __repr__(self) -> str:
        if self.profit is None or self.upper_bound is None:
            return f"<Solution unbounded: {self.note}>"
        objective = "revenue" if self.instance.operating_units is None else "profit"
        earned = number_text(self.profit)
        if self.status != Status.OPTIMAL:
            earned += f" of at most {number_text(self.upper_bound)}"
        return f"<Solution {self.status}: {objective} {earned}, by {self.method}>"


def price_entries(instance: Instance, prices: Mapping[int, Number | None]) -> list[dict[str, Any]]:
    """Describe each price with its edge's ends. ``prices`` has every blue edge, in order."""
    labels, ends = instance.labels, instance.ends.compress(instance.blue, axis=0).tolist()
    return [
        {"edge": edge, "source": labels[source], "target": labels[target], "price": price}
        for (edge, price), (source, target) in zip(prices.items(), ends, strict=True)
    ]


def _flagged(edges: Flags) -> list[int]:
    positions: list[int] = edges.nonzero()[0].tolist()
    return positions
