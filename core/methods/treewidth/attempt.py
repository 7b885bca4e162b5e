"""The treewidth program, as the registry runs it: decompose at once, build the tables on demand."""

import math

from ...budget import Budget, now
from ...numeric.arrays import Indices
from ...reduce.block import Answer, Block
from ..attempt import Attempt
from ..contract import Report
from .decomposition import WIDEST_MEASURED, is_plainly_wide, links_of, narrowest, search_ranks
from .planning import WIDEST, Choice, better_plan, quick_plan
from .program import Program

_SWEEPS_PER_PROOF = 6
_SETUP_SECONDS_PER_EDGE = 2e-5


class Treewidth(Attempt):
    def __init__(self, block: Block, budget: Budget, order: Indices | None = None) -> None:
        super().__init__(block, budget)
        started = now()
        self._choice: Choice | None = None
        self._program: Program | None = None
        if order is not None or not is_plainly_wide(block, budget):
            self._links = links_of(block)
            decomposition = narrowest(self._links, budget, order)
            self.width = decomposition.width if decomposition.width <= WIDEST_MEASURED else None
            if decomposition.width <= WIDEST:
                self._choice = quick_plan(self._links, decomposition, budget)
        if not self._choice and budget.expired():
            self.width, self.obstacle = None, "the time ran out before a block was decomposed"
        elif not self._choice:
            block_name = f"a block of width {self.width}" if self.width else "a block"
            self.obstacle = f"{block_name} is too wide for the treewidth program; try auto"
        self.decompose_seconds = now() - started

    @classmethod
    def setup_seconds(cls, block: Block) -> float:
        return _SETUP_SECONDS_PER_EDGE * (len(block.red_ends) + len(block.blue_ends))

    def forecast(self) -> float:
        return _SWEEPS_PER_PROOF * self._choice.seconds if self._choice else math.inf

    def run(self, budget: Budget, start: Answer, report: Report, effort: float) -> Answer:
        if self._choice is None:
            return start
        if self._program is None:
            started = now()
            self._choice = better_plan(self._links, self._choice, budget)
            self.width = self._choice.width
            self.decompose_seconds += now() - started
            self._program = Program(self.block, self._links, self._choice)
        best = self._program.run(budget, start, report, effort)
        self.bytes_held = self._program.bytes_held
        if self._program.out_of_memory:
            self._choice, self._program, self.bytes_held = None, None, 0
            self.obstacle = f"the tables of a block of width {self.width} outgrew the memory limit"
        return best

    @classmethod
    def precompile(cls, block: Block, budget: Budget, start: Answer) -> None:
        super().precompile(block, budget, start)
        search_ranks(len(block.red_ends) + 1, block.red_ends)
