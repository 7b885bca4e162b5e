"""From a program's solution to a witness: round it, and anneal where it was undecided."""

import numpy as np

from ...budget import Budget
from ...numeric.arrays import Indices
from ...reduce.block import Answer
from ...reduce.pricing import answer_for, heaviest_forest
from ..heuristics.local_search import SECONDS_PER_MOVE, annealed
from ..lp.matrix import Reals
from .conflicts import Usage
from .options import ORPHAN
from .pool import Pool
from .usage import USED, edge_fractions, undecided_edges
from .witness import witness_of

_WINDOW, _HEAT, _FEWEST_SWEEPS = 128, 0.1, 8
_FAR_OFF = 0.03
_FRACTION_STEPS, _MANY_UNDECIDED = 1000, 2000


def rounded(pool: Pool, usage: Usage, fallback: Indices) -> Indices:
    """Choose each orphan's whole option of the largest fraction."""
    whole = np.flatnonzero(pool.are_whole(usage.nodes))
    nodes = usage.nodes[whole[usage.fractions[whole].argsort(kind="stable")]][::-1]
    orphans, firsts = np.unique(pool.options.nodes[nodes, ORPHAN], return_index=True)
    choices = fallback.copy()
    choices[orphans] = nodes[firsts]
    return choices


def answer_of(pool: Pool, choices: Indices, bound: int) -> Answer:
    return answer_for(
        pool.block, witness_of(pool.block, pool.clusters, pool.options, choices), bound
    )


def answer_of_tree(pool: Pool, fractions: Reals, bound: int) -> Answer:
    """Sell the blue edges of the spanning tree that the edges' fractions favour."""
    weights = (fractions * _FRACTION_STEPS).round().astype(np.int64)
    tree = heaviest_forest(pool.orphan_count + 1, pool.arcs.heads.reshape(-1, 2), weights)
    return answer_for(pool.block, tree[: len(pool.block.blue_ends)], bound)


def polished(
    pool: Pool,
    choices: Indices,
    usage: Usage,
    best: Answer,
    seconds: float,
    seed: int,
    budget: Budget,
) -> Answer:
    """Spend about ``seconds`` of a typical machine around the edges that are undecided."""
    block, bound = pool.block, best.bound
    if pool.has_tree:
        answer = answer_of_tree(pool, edge_fractions(usage), bound)
        undecided = pool.arcs.heads.reshape(-1, 2)[undecided_edges(usage)]
    else:
        answer, split = answer_of(pool, choices, bound), usage.nodes[usage.fractions < 1 - USED]
        undecided = pool.red_ends(np.unique(pool.options.nodes[split, ORPHAN]))
    if not len(undecided) or budget.expired():
        return answer
    if widely := len(undecided) > _MANY_UNDECIDED:  # a short run would not catch up with the best
        answer, seconds = answer.combined(best), seconds / 2
    covered = min(1.0, len(undecided) * _WINDOW / len(block.red_ends))
    sweeps = max(_FEWEST_SWEEPS, int(seconds / (SECONDS_PER_MOVE * covered * len(block.blue_ends))))
    where = undecided.ravel()
    return annealed(
        block,
        budget,
        answer,
        sweeps,
        seed,
        around=where,
        hottest=_HEAT,
        window=_WINDOW,
        widely=widely,
    )


def roughly_polished(pool: Pool, best: Answer, budget: Budget) -> Answer:
    """Where orphans are crowded, the first witness is poor and the first program takes long."""
    is_far_off = best.bound - best.profit > _FAR_OFF * best.bound
    if not is_far_off or pool.orphan_count < _MANY_UNDECIDED or budget.expired():
        return best
    return annealed(pool.block, budget, best, 2 * _FEWEST_SWEEPS, widely=True)
