"""Compare detours with the treewidth program on seeded graphs with ties and few doubled edges.

Detours run without annealing and from no witness, so that a rule which cuts off the optimum cannot
hide behind a good start. Exits with 1 if a bound of one method is below a revenue of the other.

    python benchmarks/cross_check.py --count 5000
"""

import argparse
import math
import random
import sys
from collections import Counter
from unittest import mock

import numpy as np

import stackmst
from stackmst.core.budget import Budget, StopFlag, now
from stackmst.core.generators.families import generate
from stackmst.core.methods.contract import no_report
from stackmst.core.methods.detours import rounding, solving
from stackmst.core.methods.detours.attempt import Detours
from stackmst.core.reduce.block import Answer
from stackmst.core.reduce.reduction import Reduction

SHAPES = [
    ("grid", {"width": 3}),
    ("grid", {"width": 4}),
    ("k-tree", {"width": 3}),
    ("partial-k-tree", {"width": 4}),
    ("partial-k-tree", {"width": 5}),
    ("planar", {"density": 0.4}),
    ("planar", {"density": 0.7}),
]


def seeded_game(seed):
    rng = random.Random(seed)
    family, shape = rng.choice(SHAPES)
    costs, share = rng.choice([2, 3, 4, 6, 12, None]), rng.choice([0, 0, 0, 0.1, 0.3])
    size = rng.randint(10, 45)
    return generate(family, size=size, costs=costs, blue_share=share, seed=seed, **shape)


def by_detours(game, seconds):
    """Return the revenue and the bound."""
    reduction, totals = Reduction(game), np.zeros(2, np.int64)
    budget = Budget(now() + seconds, 2 * 10**9, 1, StopFlag().cell)
    for block in map(reduction.block, range(reduction.block_count)):
        sold = np.zeros(len(block.blue_ends), np.bool_)
        nothing = Answer(sold, 0, int(block.values[block.red_levels].sum()))
        totals += Detours(block, budget).run(budget, nothing, no_report, math.inf)[1:]
    return totals.tolist()


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=0, help="the first one")
    parser.add_argument("--time-limit", type=float, default=1, help="for each method and graph")
    arguments, tally = parser.parse_args(), Counter()
    rounding.annealed = lambda _block, _budget, start, *_, **__: start
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        game = seeded_game(seed)
        other = stackmst.solve(game, "treewidth", arguments.time_limit)
        # Every third graph takes the path of large programs too.
        rough = {"FIRST_ORDER_NONZEROS": 0, "MANY_STEPS": 3} if seed % 3 == 0 else {}
        with mock.patch.dict(vars(solving), rough):
            revenue, bound = by_detours(game, arguments.time_limit)
        if bound < other.revenue or other.upper_bound < revenue:
            tally["contradictions"] += 1
            print(f"{game.name}: detours has {revenue} to {bound}; {other}", flush=True)
        elif revenue == bound and other.status == "optimal":
            tally["proved by both"] += 1
        else:
            tally["left open by " + ("treewidth" if revenue == bound else "detours")] += 1
    counts = ", ".join(f"{count:,} {what}" for what, count in tally.most_common())
    print(f"{arguments.count:,} graphs: {counts}")
    return 1 if tally["contradictions"] else 0


if __name__ == "__main__":
    sys.exit(main())
