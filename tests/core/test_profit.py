"""The game with operating costs, by every method that takes them."""

import random
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from stackmst import InputError, Instance, MethodError, solve
from stackmst.core.checking.follower import follow
from stackmst.core.generators.families import generate
from stackmst.core.methods.sp import prices as sp_prices
from stackmst.core.reduce.reduction import Reduction
from stackmst.core.registry import Method
from support.games import (
    optimum_by_definition,
    random_game,
    recosted,
    side_by_side,
    with_operating_costs,
)

EXACT = [Method.AUTO, Method.DETOURS, Method.BRUTE_FORCE, Method.SP, Method.TREEWIDTH, Method.MILP]


def triangle(*operating_costs):
    blue = [[0, 2]] * len(operating_costs)
    return Instance.from_arrays([[0, 1], [1, 2]], [3, 5], blue, operating_costs=operating_costs)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("max_price", [None, 3])
def test_the_optimum_is_that_of_the_games_definition(method, max_price):
    for seed in range(40):
        game = random_game(
            seed, vertices=3 if method is Method.SP else 4, blue=5, costs=(0, 2, 4, 7)
        )
        game = with_operating_costs(game, seed, choices=(0, 1, 2, 3, 5))
        solution = solve(game, method, max_price=max_price)
        assert solution.profit == optimum_by_definition(game, max_price) == solution.upper_bound
        costs = game.operating_costs
        assert all(solution.prices[edge] > costs.get(edge, 0) for edge in solution.witness)


def mid_sized(family, seed, sizes=(20, 40), **shape):
    """A game with ties or none, zero costs, and blue edges side by side."""
    rng = random.Random(seed)
    costs, share = rng.choice([2, 4, 9, None]), rng.choice([0, 0.3, 0.8])
    game = generate(
        family, size=rng.randint(*sizes), costs=costs, blue_share=share, seed=seed, **shape
    )
    edges = list(game.edges())
    edges += rng.sample([edge for edge in edges if edge.color == "blue"], 3)
    game = recosted(Instance.from_edges(edges), lambda cost: cost * (rng.random() < 0.95))
    # Operating costs that equal red costs make edges that just break even.
    return with_operating_costs(game, seed, game.units.tolist() if seed % 2 else None)


def operating_of(game):
    return game.operating_units_at(0)[game.blue].tolist()


def lengthened(game, seed):
    """Give every cost 30 more digits. Ties stay ties."""

    def longer(cost):
        return cost * 10**30 + (cost and random.Random(cost + seed).randrange(10**30))

    return recosted(game, longer).with_operating_costs([*map(longer, operating_of(game))])


def proved_profit(game, method):
    solution, costs = solve(game, method), game.operating_costs
    assert solution.status == "optimal"
    assert all(solution.prices[edge] > costs.get(edge, 0) for edge in solution.witness)
    return solution.profit


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize(
    ("family", "shape"),
    [
        ("series-parallel", {}),
        ("2-tree", {}),
        ("ladder", {}),
        ("grid", {"width": 3}),
        ("partial-k-tree", {"width": 4, "density": 0.7}),
        ("dense", {"sizes": (6, 7), "density": 0.6}),
    ],
)
def test_the_methods_agree(family, shape, is_long):
    skipped = {Method.SP} if shape else set()
    skipped |= {Method.BRUTE_FORCE} if family != "dense" else set()
    for seed in range(2 if is_long else 8):
        game = mid_sized(family, seed, **shape)
        game = lengthened(game, seed) if is_long else game
        assert len({proved_profit(game, each) for each in EXACT if each not in skipped}) == 1


@pytest.mark.parametrize("family", ["2-tree", "fan", "ladder"])
def test_sp_needs_no_rounding_to_red_costs(family):
    """Beside a block with very many costs, the pieces of its tables end at any whole price."""
    games = [mid_sized(family, seed) for seed in range(30)]
    costs = 2 * np.arange(1, 2 * sp_prices._FEW_COSTS)
    path = np.arange(len(costs))[:, None] + [0, 1]
    edges = [*side_by_side(*games).edges(), *Instance.from_arrays(path, costs, path).edges()]
    operating = [cost for game in games for cost in operating_of(game)] + [0] * len(costs)
    together = Instance.from_edges(edges).with_operating_costs(operating)
    expected = sum(proved_profit(game, "treewidth") for game in games) + costs.sum()
    assert proved_profit(together, "sp") == expected


def test_revenue_stays_the_sum_of_the_prices():
    seen = []
    solution = solve(triangle(4, "1.5", 5), "brute-force", on_progress=seen.append)
    assert solution.prices == {2: None, 3: 5, 4: None}
    figures = 5, Decimal("3.5"), Decimal("3.5"), 0
    for each in solution, seen[-1]:
        assert (each.revenue, each.profit, each.upper_bound, each.gap) == figures
    assert solution.trace[-1][1:] == figures[1:3]
    assert repr(solution).startswith("<Solution optimal: profit 3.5,")


def test_zeros_alone_are_the_plain_game():
    assert triangle(0).operating_units is None
    assert solve(triangle(0), "sp-paper").profit == 5


@pytest.mark.parametrize("method", ["single-price", "sp-paper", "treewidth-paper"])
def test_methods_for_revenue_alone_refuse(method):
    with pytest.raises(MethodError, match=f"{method} .* takes no operating costs"):
        solve(triangle(1), method)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ([1, -1], "edge 3: operating cost -1 is negative"),
        ([None, 1], "edge 2: operating cost is missing"),
        ([1, float("nan")], "edge 3: operating cost NaN is not finite"),
        ([1], r"operating_costs has shape \(1,\), but there are 2 edges"),
    ],
)
def test_a_bad_operating_cost_is_named(costs, message):
    with pytest.raises(InputError, match=message):
        triangle(0, 0).with_operating_costs(costs)


def test_a_red_edge_takes_no_operating_cost_even_after_the_instance_was_built():
    with pytest.raises(InputError, match="edge 1: the operating cost belongs on a blue edge"):
        replace(triangle(1), operating_units=np.array([0, 1, 0]))
    game = triangle(1)
    game.operating_units[2] = -1
    with pytest.raises(InputError, match="edge 2: the operating cost is negative"):
        solve(game)


def test_among_equal_prices_the_follower_takes_what_costs_us_least():
    assert follow(triangle(3, 1, 2), {2: 4, 3: 4, 4: 4}, preferred=[2])[1:] == ([3], 4, 3)
    assert follow(triangle("2.5"), {2: 1}).profit == Decimal("-1.5")


def test_the_reductions_leave_only_edges_that_can_pay_and_need_no_second_pass():
    for seed in range(30):
        game = with_operating_costs(generate("planar", size=40, costs=6, seed=seed), seed)
        reduction = Reduction(game)
        assert (reduction.operating < reduction.values[reduction.blue_caps]).all()
        red_ends, red_levels, blue_ends, *_ = reduction.minor
        again = Instance.from_arrays(
            red_ends, reduction.values[red_levels], blue_ends, operating_costs=reduction.operating
        )
        assert len(Reduction(again).minor.blue_ends) == len(blue_ends)
        assert len(Reduction(again).minor.red_ends) == len(red_ends)


def test_a_start_that_sells_at_a_loss_is_mended():
    solution = solve(triangle(4, 1), "local-search", 1e-9, start={2: 3})
    assert (solution.profit, solution.witness) == (4, [3])
