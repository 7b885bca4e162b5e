"""Bound one node of the search: solve, add the rows that the solution breaks, and repeat."""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...numeric.arrays import Flags
from ..lp.certificate import Certificate, certify, whole_multipliers
from ..lp.matrix import Basis
from .model import Model
from .program import Program
from .rows import Rows, equations
from .separation import Usage, broken_rows, usage_of

_TOLERANCE = 1e-6
_IDLE_ROUNDS = 2
_PATIENCE = 3
_ENOUGH_PROGRESS = 0.05  # of the gap to the best answer, within so many rounds
_REFINEMENTS = 2


class Node(NamedTuple):
    """The solutions that use only the ``allowed`` columns, and a warm start for bounding them."""

    bound: int
    allowed: Flags
    rows: Rows
    basis: Basis | None

    @property
    def size(self) -> int:
        """Roughly the bytes that it holds."""
        return 2 * self.allowed.nbytes + sum(part.nbytes for part in self.rows)


def first_node(model: Model, bound: int) -> Node:
    return Node(bound, np.ones(len(model.earnings), np.bool_), equations(model), None)


def tighten(model: Model, node: Node, profit: int, budget: Budget) -> tuple[Node, Usage | None]:
    """Drop what cannot earn more than ``profit``. Also return the last fractional solution."""
    with closing(Program(model, node.allowed, node.rows, node.basis, budget)) as program:
        usage = _add_cuts(model, program, profit, budget)
        proof = _best_proof(program, profit)
        bound = min(node.bound, proof.bound)
        if bound <= profit:
            return node._replace(bound=bound), usage
        rows, basis = program.rows, program.basis()
    if basis is not None:
        tight = ~basis.rows | rows.equations
        rows, basis = rows.chosen(tight), basis._replace(rows=basis.rows[tight])
    return Node(bound, node.allowed & proof.may_exceed(profit), rows, basis), usage


def _add_cuts(model: Model, program: Program, profit: int, budget: Budget) -> Usage | None:
    usage, gaps = None, []
    idle = np.zeros(len(program.rows.kinds), np.int32)
    # Profits are whole, so a bound just short of one more is enough.
    while solved := program.solve(cutoff=profit * (1 - _TOLERANCE) + 0.9):
        solution, slacks = solved
        usage = usage_of(model, solution)
        gaps.append(float((solution * model.earnings).sum()) - profit)
        if _has_stalled(gaps):
            break
        broken = broken_rows(model, solution, usage, budget)
        if not len(broken.kinds) or budget.expired():
            break
        idle = np.where(slacks > _TOLERANCE, idle + 1, 0)
        program.drop_rows(idle > _IDLE_ROUNDS)
        idle = np.pad(idle[idle <= _IDLE_ROUNDS], (0, program.add_rows(broken)))
    return usage


def _has_stalled(gaps: list[float]) -> bool:
    if len(gaps) <= _PATIENCE:
        return False
    return gaps[-1 - _PATIENCE] - gaps[-1] <= _ENOUGH_PROGRESS * abs(gaps[-1])


def _best_proof(program: Program, profit: int) -> Certificate:
    """Where rounding alone may keep a node open, refine the duals beyond a double's digits."""
    problem = program.problem()
    proof = certify(problem, whole_multipliers(program.linear.duals()))
    for _ in range(_REFINEMENTS):
        if not 0 < proof.bound - profit < profit * _TOLERANCE:
            break
        correction = program.dual_correction(proof.real_gains())
        proof = certify(problem, proof.multipliers + whole_multipliers(correction))
    return proof
