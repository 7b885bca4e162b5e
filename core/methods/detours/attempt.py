"""Detours, as the registry runs them. The search is imported and set up on the first turn."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...budget import CLOCK, Budget
from ...numeric.arrays import Indices
from ...reduce.block import Answer, Block
from ...reduce.orphans import sold_at_caps
from ..attempt import Attempt
from ..contract import Report

if TYPE_CHECKING:
    from .record import Record
    from .search import DetourSearch

_BYTES_PER_VERTEX, _BYTES_PER_EDGE = 300, 40
_SECONDS, _SECONDS_PER_ORPHAN = 3e-3, 1e-4
_SECONDS_PER_STEP_WITH_TREE = 5e-4
_CROWDING = 40  # orphans get in each other's way, by the square of their share of the steps


class Detours(Attempt):
    finds_good_prices = counts_its_work = True
    record: "Record | None" = None
    """Set it before the first turn, to keep what a certificate needs."""

    def __init__(self, block: Block, budget: Budget, order: Indices | None = None) -> None:
        super().__init__(block, budget)
        self._fixed_bytes = _BYTES_PER_VERTEX * len(block.red_ends)
        self._fixed_bytes += _BYTES_PER_EDGE * len(block.blue_ends)
        self._search: DetourSearch | None = None
        if 2 * self._fixed_bytes > budget.memory:
            self.obstacle = "the detours of a block this large do not fit the memory limit"

    @cached_property
    def _orphan_count(self) -> int:
        red_ends, red_levels, blue_ends, caps, *_ = self.block
        sold = sold_at_caps(len(red_ends) + 1, red_ends, red_levels, blue_ends, caps)
        return len(red_ends) - int(np.count_nonzero(sold))

    def forecast(self) -> float:
        if self.block.operating.any():
            return _SECONDS + _SECONDS_PER_STEP_WITH_TREE * len(self.block.red_ends)
        crowding = 1 + _CROWDING * (self._orphan_count / len(self.block.red_ends)) ** 2
        return _SECONDS + _SECONDS_PER_ORPHAN * self._orphan_count * crowding

    def run(self, budget: Budget, start: Answer, report: Report, effort: float) -> Answer:
        if self._search is None:
            with CLOCK.paused():
                from .search import DetourSearch

            self._search = DetourSearch(self.block, budget.memory - self._fixed_bytes, self.record)
        best = self._search.run(budget, start, report, effort)
        self.bytes_held = self._fixed_bytes + self._search.bytes_held
        if self._search.is_out_of_memory:
            self.obstacle = "the detours of a block outgrew the memory limit"
            if not self.record:
                self._search, self.bytes_held = None, 0
        return best

    def proof_of(self, bound: int) -> dict[str, Any] | None:
        """Return the record as a block of a certificate, or None if it has had no turn."""
        from .exporting import exported

        return (
            exported(self._search.pool, self.record, bound)
            if self._search and self.record
            else None
        )

    @classmethod
    def precompile(cls, block: Block, budget: Budget, start: Answer) -> None:
        from .search import load_kernels

        load_kernels(block, budget, start)
