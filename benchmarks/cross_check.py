"""Compare detours with the treewidth program on seeded graphs with ties and few doubled edges.

Detours run without annealing and from no witness, so that a rule which cuts off the optimum cannot
hide behind a good start. Each bound's certificate is checked. Exits with 1 if a bound of one method
is below a profit of the other.

    python benchmarks/cross_check.py --count 5000
    python benchmarks/cross_check.py --count 5000 --operating-costs
"""

import argparse
import random
import sys
from collections import Counter
from unittest import mock

import stackmst
from stackmst.core.generators.families import generate
from stackmst.core.methods.detours import rounding, solving
from stackmst.core.options import Options
from stackmst.core.solver import solve_instance
from stackmst.core.solving.ledger import Ledger
from stackmst.core.solving.proving import Prover

SHAPES = [
    ("grid", {"width": 3}),
    ("grid", {"width": 4}),
    ("k-tree", {"width": 3}),
    ("partial-k-tree", {"width": 4}),
    ("partial-k-tree", {"width": 5}),
    ("planar", {"density": 0.4}),
    ("planar", {"density": 0.7}),
]


def seeded_game(seed, for_profit):
    rng = random.Random(seed)
    family, shape = rng.choice(SHAPES)
    costs, share = rng.choice([2, 3, 4, 6, 12, None]), rng.choice([0, 0, 0, 0.1, 0.3])
    size = rng.randint(10, 45)
    game = generate(family, size=size, costs=costs, blue_share=share, seed=seed, **shape)
    return with_operating_costs(game, rng) if for_profit else game


def with_operating_costs(game, rng):
    """Add parallel edges, zero costs and ties. A fifth of the games get costs of 15 digits."""
    scale = rng.choice([1, 1, 1, 1, 10**14 // int(game.units.max())])
    edges = [*game.edges()]
    edges += rng.sample(edges, len(edges) // 10)
    red = [cost for *_, cost in edges if cost is not None]
    most = rng.choice([min(red), max(red) // 2, max(red)])

    def long(cost):
        return cost * scale + rng.randrange(2) * (scale > 1)

    recosted = [(*edge, cost and long(cost) * (rng.random() > 0.02)) for *edge, cost in edges]
    game = stackmst.Instance.from_edges(recosted, name=game.name)
    costs = [long(rng.randint(0, most)) * (rng.random() > 0.1) for _ in range(game.blue_count)]
    return game.with_operating_costs(costs)


def from_nothing(_prover, found, *_):
    ledger = Ledger(found.reduction, "detours")
    ledger.bounds = found.reduction.red_tree_weights()
    return ledger


def by_detours(game, seconds):
    """Return the profit, and the bound that the checker finds in the certificate."""
    solution = solve_instance(game, Options.parse("detours", seconds), prover=Prover())
    return solution.profit, solution.upper_bound


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=0, help="the first one")
    parser.add_argument("--time-limit", type=float, default=1, help="for each method and graph")
    parser.add_argument("--operating-costs", action="store_true")
    arguments, tally = parser.parse_args(), Counter()
    rounding.annealed = lambda _block, _budget, start, *_, **__: start
    Prover.reopened = from_nothing
    for seed in range(arguments.seed, arguments.seed + arguments.count):
        game = seeded_game(seed, arguments.operating_costs)
        other = stackmst.solve(game, "treewidth", arguments.time_limit)
        # Every third graph takes the path of large programs too.
        rough = {"FIRST_ORDER_NONZEROS": 0, "MANY_STEPS": 3} if seed % 3 == 0 else {}
        with mock.patch.dict(vars(solving), rough):
            profit, bound = by_detours(game, arguments.time_limit)
        if bound < other.profit or other.upper_bound < profit:
            tally["contradictions"] += 1
            print(f"{game.name}: detours has {profit} to {bound}; {other}", flush=True)
        elif profit == bound and other.status == "optimal":
            tally["proved by both"] += 1
        else:
            tally["left open by " + ("treewidth" if profit == bound else "detours")] += 1
    counts = ", ".join(f"{count:,} {what}" for what, count in tally.most_common())
    print(f"{arguments.count:,} graphs: {counts}")
    return 1 if tally["contradictions"] else 0


if __name__ == "__main__":
    sys.exit(main())
