"""An answer never earns less than its start."""

import random
from decimal import Decimal

import numpy as np
import pytest

from stackmst import InputError, Instance, VerificationError, solve
from stackmst.core.options import Options
from stackmst.core.progress import Start
from stackmst.core.registry import Method
from stackmst.core.solver import solve_instance
from support.games import random_game, recosted, revenue_by_definition, with_orphans

NO_TIME = 1e-9
COSTS = {
    "whole": lambda cost: cost,
    "decimal": lambda cost: Decimal(cost) / 8,
    "long": lambda cost: (1 + cost % 3) * 10**40 + cost,
}


def beyond_the_quick_witnesses(cost_of=lambda cost: cost, **options):
    """Return a game whose optimum takes a search, and that optimum."""
    for seed in range(50):
        game = recosted(with_orphans("2-tree", size=14, blue_share=0.5, seed=seed), cost_of)
        best = solve(game, **options)
        if solve(game, "local-search", NO_TIME, **options).revenue < best.revenue:
            return game, best
    raise AssertionError("the quick witnesses are always optimal")


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("method", Method)
def test_a_better_start_is_kept(method, costs):
    game, best = beyond_the_quick_witnesses(COSTS[costs])
    assert solve(game, method, NO_TIME, start=best).revenue == best.revenue


@pytest.mark.parametrize("method", ["local-search", "single-price"])
def test_a_start_that_is_better_only_in_digits_which_the_kernels_round_away(method):
    game, best = beyond_the_quick_witnesses(lambda cost: 10**40 + cost)
    assert solve(game, method, NO_TIME, start=best).revenue == best.revenue


@pytest.mark.parametrize("method", ["local-search", "single-price"])
def test_a_start_under_a_maximum_price(method):
    game, best = beyond_the_quick_witnesses(max_price="700.5")
    kept = solve(game, method, NO_TIME, max_price="700.5", start=best)
    assert (kept.revenue, kept.method) == (best.revenue, "start")


@pytest.mark.parametrize("seed", range(60))
def test_any_prices_on_odd_games(seed):
    rng, cap = random.Random(seed), (None, 2, Decimal("2.5"))[seed % 3]
    game = random_game(seed, vertices=10, blue=18, extra_red=4, costs=(0, 1, 2, 3, 5, 8))
    choices = None, 0, 1, 2, 3, 5, 8, Decimal("2.25")
    prices = {edge: rng.choice(choices) for edge in np.flatnonzero(game.blue).tolist()}
    lowered = {edge: price and min(price, cap or price) for edge, price in prices.items()}
    solution = solve(game, "single-price", max_price=cap, start=prices)
    assert solution.revenue >= revenue_by_definition(game, lowered)
    assert all(price <= (cap or price) for price in solution.prices.values() if price)


def test_a_worse_start_changes_nothing():
    game, best = beyond_the_quick_witnesses()
    assert solve(game, start={}).prices == best.prices
    assert solve(game, start=[None] * game.edge_count).method == best.method


def test_only_a_stored_bound_is_trusted():
    game, best = beyond_the_quick_witnesses()
    assert solve(game, "single-price", start=best).status == "feasible"
    stored = Start(best.prices, best.upper_bound, best.witness, "sp")
    kept = solve_instance(game, Options.parse("single-price"), start=stored)
    assert (kept.status, kept.method, kept.blocks[-1].proved) == ("optimal", "sp", True)


def test_a_search_ends_when_it_meets_the_stored_bound():
    game = with_orphans("2-tree", size=60, blue_share=0.5)
    best = solve(game)
    stored = Start(best.prices, best.revenue)
    assert solve_instance(game, Options.parse("brute-force", "24h"), start=stored).gap == 0


@pytest.mark.parametrize("method", ["treewidth", "sp", "single-price"])
def test_a_stored_bound_that_prices_beat_is_an_error(method):
    game, _ = beyond_the_quick_witnesses()
    with pytest.raises(VerificationError, match=r"prices earn \d+, above the stored bound of 1$"):
        solve_instance(game, Options.parse(method), start=Start({}, 1))


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({0: 1}, "edge 0 is not a blue edge"),
        ({10**12: 1}, "not a blue edge"),
        ({-1: 1}, "not a blue edge"),
        ({2: -1}, "edge 2: price -1 is negative"),
        ({2: "dear"}, "not a number"),
        ({"a": 1}, "not the position of an edge"),
        ("prices.csv", "neither a solution nor prices"),
    ],
)
def test_a_bad_start_is_named(start, message):
    with pytest.raises(InputError, match=f"start.*{message}"):
        solve(Instance.from_arrays([[0, 1], [1, 2]], [3, 5], [[0, 2]]), start=start)
