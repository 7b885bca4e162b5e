"""A moment of a solve in exact units, and the checked ``Solution`` that it stands for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..checking.follower import buy
from ..errors import VerificationError
from ..instance import Instance
from ..numeric.arrays import Flags, Indices, Units
from ..numeric.costs import exact_sum
from ..numeric.exact import relative_gap, to_number
from ..solution import Solution, Status, TracePoint
from .ledger import Ledger


class Standing(NamedTuple):
    ledger: Ledger
    """It holds the witness, and changes no more."""
    revenue: int
    bound: int

    @classmethod
    def of(cls, ledger: Ledger) -> "Standing":
        reduction = ledger.reduction
        if reduction.scale == 1:
            return cls(ledger, ledger.revenue, ledger.bound)
        bound = min(reduction.scale * ledger.bound, reduction.exact_red_tree_weight())
        return cls(ledger, exact_revenue(ledger), bound)

    @property
    def gap(self) -> float:
        return relative_gap(self.revenue, self.bound)

    def combined(self, later: "Standing") -> "Standing":
        """Keep the better witness and the tighter bound."""
        best = self if self.revenue > later.revenue else later
        return Standing(best.ledger, best.revenue, min(self.bound, later.bound))


def exact_revenue(ledger: Ledger) -> int:
    return exact_sum(ledger.reduction.costs[_price_levels(ledger)[1]])


class Checked(NamedTuple):
    """A standing that the follower has confirmed."""

    standing: Standing
    bought: Flags
    weights: Units
    """The cost of each red edge, and the price of each sold one."""

    def solution(
        self,
        instance: Instance,
        timings: dict[str, float],
        note: str | None,
        trace: Sequence[TracePoint],
    ) -> Solution:
        ledger, revenue, bound = self.standing
        decimals, reports = ledger.reduction.decimals, ledger.reports(all_proved=revenue == bound)
        widths = [report.width for report in reports if report.width is not None]
        return Solution(
            instance=instance,
            status=(Status.OPTIMAL if revenue == bound else Status.FEASIBLE).value,
            revenue=to_number(revenue, decimals),
            upper_bound=to_number(bound, decimals),
            method=reports[-1].method if reports else ledger.first_method,
            width=max(widths, default=0) if len(widths) == len(reports) else None,
            timings=timings,
            blocks=reports,
            note=None if revenue == bound else note,
            unbounded_edge=None,
            _bought=self.bought,
            _price_units=self.weights,
            _decimals=decimals,
            trace=list(trace),
        )


def check(standing: Standing) -> Checked:
    """Price the witness and let the follower buy. Raise unless all is as the methods claimed."""
    ledger, reduction = standing.ledger, standing.ledger.reduction
    instance, (sold, levels) = reduction.instance, _price_levels(ledger)
    claimed, priced = ledger.revenue, exact_sum(reduction.values.take(levels))
    if claimed != priced:
        raise VerificationError(f"the method claimed {claimed}, but its witness earns {priced}")

    witness = reduction.origins.blue_edges[sold].astype(np.int64)  # which indexes much faster
    prices = reduction.costs.take(levels)
    weights = instance.units_at(reduction.decimals)
    weights = weights.astype(np.promote_types(weights.dtype, prices.dtype))
    weights[witness] = prices
    bought = buy(instance, np.concatenate((witness, (~instance.blue).nonzero()[0])), weights)
    if np.count_nonzero(bought[witness]) < len(witness):
        refused = witness[~bought[witness]][0]
        raise VerificationError(f"the follower does not buy edge {refused} at its price")
    paid = exact_sum(weights[bought & instance.blue])
    if paid != standing.revenue:
        raise VerificationError(f"the method claimed {standing.revenue}, but is paid {paid}")
    if standing.bound < paid or np.count_nonzero(ledger.bounds < ledger.revenues):
        raise VerificationError("a method's bound is below what its own prices earn")
    return Checked(standing, bought, weights)


def _price_levels(ledger: Ledger) -> tuple[Flags, Indices]:
    """Flag the sold edges of the minor, and the level of each one's price."""
    sold = ledger.sold
    if ledger.one_level is None:
        return sold, ledger.reduction.price_levels(sold)[sold]
    return sold, np.full(np.count_nonzero(sold), ledger.one_level, np.int32)
