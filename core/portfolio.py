"""Choose and combine the methods for one block that is not series-parallel."""

from .arrays import Indices
from .block import Answer, Block
from .budget import Budget, now
from .decomposition import decompose
from .ledger import Outcome
from .methods.local_search import solve_local_search
from .methods.treewidth.program import solve_treewidth
from .options import Method

_WIDEST = 10


def solve_by_treewidth(
    block: Block, budget: Budget, start: Answer, given: Indices | None
) -> Outcome:
    started = now()
    decomposition = decompose(block, budget, given)
    seconds = now() - started
    if decomposition.width > _WIDEST:
        answer = solve_local_search(block, budget, start)
    else:
        answer = solve_treewidth(block, budget, start, decomposition)
    return Outcome(answer, Method.TREEWIDTH, decomposition.width, seconds)


def solve_by_portfolio(
    block: Block, budget: Budget, start: Answer, given: Indices | None
) -> Outcome:
    return solve_by_treewidth(block, budget, start, given)
