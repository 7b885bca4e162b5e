"""The best witness and bound so far for each block of one instance."""

import threading
from collections.abc import Callable
from copy import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..errors import VerificationError
from ..numeric.arrays import Flags, Values
from ..numeric.costs import exact_sum
from ..reduce.block import Answer
from ..reduce.reduction import Reduction
from ..registry import Method
from ..solution import BlockReport

# A block's kind is its credit times _KINDS, plus these flags.
_SEVERAL_LINKS, _UNPROVED, _KINDS = 1, 2, 4
_FEW_BLOCKS = 16  # quicker to list than to group
_WIDTHS = {Method.SP.value: 2}


class BlockOutcome(NamedTuple):
    """What the methods have made of one block."""

    answer: Answer
    method: Method | None
    """The one that proved the answer or else improved it. None leaves the credit where it was."""
    width: int | None = None
    decompose_seconds: float = 0.0
    obstacle: str | None = None
    """What, other than time, stood in the way of a proof."""


class Ledger:
    """It starts with nothing sold, and only ever improves. Any thread may record or copy."""

    def __init__(self, reduction: Reduction, method: str) -> None:
        self.reduction = reduction
        self.sold: Flags = np.zeros(len(reduction.minor.blue_ends), np.bool_)
        self.profits: Values = np.zeros(reduction.block_count, np.int64)
        self.bounds: Values = self.profits
        self.one_level: int | None = None
        """Set if every sold edge is to cost the same."""
        self.obstacles: dict[int, str] = {}
        self.decompose_seconds = 0.0
        self.on_change: Callable[[], None] | None = None
        self._methods = [str(method)]
        self._credits: Values = self.profits.copy()
        """For each block, a position in ``_methods``."""
        self._widths: dict[int, int] = {}
        self._lock = threading.Lock()

    @property
    def profit(self) -> int:
        return exact_sum(self.profits)

    @property
    def bound(self) -> int:
        return exact_sum(self.bounds)

    @property
    def open_blocks(self) -> Flags:
        return self.profits < self.bounds

    @property
    def is_open(self) -> bool:
        return bool(np.count_nonzero(self.open_blocks))

    def offer(self, sold: Flags, method: str, proved_by: str | None = None) -> None:
        """Take a witness of the whole minor, in the blocks where it earns more."""
        sold, profits = self.reduction.priced(sold)
        better = profits > self.profits
        edges = better.repeat(np.diff(self.reduction.minor.blue_starts))
        self.sold, self.profits = np.where(edges, sold, self.sold), profits.clip(self.profits)
        self._credits[better] = self._position(method)
        if proved_by:
            self._credits[better & ~self.open_blocks] = self._position(proved_by)

    def credit(self, blocks: Flags, method: str) -> None:
        self._credits[blocks] = self._position(method)

    def credited(self, index: int) -> str:
        return self._methods[int(self._credits[index])]

    def answer(self, index: int) -> Answer:
        sold = self.sold[self.reduction.blue_range(index)].copy()
        return Answer(sold, int(self.profits[index]), int(self.bounds[index]))

    def record(self, index: int, outcome: BlockOutcome) -> None:
        sold, profit, bound = outcome.answer
        with self._lock:
            improved = profit > self.profits[index] or bound < self.bounds[index]
            if profit >= self.profits[index]:
                self.sold[self.reduction.blue_range(index)], self.profits[index] = sold, profit
            self.bounds[index] = min(bound, self.bounds[index])
            if outcome.method:
                self._credits[index] = self._position(outcome.method)
            if outcome.width is not None:
                self._widths[index] = outcome.width
            if outcome.obstacle:
                self.obstacles[index] = outcome.obstacle
            self.decompose_seconds += outcome.decompose_seconds
            if self.bounds[index] < self.profits[index]:
                raise VerificationError("a method's bound is below what its own prices earn")
        if improved and self.on_change:
            self.on_change()

    def totals(self) -> tuple[int, int]:
        """Return the profit and the bound of one moment."""
        with self._lock:
            return self.profit, self.bound

    def copy(self) -> "Ledger":
        with self._lock:
            other = copy(self)
            for name in "sold", "profits", "bounds", "obstacles", "_credits", "_widths":
                setattr(other, name, getattr(self, name).copy())
        other.on_change = None
        return other

    def reports(self, all_proved: bool) -> tuple[BlockReport, ...]:
        """Group the blocks by method, width and proof, with the hardest group last.

        ``all_proved`` says that a bound on the whole instance has been met.
        """
        totals: dict[tuple[str, int | None, bool], tuple[int, int]] = {}
        for index, count, size in self._alike_blocks():
            method = self.credited(index)
            # Blue edges span their block, so one with a single blue edge is a single link.
            width = 1 if size == count else self._widths.get(index, _WIDTHS.get(method))
            key = method, width, all_proved or bool(self.profits[index] >= self.bounds[index])
            blocks, blue_edges = totals.get(key, (0, 0))
            totals[key] = blocks + count, blue_edges + size
        reports = [
            BlockReport(method, blocks, blue_edges, width, proved)
            for (method, width, proved), (blocks, blue_edges) in totals.items()
        ]
        return tuple(sorted(reports, key=_hardness))

    @property
    def first_method(self) -> str:
        return self._methods[0]

    def _alike_blocks(self) -> list[tuple[int, int, int]]:
        """Return one block of each group that shares a report, their number, and their edges."""
        starts = self.reduction.minor.blue_starts
        if len(starts) <= _FEW_BLOCKS:
            spans = enumerate(pairwise(starts.tolist()))
            return [(index, 1, stop - first) for index, (first, stop) in spans]
        sizes = np.diff(starts)
        kinds = _KINDS * self._credits + _SEVERAL_LINKS * (sizes > 1) + _UNPROVED * self.open_blocks
        # A block with a width of its own is a kind of its own.
        kinds[list(self._widths)] = _KINDS * len(self._methods) + np.arange(len(self._widths))
        counts, sums = np.bincount(kinds), np.bincount(kinds, sizes).astype(np.int64)
        members = np.empty_like(counts)
        members[kinds] = np.arange(len(kinds))
        return [*map(tuple, np.column_stack((members, counts, sums))[counts > 0].tolist())]

    def _position(self, method: str) -> int:
        if method not in self._methods:
            self._methods.append(str(method))
        return self._methods.index(method)


def _hardness(report: BlockReport) -> tuple[bool, bool, int, int, str]:
    return (
        not report.proved,
        report.width is None,
        report.width or 0,
        report.blue_edges,
        report.method,
    )
