"""What the code behind an entry of the registry looks like, and how it is found."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias, cast

from ..budget import CLOCK, Budget
from ..numeric.arrays import Flags, Indices, Values
from ..reduce.block import Answer, Block
from ..reduce.reduction import Reduction
from ..registry import Method
from .contract import Report, no_report


class Attempt(ABC):
    """One method's work on one block. Each turn goes on where the last one ended.

    ``order`` is an elimination order that came with the instance, if any.
    """

    obstacle: str | None = None
    """Why the method does not apply to the block, or has had to give up. One line for a person."""
    width: int | None = None
    """Of the tree decomposition, if it needs one."""
    decompose_seconds = 0.0
    bytes_held = 0
    """Memory that it keeps between turns, and that other methods must leave to it."""
    finds_good_prices = False
    """Whether it leaves good prices when it is stopped early. If not, local search helps out."""
    counts_its_work = False
    """Whether it keeps to its effort in small steps, so that no clock has to end its turn."""

    def __init__(self, block: Block, budget: Budget, order: Indices | None = None) -> None:
        self.block = block

    @property
    def has_ended(self) -> bool:
        """Whether another turn would be of no use."""
        return self.obstacle is not None

    @classmethod
    def setup_seconds(cls, block: Block) -> float:
        """Guess what ``__init__`` takes. ``auto`` puts it off while other methods may be faster."""
        return 0.0

    def forecast(self) -> float:
        """Guess the seconds to a proof, to a factor of ten. It decides the turns, and no result."""
        return math.inf

    @abstractmethod
    def run(self, budget: Budget, start: Answer, report: Report, effort: float) -> Answer:
        """Take a turn, as ``contract`` says, and give way after ``effort`` typical seconds."""

    @classmethod
    def precompile(cls, block: Block, budget: Budget, start: Answer) -> None:
        """Call every kernel of the method. The tiny ``block`` has width 4 and two orphans."""
        cls(block, budget).run(budget, start, no_report, math.inf)


class AllBlocks(NamedTuple):
    """A witness for each block of a minor, from one call."""

    sold: Flags
    profits: Values
    """Negative for a block that is left open. Otherwise the optimum, if the method proves."""
    obstacle: str | None = None
    """Set if the method does not apply to some block."""
    one_level: int | None = None
    """Set if every sold edge is to cost the same."""


SolveAll: TypeAlias = Callable[[Reduction, Budget], AllBlocks]


def attempt_class(method: Method) -> type[Attempt]:
    return cast(type[Attempt], _code(method))


def solve_all_by(method: Method) -> SolveAll:
    return cast(SolveAll, _code(method))


@cache
def _code(method: Method) -> Any:
    module, name = method.entry.code.split(":")
    with CLOCK.paused():
        return getattr(import_module(f"{__package__}.{module}"), name)
