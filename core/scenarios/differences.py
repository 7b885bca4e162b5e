"""How one answer differs from another: in profit, and in each blue edge's price."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from decimal import MAX_PREC, Context, Decimal
from functools import reduce
from typing import Any, TypeAlias

from ..errors import VerificationError
from ..numeric.exact import Number, number_text
from ..options import Options, Undercut

_Entry: TypeAlias = Mapping[str, Any]

CHANGE_FIELDS = "change", "least_change", "most_change"
PRICE_CHANGE_FIELDS = "edge_a", "edge_b", "source", "target", "price_a", "price_b", "change", "id"

_EXACT = Context(prec=MAX_PREC)


def game_of(options: Options) -> tuple[Number | None, Undercut | None]:
    """Return the options that change the game. A profit or a bound holds only for the same."""
    return options.max_price, options.undercut


def check_bound(profit: Number, bound: Number | None) -> None:
    """Hold checked prices against a bound that another attempt or job has proved."""
    if bound is not None and profit > bound:
        earned, stored = number_text(profit), number_text(bound)
        raise VerificationError(f"prices earn {earned}, above the stored bound of {stored}")


def difference(new: Number | None, old: Number | None) -> Number | None:
    """Subtract without rounding.

    >>> difference(Decimal("2.75"), Decimal("0.25")), difference(Decimal("0.5"), Decimal("2.5"))
    (Decimal('2.5'), -2)
    """
    if new is None or old is None:
        return None
    return total(new, Decimal(old).copy_negate())


def total(*terms: Number) -> Number:
    exact = reduce(_EXACT.add, map(Decimal, terms))
    return int(exact) if exact == int(exact) else exact.normalize(_EXACT)


def tightest(*bounds: Number | None) -> Number | None:
    return min((bound for bound in bounds if bound is not None), default=None)


def profit_change(
    old: Number | None, old_bound: Number | None, new: Number | None, new_bound: Number | None
) -> dict[str, Number | None]:
    """Return the change in profit, and the range in which the change of the optimum lies."""
    changes = difference(new, old), difference(new, old_bound), difference(new_bound, old)
    return dict(zip(CHANGE_FIELDS, changes, strict=True))


def changed_prices(a: Sequence[_Entry], b: Sequence[_Entry]) -> Iterator[dict[str, Any]]:
    """Yield a row for each blue edge whose price differs. A side that lacks the edge has None."""
    for old, new in _matched(a, b):
        prices = old.get("price"), new.get("price")
        if prices[0] != prices[1]:
            entry = old or new
            values = (
                *(old.get("edge"), new.get("edge"), entry["source"], entry["target"], *prices),
                *(difference(prices[1], prices[0]), entry.get("id", new.get("id"))),
            )
            yield dict(zip(PRICE_CHANGE_FIELDS, values, strict=True))


def _matched(a: Sequence[_Entry], b: Sequence[_Entry]) -> Iterator[tuple[_Entry, _Entry]]:
    """Pair the edges by id and ends, and the rest by ends alone: parallel ones in their order."""
    partners: dict[int, int] = {}
    keys: tuple[Callable[[_Entry], Hashable], ...] = _id_and_ends, _ends
    for key in keys:
        waiting: dict[Hashable, deque[int]] = defaultdict(deque)
        for at in sorted({*range(len(b))} - {*partners.values()}):
            waiting[key(b[at])].append(at)
        for at, entry in enumerate(a):
            if at not in partners and (queue := waiting.get(key(entry))):
                partners[at] = queue.popleft()
    for at, entry in enumerate(a):
        yield entry, b[partners[at]] if at in partners else {}
    for at in sorted({*range(len(b))} - {*partners.values()}):
        yield {}, b[at]


def _ends(entry: _Entry) -> Hashable:
    return frozenset((str(entry["source"]), str(entry["target"])))


def _id_and_ends(entry: _Entry) -> Hashable:
    # An id alone will not do: one that a program numbered may have passed to another edge.
    return str(entry.get("id", "")), _ends(entry)
