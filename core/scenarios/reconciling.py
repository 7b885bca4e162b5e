"""Make the answers of a study agree with each other, where some are not proved.

A scenario's search may find prices that also earn more on the unchanged network, and those may in
turn beat the answers of other scenarios. Prices are carried over as they are, once back and once
forth. Then no scenario shows a gain or a loss that the rules of ``departure`` forbid: where it
cannot gain, its prices all sell on the unchanged network, and where it cannot lose, the reverse.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..checking.sales import Sales, sure_sales
from ..errors import VerificationError
from ..instance import Instance
from ..numeric.exact import Number
from ..options import Options
from .departure import Departure, Prices
from .differences import check_bound, game_of, tightest, total
from .learning import Lesson


@dataclass(frozen=True)
class Member:
    """A network of a study, and its best answer. The long parts are loaded only if needed."""

    job: int
    options: Options
    profit: Number | None
    upper_bound: Number | None
    load_instance: Callable[[], Instance]
    load_prices: Callable[[], Prices]
    removed: Sequence[int] | None = None
    """As ``Departure`` takes it."""

    @property
    def is_open(self) -> bool:
        return self.profit is not None and self.profit != self.upper_bound


class Revision(NamedTuple):
    """A member's figures, in the light of the others'."""

    profit: Number
    upper_bound: Number | None
    sales: Sales | None = None
    """Prices that beat its own."""
    source: int | None = None
    """The job that found those."""


class Reconciled:
    """An unchanged network that has an answer, and has learnt from its scenarios."""

    def __init__(self, base: Member, scenarios: Iterable[Member]) -> None:
        assert base.profit is not None
        self._base = base
        self.revision = Revision(base.profit, base.upper_bound)
        comparable = filter(self.is_comparable, scenarios) if base.is_open else ()
        for scenario in sorted(comparable, key=lambda each: each.profit or 0, reverse=True):
            self._learn_from(scenario)

    @cached_property
    def instance(self) -> Instance:
        return self._base.load_instance()

    @cached_property
    def _own_prices(self) -> Prices:
        return self._base.load_prices()

    @property
    def prices(self) -> Prices:
        return self.revision.sales.prices if self.revision.sales else self._own_prices

    def is_comparable(self, scenario: Member) -> bool:
        return scenario.profit is not None and game_of(scenario.options) == game_of(
            self._base.options
        )

    def departure(self, scenario: Member) -> Departure:
        return Departure(self.instance, scenario.load_instance(), scenario.removed)

    def revise(self, scenario: Member, departure: Departure) -> Revision:
        """Let a comparable scenario learn from the unchanged network."""
        assert scenario.profit is not None
        implied = departure.bound_from(self.revision.upper_bound, scenario.options)
        revision = Revision(scenario.profit, tightest(scenario.upper_bound, implied))
        if scenario.is_open:
            sales = Lesson(departure, self.prices, None, "").sales(scenario.options)
            if sales.profit > revision.profit:
                source = self._base.job if self.revision.source is None else self.revision.source
                revision = Revision(sales.profit, revision.upper_bound, sales, source)
        self._check(scenario, revision.profit, revision.upper_bound)
        self._check(scenario, self.revision.profit, _bound_back(scenario, departure))
        return revision

    def _learn_from(self, scenario: Member) -> None:
        assert scenario.profit is not None
        known = self.revision
        is_tighter = tightest(scenario.upper_bound, known.upper_bound) != known.upper_bound
        if scenario.profit < known.profit or (scenario.profit == known.profit and not is_tighter):
            return
        departure = self.departure(scenario)
        if scenario.profit > known.profit:
            prices = departure.carried_back(scenario.load_prices())
            sales = sure_sales(self.instance, prices, (), scenario.options)
            if sales.profit > known.profit:
                known = Revision(sales.profit, known.upper_bound, sales, scenario.job)
        bound = tightest(known.upper_bound, _bound_back(scenario, departure))
        known = known._replace(upper_bound=bound)
        self._check(scenario, known.profit, known.upper_bound)
        self.revision = known

    def _check(self, scenario: Member, profit: Number, bound: Number | None) -> None:
        try:
            check_bound(profit, bound)
        except VerificationError as error:
            raise VerificationError(
                f"jobs {self._base.job} and {scenario.job} contradict each other: {error}. This is "
                "a bug in stackmst; please report it. 'run --force' solves the study afresh"
            ) from None


def _bound_back(scenario: Member, departure: Departure) -> Number | None:
    """Return the bound that a scenario's implies for the unchanged network, if any."""
    bound, loss = scenario.upper_bound, departure.most_loss(scenario.options)
    return None if bound is None or loss is None else total(bound, loss)
