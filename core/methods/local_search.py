"""Good prices without a proof: a greedy start, then ever longer runs of annealing."""

from ..block import Answer, Block
from ..budget import Budget
from ..pricing import answer_for, heaviest_forest
from .annealing import anneal
from .single_price import best_single_price

_SHORTEST_RUN = 32
_SETTLED_RUN = 1 << 14  # sweeps; shorter runs are too cheap to stop early
_FRUITLESS_RUNS = 3


def greedy_answer(block: Block) -> Answer:
    """Reprice the heaviest blue forest and the best single price's forest, and take the better."""
    vertex_count = len(block.red_ends) + 1
    heaviest = heaviest_forest(vertex_count, block.blue_ends, block.blue_caps)
    answer = answer_for(block, heaviest, int(block.values[block.blue_caps[heaviest]].sum()))
    if answer.proved:
        return answer
    _, sold = best_single_price(block, block.values, vertex_count)
    return answer.combined(answer_for(block, sold, answer.bound))


def annealed(block: Block, budget: Budget, start: Answer, sweeps: int, seed: int = 0) -> Answer:
    sold = anneal(block, start.sold, sweeps, seed, budget)
    return start.combined(answer_for(block, sold, start.bound))


def solve_local_search(
    block: Block, budget: Budget, start: Answer, longest_run: int = 1 << 30
) -> Answer:
    """Double the run's length until that stops paying."""
    best, sweeps, fruitless = start, _SHORTEST_RUN, 0
    while not best.proved and not budget.expired() and sweeps <= longest_run:
        earned, best = best.revenue, annealed(block, budget, best, sweeps, seed=sweeps)
        fruitless = 0 if best.revenue > earned else fruitless + 1
        if sweeps >= _SETTLED_RUN and fruitless >= _FRUITLESS_RUNS:
            break
        sweeps *= 2
    return best
