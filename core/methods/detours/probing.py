"""Strong branching: try a few splits on the last program, to see which moves both sides most.

Programs have many equal optima, so the claim with the most at stake often moves neither side. No
bound rests on this.
"""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from ...budget import Budget
from ...numeric.arrays import Indices
from ..lp.linear import LinearProgram
from ..lp.warm_start import Solved
from .program import Program

_STEPS = 30
_LEAST_DROP, _GOOD_ENOUGH = 1e-3, 0.2  # of the gap


def best_split(
    program: Program, solved: Solved, splits: Sequence[Sequence[Indices]], gap: int, budget: Budget
) -> tuple[int, int]:
    """Each split has the options that its sides forbid. Return its place, and the simplex steps."""
    value, scores, steps = float(program.earnings @ solved.solution), [], 0
    allowed = np.ones(len(program.earnings), np.bool_)
    with closing(LinearProgram(program.earnings, allowed, budget)) as linear:
        linear.add_rows(program.matrix)
        linear.start_from(solved.basis, needs_repair=True)
        for sides in splits:
            score = 1.0
            for side in sides:
                columns = np.flatnonzero(np.isin(program.nodes, side)).astype(np.int32)
                without, taken = linear.value_without(columns, _STEPS)
                score *= min(max((value - without) / gap, _LEAST_DROP), 1)
                steps += taken
            scores.append(score)
            if score >= _GOOD_ENOUGH**2 or budget.expired():
                break
    return int(np.argmax(scores)), steps
