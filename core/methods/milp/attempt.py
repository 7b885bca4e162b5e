"""Branch and cut, as the registry runs it. The search, and HiGHS, are loaded on the first turn."""

from typing import TYPE_CHECKING

import numpy as np

from ...budget import CLOCK, Budget
from ...numeric.arrays import Indices
from ...reduce.block import Answer, Block
from ...reduce.pricing import heaviest_forest
from ..attempt import Attempt
from ..contract import Report
from .model import build_model, model_size, with_doubled_steps

if TYPE_CHECKING:
    from .search import BranchAndCut

_SECONDS, _SECONDS_PER_COLUMN, _LINEAR_UP_TO = 0.05, 2e-5, 30_000
_BYTES_PER_COLUMN = 400
_MOST_COLUMNS = 3_000_000
_COLUMNS_PER_SECOND = 400_000  # in setting a model up, which cannot be interrupted


class Milp(Attempt):
    finds_good_prices = True

    def __init__(self, block: Block, budget: Budget, order: Indices | None = None) -> None:
        super().__init__(block, budget)
        self._size = model_size(block)
        self._search: BranchAndCut | None = None
        self._check_room(budget)

    def forecast(self) -> float:
        return _SECONDS + _SECONDS_PER_COLUMN * self._size * max(1, self._size / _LINEAR_UP_TO)

    def run(self, budget: Budget, start: Answer, report: Report, effort: float) -> Answer:
        if self._search is None:
            if (room := self._check_room(budget)) < 0:
                return start
            if self._size > budget.seconds_left() * _COLUMNS_PER_SECOND:
                self.obstacle = f"milp has no time left to build a model of {self._size:,} columns"
                return start
            with CLOCK.paused():
                from .search import BranchAndCut

            self._search = BranchAndCut(self.block, room)
        best = self._search.run(budget.within(effort), start, report)
        if self._search.is_out_of_memory:
            self.obstacle = "the open nodes of milp outgrew the memory limit"
        return best

    def _check_room(self, budget: Budget) -> int:
        """Return how many more columns the model may have."""
        room = min(budget.memory // _BYTES_PER_COLUMN, _MOST_COLUMNS) - self._size
        if room < 0:
            self.obstacle = f"a model of {self._size:,} columns is beyond milp's limits; try auto"
        return room

    @classmethod
    def precompile(cls, block: Block, budget: Budget, start: Answer) -> None:
        from .rows import combine_rows, equations, write_matrix
        from .separation import broken_rows, usage_of

        heaviest_forest(len(block.red_ends) + 1, block.blue_ends, block.blue_caps)
        model = build_model(with_doubled_steps(block), room=0)
        rows, solution = equations(model), np.ones(len(model.earnings))
        write_matrix(model, rows, solution.astype(np.int32), 0)
        combine_rows(model, rows, rows.limits.astype(np.int64))
        broken_rows(model, solution, usage_of(model, solution), budget)
