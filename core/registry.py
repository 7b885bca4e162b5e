"""The methods, each with one entry. Light to import, because ``--help`` lists them.

To add a method, give it a folder under ``methods`` with a subclass of ``methods.attempt.Attempt``,
and an entry here. The subclass tells whether the method applies to a block, what it is forecast to
cost, how it runs and how it is precompiled. Dispatch, ``auto``, ``inspect``, the warm-up, the help
text and the shared tests all go by this list.
"""

from enum import Enum, StrEnum, auto
from typing import NamedTuple, Self


class Kind(Enum):
    """How a method is run."""

    COMBINATION = auto()
    """``sp`` where it applies, and on each other block the ``in_auto`` methods in turn."""
    ALL_BLOCKS = auto()
    """Its code is an ``attempt.SolveAll``, which takes all the blocks in one call."""
    PRACTICAL = auto()
    """Block by block, from the first witness and with the help of local search."""
    REFERENCE = auto()
    """Block by block and from nothing, so that it can check the others."""


class Entry(NamedTuple):
    summary: str
    kind: Kind
    code: str = ""
    """``module:name`` under ``methods``. It is imported on first use."""
    proves: bool = True
    in_auto: bool = False
    takes_operating_costs: bool = True


class Method(StrEnum):
    """A method's name, which knows its ``entry``."""

    _value_: str
    entry: Entry

    def __new__(cls, name: str, entry: Entry | None = None) -> Self:
        assert entry
        method = str.__new__(cls, name)
        method._value_, method.entry = name, entry
        return method

    @property
    def proves(self) -> bool:
        """Whether more time can bring a proof."""
        return self.entry.proves

    AUTO = "auto", Entry("The fastest way to a proof for each block.", Kind.COMBINATION)
    SP = (
        "sp",
        Entry("For series-parallel networks of any size.", Kind.ALL_BLOCKS, "sp.attempt:solve_all"),
    )
    TREEWIDTH = (
        "treewidth",
        Entry(
            "A dynamic program for narrow networks.",
            Kind.PRACTICAL,
            "treewidth.attempt:Treewidth",
            in_auto=True,
        ),
    )
    DETOURS = (
        "detours",
        Entry(
            "For large sparse networks of any width.",
            Kind.PRACTICAL,
            "detours.attempt:Detours",
            in_auto=True,
        ),
    )
    SP_PAPER = (
        "sp-paper",
        Entry(
            "The paper's series-parallel program.",
            Kind.REFERENCE,
            "paper.attempt:SpPaper",
            takes_operating_costs=False,
        ),
    )
    TREEWIDTH_PAPER = (
        "treewidth-paper",
        Entry(
            "The paper's treewidth program.",
            Kind.REFERENCE,
            "paper.attempt:TreewidthPaper",
            takes_operating_costs=False,
        ),
    )
    MILP = (
        "milp",
        Entry(
            "Branch and cut, for small dense networks.",
            Kind.PRACTICAL,
            "milp.attempt:Milp",
            in_auto=True,
        ),
    )
    LOCAL_SEARCH = (
        "local-search",
        Entry(
            "Simulated annealing.", Kind.PRACTICAL, "heuristics.attempt:LocalSearch", proves=False
        ),
    )
    SINGLE_PRICE = (
        "single-price",
        Entry(
            "The best price for all edges alike.",
            Kind.ALL_BLOCKS,
            "heuristics.attempt:offer_one_price",
            proves=False,
            takes_operating_costs=False,
        ),
    )
    BRUTE_FORCE = (
        "brute-force",
        Entry("Tries every forest of blue edges.", Kind.REFERENCE, "brute_force:BruteForce"),
    )
