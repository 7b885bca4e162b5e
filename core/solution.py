"""A checked answer for one instance."""

from __future__ import annotations

import html
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from .attributes.portable import portable_graph
from .instance import Instance
from .numeric import jsontext
from .numeric.arrays import Flags, Units
from .numeric.costs import exact_sum
from .numeric.exact import Number, number_text, relative_gap, to_number

if TYPE_CHECKING:
    import networkx as nx

_MOST_ROWS_SHOWN = 20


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
    max_price: Number | None = None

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

    def to_dict(self, *, portable: bool = False) -> dict[str, Any]:
        """Return the record that ``stackmst solve --format json`` prints.

        A ``portable`` one has floats for decimals, so that ``json.dumps`` takes it.
        """
        record = {
            "name": self.instance.name,
            "status": self.status,
            "revenue": self.revenue,
            "upper_bound": self.upper_bound,
            "gap": self.gap,
            "method": self.method,
            "width": self.width,
            "note": self.note,
            "unbounded_edge": self.unbounded_edge,
            "prices": named_price_entries(self.instance, self.prices),
            "witness": self.witness,
            "tree": self.tree,
            "blocks": [report._asdict() for report in self.blocks],
            "timings": self.timings,
            "trace": [list(point) for point in self.trace],
            "profit": self.profit,
            "objective": self.instance.objective,
            "undercut": self.undercut,
        }
        return json.loads(jsontext.dumps(record)) if portable else record

    def to_networkx(self, *, portable: bool = False) -> nx.MultiGraph[Any]:
        """Return the instance's graph, with ``bought`` on each edge and ``price`` on blue ones.

        A ``portable`` one has floats for exact numbers, and suits all of networkx's writers.
        """
        graph = self.instance.to_networkx()
        for _, _, edge, attributes in graph.edges(keys=True, data=True):
            attributes["bought"] = bool(self._bought[edge])
            if edge in self.prices:
                attributes["price"] = self.prices[edge]
        return portable_graph(graph) if portable else graph

    def __repr__(self) -> str:
        return f"<Solution {self._summary()}>"

    def _repr_html_(self) -> str:
        """What a notebook shows: the summary, and the dearest of the edges sold."""
        name, entries = self.instance.name, named_price_entries(self.instance, self.prices)
        sold = [entry for entry in entries if entry["price"] is not None]
        shown = sorted(sold, key=lambda entry: entry["price"], reverse=True)[:_MOST_ROWS_SHOWN]
        lines = [f"<b>{html.escape(f'{name}: ' * bool(name) + self._summary())}</b>"]
        if self.revenue is not None:
            lines += [html.escape(self.note)] if self.note else []
            lines.append(
                f"{len(sold):,} of {len(entries):,} blue edges sell for {number_text(self.revenue)}"
                + f"; these are the dearest {len(shown)}" * (len(shown) < len(sold))
            )
        rows = [_html_row("th", entry) for entry in shown[:1]]
        rows += (_html_row("td", entry.values()) for entry in shown)
        return f"<p>{'<br>'.join(lines)}</p><table>{''.join(rows)}</table>"

    def _summary(self) -> str:
        if self.profit is None or self.upper_bound is None:
            return f"unbounded: {self.note}"
        earned = f"{self.instance.objective} {number_text(self.profit)}"
        if self.status != Status.OPTIMAL:
            earned += f" of at most {number_text(self.upper_bound)}"
        margin = f" with an undercut of {self.undercut}" if self.undercut else ""
        return f"{self.status}: {earned}{margin}, by {self.method}"


def price_entries(instance: Instance, prices: Mapping[int, Number | None]) -> list[dict[str, Any]]:
    """Describe each blue edge by its ends, its price if it has one, and any operating cost."""
    labels, ends = instance.labels, instance.ends.compress(instance.blue, axis=0).tolist()
    entries = [
        {"edge": edge, "source": labels[one], "target": labels[other], "price": prices.get(edge)}
        for edge, (one, other) in zip(_flagged(instance.blue), ends, strict=True)
    ]
    for entry, cost in zip(entries, instance.operating_costs.values(), strict=False):
        entry["operating_cost"] = cost
    return entries


def named_price_entries(
    instance: Instance, prices: Mapping[int, Number | None]
) -> list[dict[str, Any]]:
    """Add to each entry the user's own id of its edge, if the edges have ids."""
    entries = price_entries(instance, prices)
    if (ids := instance.edge_ids) is not None:
        for entry in entries:
            entry["id"] = ids[entry["edge"]]
    return entries


def _html_row(tag: str, values: Iterable[object]) -> str:
    texts = (number_text(each) if isinstance(each, Decimal) else str(each) for each in values)
    return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in texts)}</tr>"


def _flagged(edges: Flags) -> list[int]:
    positions: list[int] = edges.nonzero()[0].tolist()
    return positions
