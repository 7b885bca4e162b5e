"""``--start``: give each instance the prices that a file holds for it."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple
from weakref import WeakSet

import typer

from ...core.numeric.exact import Number, number_text
from ...core.progress import Start
from .inputs import ReadOptions, reading_note
from .options import SOLVING

if TYPE_CHECKING:
    from ...core.formats.prices.offers import PriceList
    from ...core.instance import Instance

StartOption = Annotated[
    Path | None,
    typer.Option(
        "--start",
        metavar="PRICES",
        readable=False,
        help="Start from these prices, in any form that 'verify' reads. The answer earns no less.",
        rich_help_panel=SOLVING,
    ),
]


class Task(NamedTuple):
    instance: "Instance"
    prices: "PriceList | None" = None

    def start(self, max_price: Number | None) -> Start | None:
        """A bound that comes with the prices is not taken: anyone may have written it."""
        if self.prices is None:
            return None
        prices = self.prices.prices_for(self.instance, reading_note)
        if max_price is not None and any(price and price > max_price for price in prices.values()):
            cap = number_text(max_price)
            reading_note(f"{self.instance.name}: start prices above {cap} are lowered to it")
        return Start(prices)


def with_starts(
    instances: Iterable["Instance"], path: Path | None, reading: ReadOptions
) -> Iterator[Task]:
    if path is None:
        yield from map(Task, instances)
        return
    from ...core.formats.prices.files import read_price_lists
    from ...core.formats.prices.offers import pair_lists

    pairs = pair_lists(instances, read_price_lists(path, reading, reading_note))
    started: WeakSet[Instance] = WeakSet()
    for instance, group in groupby(pairs, key=lambda pair: pair[0]):
        lists = [prices for _, prices in group if prices]
        if instance is None or instance in started:
            reading_note(f"{path}: the prices for {_some_names(lists)} are not used")
            continue
        if not lists:
            reading_note(f"{path} has no prices for {instance.name}, which starts from nothing")
        started.add(instance)
        best = max(lists, key=lambda prices: _claimed_profit(prices) or 0, default=None)
        yield Task(instance, best)


def _claimed_profit(prices: "PriceList") -> Number | None:
    profit: Number | None = prices.claims.get("profit", prices.claims.get("revenue"))
    return profit


def _some_names(lists: list["PriceList"]) -> str:
    return f"{lists[0].name}" + (f" and {len(lists) - 1:,} more" if len(lists) > 1 else "")
