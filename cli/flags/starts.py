"""``--start``: give each instance the prices that a file holds for it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, groupby, islice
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
    from ...core.scenarios.starts import LazyStart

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
    given: "LazyStart | None" = None
    is_inherited: bool = False
    """The prices are those of its unchanged network, of which all has been said."""

    def start(self, max_price: Number | None) -> Start | None:
        if self.given is None:
            return None
        prices = self.given().prices
        highest = max(filter(None, prices.values()), default=0)
        if max_price is not None and highest > max_price and not self.is_inherited:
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
    from ...core.scenarios.starts import SharedStart
    from ...core.scenarios.variants import Role, role_of

    lists, rest = read_price_lists(path, reading, reading_note), iter(instances)
    first = list(islice(rest, 1))
    if first and role_of(first[0], None) is Role.UNCHANGED:  # a study is of one network
        lists = [replace(prices, name=prices.name or first[0].name) for prices in lists]
    pairs, shared = pair_lists(chain(first, rest), lists), SharedStart()
    started: WeakSet[Instance] = WeakSet()
    for instance, group in groupby(pairs, key=lambda pair: pair[0]):
        lists = [prices for _, prices in group if prices]
        if instance is None or instance in started:
            reading_note(f"{path}: the prices for {_some_names(lists)} are not used")
            continue
        started.add(instance)
        best = max(lists, key=lambda prices: _claimed_profit(prices) or 0, default=None)
        given = shared.of(instance, partial(_start, best, instance) if best else None)
        if not given:
            reading_note(f"{path} has no prices for {instance.name}, which starts from nothing")
        yield Task(instance, given, is_inherited=not best)


def _start(prices: "PriceList", instance: "Instance") -> Start:
    """A bound that comes with the prices is not taken: anyone may have written it."""
    return Start(prices.prices_for(instance, reading_note))


def _claimed_profit(prices: "PriceList") -> Number | None:
    profit: Number | None = prices.claims.get("profit", prices.claims.get("revenue"))
    return profit


def _some_names(lists: list["PriceList"]) -> str:
    return f"{lists[0].name}" + (f" and {len(lists) - 1:,} more" if len(lists) > 1 else "")
