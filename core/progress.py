"""What a long solve starts from, and what it tells while it runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from .numeric.exact import Number, relative_gap

if TYPE_CHECKING:
    from .solution import Solution


class Start(NamedTuple):
    """An earlier answer. The new one earns no less, and its bound is no higher."""

    prices: Mapping[int, Number | None]
    """By the edge's position. A price above the maximum price is lowered to it."""
    upper_bound: Number | None = None
    """It is trusted, so it must be one that this product proved for the very same game."""
    witness: Sequence[int] = ()
    """The edges that the follower prefers among equal prices."""
    method: str = "start"
    """What the answer names as its method, if nothing improves on these prices."""


@dataclass(frozen=True)
class Progress:
    """The best revenue and the tightest bound after ``seconds`` of solving."""

    seconds: float
    revenue: Number
    upper_bound: Number
    _build: Callable[[], Solution] = field(repr=False, compare=False)

    @property
    def gap(self) -> float:
        """The share of ``upper_bound`` that the revenue misses."""
        return relative_gap(self.revenue, self.upper_bound)

    def solution(self) -> Solution:
        """Price this moment's answer and let the follower check it. Any thread may, at any time."""
        return self._build()


OnProgress: TypeAlias = Callable[[Progress], object]
"""Called, by one thread at a time, when the revenue or the bound has improved. True stops."""
