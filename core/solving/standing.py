"""A moment of a solve in exact units, and the checked ``Solution`` that it stands for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..checking.follower import buy
from ..errors import VerificationError
from ..instance import Instance
from ..numeric.arrays import Flags, Indices, Units, Values
from ..numeric.costs import exact_sum
from ..numeric.exact import relative_gap, to_number
from ..options import Options
from ..solution import Solution, Status, TracePoint
from .ledger import Ledger


class Standing(NamedTuple):
    ledger: Ledger
    """It holds the witness, and changes no more."""
    profit: int
    bound: int

    @classmethod
    def of(cls, ledger: Ledger) -> "Standing":
        reduction = ledger.reduction
        if reduction.scale == 1:
            return cls(ledger, ledger.profit, ledger.bound)
        bound = min(reduction.scale * ledger.bound, reduction.exact_red_tree_weight())
        return cls(ledger, exact_profit(ledger), bound)

    @property
    def gap(self) -> float:
        return relative_gap(self.profit, self.bound)

    @property
    def revenue(self) -> int:
        return self.profit + _operating_cost(self.ledger)

    def combined(self, later: "Standing") -> "Standing":
        """Keep the better witness and the tighter bound."""
        best = self if self.profit > later.profit else later
        return Standing(best.ledger, best.profit, min(self.bound, later.bound))


def exact_profit(ledger: Ledger) -> int:
    return exact_sum(ledger.reduction.costs[_price_levels(ledger)[1]]) - _operating_cost(ledger)


def _operating_cost(ledger: Ledger) -> int:
    reduction = ledger.reduction
    return exact_sum(reduction.operating_costs[ledger.sold]) if reduction.has_operating_costs else 0


class Checked(NamedTuple):
    """A standing that the follower has confirmed."""

    standing: Standing
    bought: Flags
    weights: Units
    """The cost of each red edge, and the price of each sold one."""
    revenue: int

    def solution(
        self,
        instance: Instance,
        timings: dict[str, float],
        note: str | None,
        trace: Sequence[TracePoint],
        options: Options,
    ) -> Solution:
        ledger, profit, bound = self.standing
        decimals, reports = ledger.reduction.decimals, ledger.reports(all_proved=profit == bound)
        widths = [report.width for report in reports if report.width is not None]
        return Solution(
            instance=instance,
            status=(Status.OPTIMAL if profit == bound else Status.FEASIBLE).value,
            revenue=to_number(self.revenue, decimals),
            upper_bound=to_number(bound, decimals),
            method=reports[-1].method if reports else ledger.first_method,
            width=max(widths, default=0) if len(widths) == len(reports) else None,
            timings=timings,
            blocks=reports,
            note=None if profit == bound else note,
            unbounded_edge=None,
            _bought=self.bought,
            _price_units=self.weights,
            _decimals=decimals,
            trace=list(trace),
            undercut=None if options.undercut is None else str(options.undercut),
            max_price=options.max_price,
        )


def check(standing: Standing, today: Instance | None = None) -> Checked:
    """Price the witness and let the follower buy. Raise unless all is as the methods claimed.

    If the solved game is an undercut one, the follower also buys at the costs of ``today``.
    """
    ledger, reduction = standing.ledger, standing.ledger.reduction
    sold, levels = _price_levels(ledger)
    priced = exact_sum(reduction.values.take(levels))
    if reduction.has_operating_costs:
        priced -= exact_sum(reduction.operating.compress(sold))
    if ledger.profit != priced:
        raise VerificationError(
            f"the method claimed {ledger.profit}, but its witness earns {priced}"
        )

    witness = reduction.origins.blue_edges[sold].astype(np.int64)  # which indexes much faster
    prices = reduction.costs.take(levels)
    checked = _sell(standing, reduction.instance, witness, prices)
    if standing.bound < standing.profit or np.count_nonzero(ledger.bounds < ledger.profits):
        raise VerificationError("a method's bound is below what its own prices earn")
    return _sell(standing, today, witness, prices) if today else checked


def _sell(standing: Standing, instance: Instance, witness: Values, prices: Units) -> Checked:
    decimals = standing.ledger.reduction.decimals
    weights = instance.units_at(decimals)
    weights = weights.astype(np.promote_types(weights.dtype, prices.dtype))
    weights[witness] = prices
    bought = buy(instance, np.concatenate((witness, (~instance.blue).nonzero()[0])), weights)
    if np.count_nonzero(bought[witness]) < len(witness):
        refused = witness[~bought[witness]][0]
        raise VerificationError(f"the follower does not buy edge {refused} at its price")
    sales = bought & instance.blue
    paid = earned = exact_sum(weights.compress(sales))
    if instance.operating_units is not None:
        earned -= exact_sum(instance.operating_units_at(decimals).compress(sales))
    if earned != standing.profit:
        raise VerificationError(f"the method claimed {standing.profit}, but is paid {earned}")
    return Checked(standing, bought, weights, paid)


def _price_levels(ledger: Ledger) -> tuple[Flags, Indices]:
    """Flag the sold edges of the minor, and the level of each one's price."""
    sold = ledger.sold
    if ledger.one_level is None:
        return sold, ledger.reduction.price_levels(sold)[sold]
    return sold, np.full(np.count_nonzero(sold), ledger.one_level, np.int32)
