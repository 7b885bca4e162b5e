"""Solve each round's program: roughly while it changes much, and exactly after that."""

from concurrent.futures import Executor

import numpy as np

from ...budget import CLOCK, Budget
from ...numeric.arrays import Indices, Values
from ..lp.first_order import pdhg
from ..lp.matrix import Reals
from ..lp.warm_start import Solved, carried_over, set_duals
from .bounding import Proof
from .chains import chain_keys
from .pairs import unpack_pairs
from .pool import Pool
from .program import Program

# The simplex method is the slower way on a program this large, if it needs this many steps.
FIRST_ORDER_NONZEROS, MANY_STEPS = 8000, 500
_DUST = 0.01  # of a whole option
_SECONDS_PER_ROW, _SECONDS_PER_NONZERO_AND_STEP = 4e-6, 6e-9
_OWN_WORTH, _DUAL_SIZE = 0.8, 0.15


class ProgramSolver:
    def __init__(self, pool: Pool, always_first_order: bool) -> None:
        self._pool, self._bits, self._always_first_order = pool, pool.bits, always_first_order
        self.last: Solved | None = None
        self._was_slow = False
        self.last_charges: Proof | None = None
        """If set, the first-order method starts from these duals, which know the new rows too."""
        self.used_first_order = False
        self.seconds = 0.0
        """The work of the last solve, in seconds of a typical machine."""

    def solve(
        self, program: Program, worths: Reals, is_far_off: bool, budget: Budget, threads: Executor
    ) -> Solved | None:
        """``is_far_off`` says that many more rounds will follow. None means that it failed."""
        solved, new_rows = carried_over(self.last, _column_keys(program), _row_keys(program))
        nonzeros = len(program.matrix.columns)
        keeps_basis = self._pool.has_tree and self._pool.is_restricted  # it is dear to find again
        changes_much = new_rows > MANY_STEPS or (is_far_off and self._was_slow and not keeps_basis)
        self.used_first_order = self._always_first_order or (
            nonzeros > FIRST_ORDER_NONZEROS and changes_much
        )
        if budget.expired():
            return None
        if self.used_first_order:
            self._solve_by_first_order(program, solved, worths, budget)
            is_solved, work = not budget.expired(), nonzeros * self._pool.tuning.first_order_steps
        else:
            with CLOCK.paused():
                from ..lp.parts import PartwiseSolver  # which loads HiGHS

            parts = PartwiseSolver(program.earnings, program.matrix, solved, self._bits, budget)
            is_solved, work = parts.solve(threads), sum(parts.work)
        self._was_slow = self.used_first_order or work > MANY_STEPS * nonzeros
        self.seconds = _SECONDS_PER_ROW * len(solved.duals) + _SECONDS_PER_NONZERO_AND_STEP * work
        self.last, self._program = solved, program
        return solved if is_solved else None

    def best_split(self, splits: list[list[Indices]], gap: int, budget: Budget) -> int:
        """Call it after the simplex method has solved a program."""
        from .probing import best_split

        assert self.last
        place, steps = best_split(self._program, self.last, splits, gap, budget)
        self.seconds = _SECONDS_PER_NONZERO_AND_STEP * steps * len(self._program.matrix.columns)
        return place

    def _solve_by_first_order(
        self, program: Program, solved: Solved, worths: Reals, budget: Budget
    ) -> None:
        unit, matrix, steps = 2.0**self._bits, program.matrix, self._pool.tuning.first_order_steps
        scales = _tree_scales(program) if self._pool.has_tree else _dual_scales(program, worths)
        if self.last_charges:
            set_duals(solved, *_keyed_duals(self.last_charges))
        start = solved.solution, solved.duals / unit
        fractions, duals = pdhg(program.earnings, matrix, scales, *start, steps, budget)
        fractions[fractions < _DUST], fractions[fractions > 1 - _DUST] = 0, 1
        solved.solution[:], solved.duals[:] = fractions, (duals * unit).clip(-(2.0**60), 2.0**60)
        # The simplex method repairs this guess at a basis, when its turn comes.
        solved.basis.columns[:] = fractions > 0
        solved.basis.rows[:] = (duals == 0) & ~matrix.equations


def _column_keys(program: Program) -> Values:
    """Each column and each row has a key that is the same in every program."""
    return np.concatenate((~program.nodes, program.losses, ~program.arcs * np.int64(1 << 32)))


def _row_keys(program: Program) -> Values:
    lost, _ = unpack_pairs(program.losses)
    orphans = ~np.arange(len(program.node_starts) - 1)
    subtours, chains, cuts = program.rows
    rising = program.losses[:-1][lost[1:] == lost[:-1]]
    of_tree = _tree_keys(orphans, program.hops) if len(program.arcs) else ()
    return np.concatenate((orphans, rising, *of_tree, subtours.keys, chain_keys(chains), cuts.keys))


def _tree_keys(orphans: Values, hops: Indices) -> tuple[Values, Values]:
    """Those of the entry rows, of which there are as many as orphans, and of the hops."""
    return orphans << 32, ~hops * np.int64(1 << 32) + 1


def _keyed_duals(proof: Proof) -> tuple[Values, Values]:
    orphans, given = ~np.arange(len(proof.worths)), proof.multipliers
    keys = orphans, *_tree_keys(orphans, given.hops), chain_keys(given.rows.chains)
    duals = -proof.worths, -proof.entry_costs, given.on_hops, given.on_chains
    return np.concatenate(keys), np.concatenate(duals)


def _tree_scales(program: Program) -> Reals:
    """With a tree, a dual is some share of an arc's cost. That of an equation is larger."""
    arc_cost = abs(program.earnings[program.first_arc :]).mean()
    scales: Reals = _DUAL_SIZE * arc_cost * np.where(program.matrix.equations, 1.0, 0.5)
    scales[program.first_subtour : program.first_chain] *= 2
    return scales


def _dual_scales(program: Program, worths: Reals) -> Reals:
    """Guess the size of each row's dual, from the worths of the orphans near it."""
    chains, count = program.rows.chains, len(program.losses)
    of_orphans = _OWN_WORTH * worths + (1 - _OWN_WORTH) * (worths.mean() or 1.0)
    of_links, of_losses = of_orphans[chains.orphans], np.full(count, of_orphans.min())
    np.maximum.at(of_losses, program.link_losses[: len(of_links)], of_links)
    lost, _ = unpack_pairs(program.losses)
    of_rising = np.maximum(of_losses[1:], of_losses[:-1])[lost[1:] == lost[:-1]]
    of_cuts = np.full(len(program.rows.cuts.keys), of_orphans.mean())
    scales = of_orphans, of_rising, of_links[chains.starts[:-1]], of_cuts
    return _DUAL_SIZE * np.concatenate(scales)
