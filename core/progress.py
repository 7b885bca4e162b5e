"""What a long solve starts from, and what it tells while it runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar, cast

from .errors import InputError
from .numeric.exact import Number, relative_gap, split_number, to_number

if TYPE_CHECKING:
    from .solution import Solution

_Point = TypeVar("_Point", bound=Sequence[Any])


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


def capped_prices(
    given: Mapping[int, object], max_price: Number | None
) -> dict[int, Number | None]:
    """Check a start's prices, and lower those above the maximum price to it."""
    prices: dict[int, Number | None] = {}
    for edge, price in given.items():
        if type(edge) is not int and not isinstance(edge, Integral):
            raise InputError(f"{edge!r:.60} is not the position of an edge")
        what = f"edge {edge}: price"  # which may be a cost less an undercut, so a sum
        exact = None if price is None else to_number(*split_number(price, what, is_sum=True))
        prices[int(edge)] = exact if exact is None or max_price is None else min(exact, max_price)
    return prices


@dataclass(frozen=True)
class Progress:
    """The best answer and the tightest bound on the profit after ``seconds`` of solving."""

    seconds: float
    revenue: Number
    upper_bound: Number
    _build: Callable[[], Solution] = field(repr=False, compare=False)
    profit: Number = field(default=cast(Number, None), kw_only=True)
    """The revenue, unless it is given."""

    def __post_init__(self) -> None:
        if self.profit is None:
            object.__setattr__(self, "profit", self.revenue)

    @property
    def gap(self) -> float:
        """The share of ``upper_bound`` that the profit misses."""
        return relative_gap(self.profit, self.upper_bound)

    def solution(self) -> Solution:
        """Price this moment's answer and let the follower check it. Any thread may, at any time."""
        return self._build()


OnProgress: TypeAlias = Callable[[Progress], object]
"""Called, by one thread at a time, when the profit or the bound has improved. True stops."""


def thinned(trace: Sequence[_Point], most: int) -> list[_Point]:
    """Keep both ends of a trace, and drop the points that are densest on a logarithmic time axis.

    >>> thinned([(1, 5), (9, 6), (10, 7), (11, 8)], 3)
    [(1, 5), (9, 6), (11, 8)]
    """
    points = list(trace)
    while len(points) > most:
        inner = range(1, len(points) - 1)
        del points[max(inner, key=lambda at: points[at - 1][0] / (points[at + 1][0] or 1))]
    return points
