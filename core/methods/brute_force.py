"""Try every forest of blue edges. Slow and obvious, for checking the other methods."""

from collections.abc import Iterator

import numpy as np

from ..budget import Budget
from ..reduce.block import Answer, Block
from ..reduce.pricing import answer_for
from .attempt import Attempt
from .contract import Report, no_report


class BruteForce(Attempt):
    def run(self, budget: Budget, start: Answer, report: Report, effort: float) -> Answer:
        return solve_brute_force(self.block, budget, start, report)


def solve_brute_force(
    block: Block, budget: Budget, start: Answer, report: Report = no_report
) -> Answer:
    best = start
    for forest in _forests(block.blue_ends.tolist(), len(block.red_ends) + 1):
        if budget.expired():
            return best
        sold = np.zeros(len(block.blue_ends), np.bool_)
        sold[list(forest)] = True
        if (found := answer_for(block, sold, best.bound)).profit > best.profit:
            best = found
            report(best)
    return best._replace(bound=best.profit)


def _forests(ends: list[list[int]], vertex_count: int) -> Iterator[tuple[int, ...]]:
    stack: list[tuple[tuple[int, ...], np.ndarray]] = [((), np.arange(vertex_count))]
    edge = 0
    while stack:
        forest, components = stack[-1]
        if edge == len(ends):
            yield stack.pop()[0]
            edge = forest[-1] + 1 if forest else 0
            continue
        source, target = components[ends[edge]]
        if source != target:
            stack.append(((*forest, edge), np.where(components == source, target, components)))
        edge += 1
