"""Prices that a user gives a job to start from."""

from collections.abc import Iterable, Mapping

from ..core.checking.sales import sure_sales
from ..core.instance import Instance
from ..core.options import Options
from ..db.encoding.answers import StoredAnswer, answer_lists
from ..db.encoding.entries import Entry


def with_start(
    instance: Instance, prices: Mapping[int, object], witness: Iterable[int], options: Options
) -> Entry:
    """Let the follower answer the prices, which makes them fit to be the job's first checkpoint."""
    sales = sure_sales(instance, prices, witness, options)
    lists = answer_lists(instance, sales.prices, sales.witness, sales.tree)
    return Entry.of(instance, StoredAnswer(sales.revenue, sales.profit, None, lists))
