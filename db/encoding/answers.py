"""A solution's lists as the JSON that is stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING, Any, NamedTuple

from ...core.numeric.exact import Number
from .patches import Values, answer_patch, patched_list
from .text import from_json, has_plain_labels, to_json, to_plain_json

if TYPE_CHECKING:
    from ...core.checking.sales import Sales
    from ...core.instance import Instance
    from ...core.solution import Solution

ANSWER_LISTS = "witness", "tree", "prices"
ANSWER_COLUMNS = *ANSWER_LISTS, "base_answer", "changes"


@dataclass(frozen=True)
class AnswerLists:
    """The lists' JSON, which is parsed on first use and so outside any lock."""

    witness: str
    tree: str
    prices: str
    changes: str | None = None
    """If there are some, the lists are those of a base answer, and this is the patch to them."""

    @property
    def digest(self) -> str:
        return sha256(f"{self.witness}{self.tree}{self.prices}".encode()).hexdigest()

    @cached_property
    def as_stored(self) -> Values:
        return {name: from_json(getattr(self, name)) for name in ANSWER_LISTS}

    def expanded(self, name: str) -> list[Any]:
        listed: list[Any] = self.as_stored[name]
        return patched_list(name, listed, from_json(self.changes)) if self.changes else listed

    @cached_property
    def sold(self) -> dict[int, Number]:
        entries = self.expanded("prices")
        return {entry["edge"]: entry["price"] for entry in entries if entry["price"] is not None}

    def whole(self) -> AnswerLists:
        if self.changes is None:
            return self
        return AnswerLists(*(to_json(self.expanded(name)) for name in ANSWER_LISTS))

    def columns(self) -> dict[str, str | None]:
        """Return the ``ANSWER_COLUMNS`` of a result or a checkpoint, as their final text."""
        if self.changes is None:
            lists = {"witness": self.witness, "tree": self.tree, "prices": self.prices}
            return {**lists, "base_answer": None, "changes": None}
        patch = {"base_answer": self.digest, "changes": self.changes}
        return {**dict.fromkeys(ANSWER_LISTS, "null"), **patch}


class Baseline(NamedTuple):
    """The whole answer of a scenario's unchanged network, and the edges that the scenario lacks."""

    lists: AnswerLists
    removed: Sequence[int]


def answer_lists(
    instance: Instance, answer: Solution | Sales | None, baseline: Baseline | None = None
) -> AnswerLists:
    """Write what ``Solution.to_dict`` has, without the edges' ids, and as a patch if that pays."""
    from ...core.solution import price_entries  # `status` must not wait for NumPy

    write = to_plain_json if has_plain_labels(instance.labels) else to_json
    witness, tree, offers = (answer.witness, answer.tree, answer.prices) if answer else ([], [], {})
    entries = price_entries(instance, offers)
    if baseline:
        base, removed = baseline
        # JSON changes other labels, such as tuples, and the base's have been through it.
        prices = entries if write is to_plain_json else from_json(write(entries))
        lists = {"witness": witness, "tree": tree, "prices": prices}
        if patch := answer_patch(base.as_stored, lists, removed):
            return AnswerLists(base.witness, base.tree, base.prices, write(patch))
    return AnswerLists(to_plain_json(witness), to_plain_json(tree), write(entries))


class StoredAnswer(NamedTuple):
    """Prices that the follower has checked. Build it with :meth:`of`, outside any lock."""

    revenue: Number
    profit: Number
    method: str | None
    lists: AnswerLists

    @classmethod
    def of(cls, solution: Solution, baseline: Baseline | None = None) -> StoredAnswer:
        assert solution.revenue is not None
        assert solution.profit is not None
        lists = answer_lists(solution.instance, solution, baseline)
        return cls(solution.revenue, solution.profit, str(solution.method), lists)
