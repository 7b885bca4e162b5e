"""Prices that a user gives a job to start from."""

from collections.abc import Iterable, Mapping

from ..core.checking.follower import follow
from ..core.instance import Instance
from ..core.numeric.exact import Number, split_number, to_number
from ..db.encoding.answers import Answer, answer_lists
from ..db.encoding.entries import Entry


def with_start(
    instance: Instance,
    prices: Mapping[int, object],
    witness: Iterable[int],
    max_price: Number | None,
) -> Entry:
    """Let the follower answer the prices, which makes them fit to be the job's first checkpoint."""

    def capped(edge: int, price: object) -> Number | None:
        if price is None:
            return None
        exact = to_number(*split_number(price, f"edge {edge}: price"))
        return exact if max_price is None else min(exact, max_price)

    offers = {edge: capped(edge, price) for edge, price in prices.items()}
    purchase = follow(instance, offers, witness)
    sold = {edge: offers[edge] for edge in purchase.witness}
    listed = {edge: sold.get(edge) for edge in instance.blue.nonzero()[0].tolist()}
    lists = answer_lists(instance, listed, purchase.witness, purchase.tree)
    return Entry.of(instance, Answer(purchase.revenue, None, lists))
