"""The heuristics, as the registry runs them."""

from ...budget import Budget
from ...reduce.block import Answer, Block
from ...reduce.pricing import answer_for
from ...reduce.reduction import Reduction
from ..attempt import AllBlocks, Attempt
from ..contract import Report, no_report
from .local_search import SECONDS_PER_MOVE, annealed
from .single_price import best_single_price

_SHORTEST_RUN = 32
_SETTLED_RUN = 1 << 14  # sweeps; shorter runs are too cheap to stop early
_FRUITLESS_RUNS = 3


class LocalSearch(Attempt):
    """The best single price, then runs of annealing that double in length while that pays."""

    finds_good_prices = counts_its_work = True
    _sweeps, _fruitless, _widely = _SHORTEST_RUN, 0, True
    _overrun = 0.0
    """By how much the last run exceeded its turn. Later turns pay for that."""

    @property
    def has_ended(self) -> bool:
        return self._sweeps > _SETTLED_RUN and self._fruitless >= _FRUITLESS_RUNS

    def forecast(self) -> float:
        """Of the next run, since it never proves."""
        return SECONDS_PER_MOVE * self._sweeps * len(self.block.blue_ends)

    def run(self, budget: Budget, start: Answer, report: Report, effort: float) -> Answer:
        block, best = self.block, start
        if self._sweeps == _SHORTEST_RUN:  # starting no lower carries its guarantee over
            _, sold = best_single_price(block, block.values, len(block.red_ends) + 1)
            best = start.combined(answer_for(block, sold, start.bound))
        effort -= self._overrun
        while effort > 0 and not (best.proved or budget.expired() or self.has_ended):
            earned, sweeps = best.profit, self._sweeps
            best = annealed(block, budget, best, sweeps, sweeps, widely=self._widely)
            report(best)
            effort -= self.forecast()
            self._fruitless = 0 if best.profit > earned else self._fruitless + 1
            self._sweeps, self._widely = 2 * sweeps, not self._widely
        self._overrun = max(0.0, -effort)
        return best

    @classmethod
    def precompile(cls, block: Block, budget: Budget, start: Answer) -> None:
        cls(block, budget).run(budget, start, no_report, effort=1e-9)


def offer_one_price(reduction: Reduction, _budget: Budget) -> AllBlocks:
    costs = reduction.values if reduction.scale == 1 else reduction.costs.astype(object)
    level, sold = best_single_price(reduction.minor, costs, reduction.vertex_count)
    return AllBlocks(sold, reduction.block_sums(sold * reduction.values[level]), one_level=level)
