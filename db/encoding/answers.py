"""A solution's lists as the JSON that is stored."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from ...core.numeric.exact import Number
from .text import has_plain_labels, to_json, to_plain_json

if TYPE_CHECKING:
    from ...core.instance import Instance
    from ...core.solution import Solution

ANSWER_LISTS = "witness", "tree", "prices"


class StoredAnswer(NamedTuple):
    """Prices that the follower has checked. Build it with :meth:`of`, outside any lock."""

    revenue: Number
    profit: Number
    method: str | None
    lists: dict[str, str]

    @classmethod
    def of(cls, solution: Solution) -> StoredAnswer:
        assert solution.revenue is not None
        assert solution.profit is not None
        lists = answer_lists(solution.instance, solution.prices, solution.witness, solution.tree)
        return cls(solution.revenue, solution.profit, str(solution.method), lists)


def answer_lists(
    instance: Instance, prices: Mapping[int, Number | None], witness: list[int], tree: list[int]
) -> dict[str, str]:
    """Write what ``Solution.to_dict`` has, without the edges' ids."""
    from ...core.solution import price_entries  # `status` must not wait for NumPy

    write_prices = to_plain_json if has_plain_labels(instance.labels) else to_json
    return {
        "witness": to_plain_json(witness),
        "tree": to_plain_json(tree),
        "prices": write_prices(price_entries(instance, prices)),
    }
