"""Branch and cut. A node carries its own rows and basis, so any thread can take it."""

from functools import partial
from itertools import count

import numpy as np

from ...budget import Budget
from ...errors import VerificationError
from ...numeric.arrays import Flags
from ...reduce.block import Answer, Block, common_divisor
from ...reduce.pricing import answer_for, heaviest_forest
from ..contract import Report
from ..heuristics.local_search import annealed
from ..lp.matrix import Reals
from ..lp.search import Search
from .branching import open_arcs, split
from .model import Model, build_model, with_doubled_steps
from .program import program_bytes
from .relaxation import Node, first_node, tighten

_MOST_LAYER_COLUMNS = 200_000
_FEW_LEVELS, _TRIAL_NODES = 12, 3
_IN_FLIGHT = 8
_FIRST_SWEEPS = 256
_SWEEPS = 64
_WEIGHT_STEPS = 1000


class BranchAndCut:
    """``room`` is how many columns the layers may take. A run that ran out of time can go on."""

    def __init__(self, block: Block, room: int) -> None:
        self._unit = unit = common_divisor(block)  # in which rounding a bound down gains most
        block = block._replace(values=block.values // unit, operating=block.operating // unit)
        self._block = with_doubled_steps(block)
        self._models = [build_model(self._block, min(room, _MOST_LAYER_COLUMNS))]
        if self._models[0].layered and len(block.values) > _FEW_LEVELS:
            # Layers are dear on many levels, where the pooled form is often tight enough.
            self._models.insert(0, build_model(self._block, room=0))
        self._tree: Search[Node] | None = None
        self._nodes = count()

    @property
    def is_out_of_memory(self) -> bool:
        return self._tree is not None and self._tree.out_of_memory

    def run(self, budget: Budget, start: Answer, report: Report) -> Answer:
        def unscaled(answer: Answer) -> Answer:
            return Answer(answer.sold, answer.profit * self._unit, answer.bound * self._unit)

        def goes_on() -> bool:
            return len(self._models) == 1 or next(self._nodes) < _TRIAL_NODES

        best = Answer(start.sold, start.profit // self._unit, start.bound // self._unit)
        # Half of the memory is for the open nodes, and half for the linear programs.
        half = budget._replace(memory=budget.memory // 2, threads=1)
        while not (best.proved or budget.expired() or self.is_out_of_memory):
            model = self._models[0]
            if self._tree is None:
                # The first node can take all the time, and a good answer lets it stop sooner.
                best = annealed(self._block, budget, best, _FIRST_SWEEPS)
                expand = partial(_expand, self._block, model)
                self._tree = Search(first_node(model, best.bound), expand, _IN_FLIGHT)
            threads = min(budget.threads, max(1, half.memory // program_bytes(model, half)))
            best = self._tree.run(half, threads, best, lambda each: report(unscaled(each)), goes_on)
            if len(self._models) > 1 and not budget.expired():
                self._models, self._tree = self._models[1:], None
        return unscaled(best)


def _expand(
    block: Block, model: Model, node: Node, best: Answer, budget: Budget, turn: int
) -> tuple[Answer, list[Node]]:
    """Return the best answer so far, and the nodes that may hold a better one."""
    if budget.expired():
        return best, [node]
    is_whole_block = node.allowed.all()
    node, usage = tighten(model, node, best.profit, budget)
    if node.bound > best.profit and usage is not None:
        rounded = answer_for(block, _heaviest_tree(block, model, usage.bought[-1]), best.bound)
        best = best.combined(annealed(block, budget, rounded, _SWEEPS, seed=turn))
    if is_whole_block and node.bound < best.profit:
        raise VerificationError("the bound of milp is below what known prices earn")
    if node.bound <= best.profit:
        return best, []
    if budget.expired():
        return best, [node]
    sides = split(model, block.values, node.allowed, usage)
    if not sides:
        only_tree = _heaviest_tree(block, model, open_arcs(model, node.allowed).astype(np.float64))
        best = best.combined(answer_for(block, only_tree, best.bound))
    return best, [node._replace(allowed=allowed) for allowed in sides]


def _heaviest_tree(block: Block, model: Model, arc_weights: Reals) -> Flags:
    """Flag the blue edges of the spanning tree that the weights favour."""
    ends = np.concatenate((block.blue_ends, block.red_ends))
    weights = np.bincount(model.arcs.edges, arc_weights, len(ends)).clip(0, 2) * _WEIGHT_STEPS
    tree = heaviest_forest(len(block.red_ends) + 1, ends, weights.round().astype(np.int32))
    return tree[: len(block.blue_ends)]
