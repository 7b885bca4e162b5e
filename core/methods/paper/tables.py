"""What the paper's two programs share: table entries with witnesses, and an allowance of work."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias, TypeVar

import numpy as np

from ...budget import Budget
from ...errors import MethodError, TooSlowError
from ...reduce.block import Answer, Block

Witness: TypeAlias = "int | tuple[Witness, ...]"
"""A set F of blue edges: one edge, or a union that shares its parts with other entries."""
Entry: TypeAlias = tuple[int, Witness]
"""A finite value of OPT, with an F that attains it."""

NOTHING: Entry = (0, ())

_Item = TypeVar("_Item")


def union(first: Entry, second: Entry) -> Entry:
    return first[0] + second[0], (first[1], second[1])


def proved_answer(block: Block, entries: Iterable[Entry]) -> Answer:
    """Return the best of the last table's entries."""
    optimum, witness = max(entries, key=lambda entry: entry[0])
    sold, parts = np.zeros(len(block.blue_ends), np.bool_), [witness]
    while parts:
        if isinstance(part := parts.pop(), int):
            sold[part] = True
        else:
            parts.extend(part)
    return Answer(sold, optimum, optimum)


class OutOfTimeError(Exception):
    """The budget ended while a program ran."""


class Allowance:
    """Counts work before it is done, and refuses what will not fit the budget."""

    def __init__(self, budget: Budget, steps_per_second: float, subject: str, advice: str) -> None:
        self._budget, self._subject, self._advice = budget, subject, advice
        self._most_steps = budget.seconds_left() * steps_per_second
        self._steps = self._bytes = 0

    def plan(self, steps: int, size: int = 0) -> None:
        if self._budget.expired():
            raise OutOfTimeError
        self._steps += steps
        self._bytes += size
        if self._steps > self._most_steps:
            need = f"some {self._steps:,} steps or more, too many for the time limit"
            raise TooSlowError(f"{self._subject} needs {need}; {self._advice}")
        if self._bytes > self._budget.memory:
            need = f"{self._bytes / 1e6:,.0f}MB or more, above the memory limit"
            raise MethodError(f"{self._subject} needs {need}; {self._advice}")

    def timed(self, items: Iterable[_Item]) -> Iterator[_Item]:
        for item in items:
            if self._budget.expired():
                raise OutOfTimeError
            yield item
