"""Branch and bound, highest bound first.

The same number of nodes is in flight for any number of threads, and they are collected in order,
so the search is repeatable.
"""

import heapq
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import count
from typing import Generic, Protocol, TypeVar

from ...budget import Budget, StopFlag
from ...reduce.block import Answer
from ..contract import Report

_POLL_SECONDS = 0.05


class Bounded(Protocol):
    @property
    def bound(self) -> int: ...

    @property
    def size(self) -> int:
        """Roughly the bytes that it holds."""


Node = TypeVar("Node", bound=Bounded)


class Search(Generic[Node]):
    """A search tree that can be paused.

    ``expand(node, best, budget, turn)`` returns the best answer so far, and the nodes that may
    hold a better one. If the budget ends first, that can be the node itself.
    """

    def __init__(
        self,
        root: Node,
        expand: Callable[[Node, Answer, Budget, int], tuple[Answer, list[Node]]],
        in_flight: int,
    ) -> None:
        self._expand, self._in_flight = expand, in_flight
        self._waiting, self._turns = [(-root.bound, 0, root)], count(1)
        self.out_of_memory = False

    def run(
        self,
        budget: Budget,
        threads: int,
        best: Answer,
        report: Report,
        goes_on: Callable[[], bool] = lambda: True,
    ) -> Answer:
        """Search until the best answer is proved, or the time or the memory runs out.

        ``goes_on`` is asked before each node. The open nodes may fill ``budget.memory``.
        """
        # A flag of our own also ends the threads when this one is interrupted.
        halt, waiting = StopFlag(), self._waiting
        shared = budget._replace(stop=halt.cell)
        running: deque[tuple[int, Future[tuple[Answer, list[Node]]]]] = deque()
        with ThreadPoolExecutor(threads, "stackmst-search") as pool:
            try:
                while True:
                    while waiting and len(running) < self._in_flight and not shared.expired():
                        if waiting[0][2].bound <= best.profit:
                            waiting.clear()
                        elif goes_on():
                            _, turn, node = heapq.heappop(waiting)
                            work = pool.submit(self._expand, node, best, shared, -turn)
                            running.append((node.bound, work))
                        else:
                            break
                    bounds = [bound for bound, _ in running] + [-key for key, _, _ in waiting[:1]]
                    best = best._replace(bound=min(best.bound, max([best.profit, *bounds])))
                    report(best)
                    if not running:
                        return best
                    _, work = running.popleft()
                    while not budget.expired() and not wait([work], _POLL_SECONDS).done:
                        pass
                    if budget.expired():
                        halt.set()
                    found, children = work.result()
                    best = best.combined(found._replace(bound=best.bound))
                    for child in children:
                        heapq.heappush(waiting, (-child.bound, -next(self._turns), child))
                        if len(waiting) * child.size > budget.memory:
                            self.out_of_memory = True
                            halt.set()
            finally:
                halt.set()
