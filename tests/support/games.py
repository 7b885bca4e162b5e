"""Small random games, and their optimum by the game's definition alone."""

import functools
import itertools
import random

import networkx as nx
import numpy as np

from stackmst import Instance, solve
from stackmst.core.budget import Budget, StopFlag, now
from stackmst.core.generators.families import generate
from stackmst.core.methods.brute_force import solve_brute_force
from stackmst.core.reduce.block import Answer
from stackmst.core.reduce.reduction import Reduction

HUGE_COSTS = [
    (2**56, 2**56 + 1, 2**56 + 2),
    (2**55 - 1, 2**55, 2**56 - 1, 2**56 + 1),
    (1, 2, 3, 2**57),
    (10**9, 2 * 10**9 + 1, 3 * 10**9 - 1),
]


def random_game(seed, vertices=5, blue=6, extra_red=2, costs=(1, 2, 3)):
    """A bounded game with many ties, and perhaps loops and parallel edges."""
    rng = random.Random(seed)

    def anywhere():
        return rng.randrange(vertices), rng.randrange(vertices)

    names = rng.sample(range(vertices), vertices)
    red = [(names[rng.randrange(vertex)], names[vertex]) for vertex in range(1, vertices)]
    red += [anywhere() for _ in range(extra_red)]
    edges = [(*ends, "red", rng.choice(costs)) for ends in red]
    edges += [(*anywhere(), "blue", None) for _ in range(blue)]
    rng.shuffle(edges)
    return Instance.from_edges(edges, vertices=range(vertices), name=f"random-{seed}")


def with_operating_costs(game, seed, choices=None):
    """Draw them from ``choices``, or else up to two thirds of the mean red cost, with zeros."""
    rng, red = random.Random(seed), game.units[~game.blue].tolist()
    most = max(2, 2 * sum(red) // (3 * len(red)))
    costs = [
        rng.choice(choices) if choices else rng.randint(0, most) * (rng.random() < 0.9)
        for _ in range(game.blue_count)
    ]
    return game.with_operating_costs(costs)


def revenue_by_definition(instance, prices):
    """What a follower who prefers blue pays us, by networkx's minimum spanning tree."""
    graph = nx.MultiGraph()
    offers = [
        (edge.cost if edge.color == "red" else prices.get(position), edge.color == "red", position)
        for position, edge in enumerate(instance.edges())
    ]
    for rank, (_, _, position) in enumerate(sorted(o for o in offers if o[0] is not None)):
        graph.add_edge(*instance.ends[position].tolist(), key=position, weight=rank)
    tree = nx.minimum_spanning_edges(graph, keys=True, data=False)
    return sum(prices[position] for _, _, position in tree if instance.blue[position])


def optimum_by_definition(instance, max_price=None):
    """Try every red cost, and no offer, for every blue edge. Return the best profit."""
    edges = list(instance.edges())
    ends = instance.ends.tolist()
    red = [(edge.cost, True, 0, *ends[at]) for at, edge in enumerate(edges) if edge.color == "red"]
    costs = instance.operating_costs
    blue = [(costs.get(at, 0), *ends[at]) for at, edge in enumerate(edges) if edge.color == "blue"]
    choices = {cost for cost, *_ in red}
    if max_price is not None:
        choices = {min(cost, max_price) for cost in choices} | {max_price}
    best = 0
    for prices in itertools.product([None, *choices], repeat=len(blue)):
        offers = [(p, False, *e) for p, e in zip(prices, blue, strict=True) if p is not None]
        components, profit = list(range(instance.vertex_count)), 0
        for weight, is_red, operating, source, target in sorted(red + offers):
            old, new = components[source], components[target]
            if old != new:
                components = [new if component == old else component for component in components]
                profit += 0 if is_red else weight - operating
        best = max(best, profit)
    return best


def blocks_of(instance):
    reduction = Reduction(instance)
    return [reduction.block(index) for index in range(reduction.block_count)]


def with_orphans(family, **settings):
    """The first seeded game of a family that the quick witnesses leave open, so a search runs."""
    first = 100 * settings.pop("seed", 0)
    for seed in range(first, first + 100):
        game = generate(family, seed=seed, **settings)
        if solve(game, "local-search", time_limit=1e-9).status == "feasible":
            return game
    raise AssertionError(f"{family} with {settings} has no orphans")


@functools.cache
def endless_game():
    """A game that no method proves in a day."""
    return generate("planar", size=2000, blue_share=0)


def side_by_side(*games):
    return Instance.from_edges(
        ((part, source), (part, target), color, cost)
        for part, game in enumerate(games)
        for source, target, color, cost in game.edges()
    )


def recosted(instance, cost_of):
    return Instance.from_edges(
        (source, target, color, cost and cost_of(cost))
        for source, target, color, cost in instance.edges()
    )


def largest_block(family, **settings):
    return max(blocks_of(generate(family, **settings)), key=lambda block: len(block.blue_ends))


def optimum_of(block):
    return solve_brute_force(block, ample_budget(), nothing_sold(block)).profit


def ample_budget(seconds=600.0, memory=2 * 10**9, threads=1):
    return Budget(now() + seconds, memory, threads, StopFlag().cell)


def nothing_sold(block):
    """The weakest valid start, so that no method can lean on a good one."""
    sold = np.zeros(len(block.blue_ends), np.bool_)
    return Answer(sold, 0, int(block.values[-1]) * len(block.red_ends) + 1)
