"""The cases of a search and the proofs of their bounds, kept for a certificate."""

from dataclasses import dataclass
from typing import TypeAlias

from ...numeric.arrays import Indices
from .bounding import Proof

Split: TypeAlias = int | list[Indices]
"""An edge that the first child lacks and the second has, or the options that each child forbids."""

_BYTES_PER_ROW = 40


@dataclass
class Case:
    bound: int | None = None
    proof: Proof | None = None
    split: Split | None = None
    children: tuple[int, ...] = ()


class Record:
    """Case 0 is the whole block."""

    def __init__(self) -> None:
        self.cases = [Case()]
        self.unproved = 0
        """The highest bound of a case that the search has closed by other means."""
        self.bytes_held = 0

    def prove(self, case: int, bound: int, proof: Proof) -> None:
        self.bytes_held += _size(proof) - _size(self.cases[case].proof)
        self.cases[case].bound, self.cases[case].proof = bound, proof

    def split(self, case: int, split: Split) -> tuple[int, ...]:
        self.cases[case].split = split
        self.cases[case].children = len(self.cases), len(self.cases) + 1
        self.cases += Case(), Case()
        return self.cases[case].children


def _size(proof: Proof | None) -> int:
    if proof is None:
        return 0
    rows = len(proof.multipliers.on_chains) + len(proof.multipliers.hops) + len(proof.worths)
    return proof.frontier.nbytes + _BYTES_PER_ROW * rows
