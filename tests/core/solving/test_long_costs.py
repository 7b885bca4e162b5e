"""Costs whose sums do not fit a machine word."""

import random

import numpy as np
import pytest

from stackmst import Instance, solve
from stackmst.core import solver
from stackmst.core.budget import Budget
from stackmst.core.solving.dispatch import open_ledger
from stackmst.core.solving.long_costs import _squeezed
from support.games import (
    optimum_by_definition,
    random_game,
    recosted,
    with_operating_costs,
    with_orphans,
)

SHAPES = {
    "one huge": lambda rng: (3, 4, 9 * 10**20),
    "far apart": lambda rng: (1, 2, 10**40 + 1, 2 * 10**40, 10**90),
    "all digits": lambda rng: tuple(rng.randrange(10**45) for _ in range(4)),
    "small and odd": lambda rng: (3, 4, rng.randrange(10**30)),
}


@pytest.mark.parametrize("method", ["auto", "detours", "treewidth", "milp", "brute-force"])
@pytest.mark.parametrize("dearest", [9 * 10**20, 2**200 + 1])
def test_the_manuals_example_with_one_long_cost(method, dearest):
    path, blue = [[0, 1], [1, 2], [2, 3]], [[0, 2], [1, 2], [2, 3]]
    solution = solve(Instance.from_arrays(path, [3, 4, dearest], blue), method)
    assert (solution.status, solution.revenue) == ("optimal", dearest + 6)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("for_profit", [False, True])
def test_they_are_proved(shape, for_profit):
    for seed in range(25):
        costs = SHAPES[shape](random.Random(seed))
        game = random_game(seed, vertices=5, blue=5, extra_red=0, costs=costs)
        if for_profit:
            game = with_operating_costs(game, seed, (0, 1, costs[-2], costs[-1] // 2))
        solution = solve(game, "brute-force")
        assert solution.profit == solution.upper_bound == optimum_by_definition(game)


def test_shorter_games_that_are_left_open_prove_nothing_and_the_note_blames_the_time(monkeypatch):
    left_open = []

    def out_of_time(method, budget, _stop, reduction):
        monkeypatch.setattr(Budget, "expired", lambda _: True)
        left_open.append(open_ledger(reduction, method, budget))
        return left_open[-1]

    monkeypatch.setattr(solver, "_search_all", out_of_time)
    game = with_orphans("k-tree", size=20, width=3, blue_share=0)
    solution = solve(recosted(game, lambda cost: cost * 3**60 + cost**2 % 7), "treewidth")
    assert any(ledger.is_open for ledger in left_open)
    assert (solution.status, solution.note) == ("feasible", "the time limit of 60 s was reached")


@pytest.mark.parametrize("rest", [lambda cost: cost**2 % 7, lambda cost: cost**30 % 10**30])
def test_a_shorter_game_counts_by_its_bound_and_not_by_its_prices(monkeypatch, rest):
    game = with_orphans("k-tree", size=20, width=3, blue_share=0)
    game, shorter = recosted(game, lambda cost: cost * 10**30 + rest(cost)), []
    optimum = solve(game, "treewidth").revenue

    def without_search(method, budget, _stop, reduction):
        shorter.append(open_ledger(reduction, method, budget))
        return shorter[-1]

    monkeypatch.setattr(solver, "_search_all", without_search)
    solution = solve(game, "treewidth")
    assert any(ledger.is_open for ledger in shorter)
    assert solution.revenue <= optimum < solution.upper_bound


@pytest.mark.parametrize(("vertices", "rest", "factor"), [(7, 7, 100), (8, 7, 1000), (5, 1, 100)])
def test_a_squeezed_unit_outweighs_the_rests_of_two_witnesses(vertices, rest, factor):
    costs = np.array([0, rest, 10**40, 3 * 10**40 + 1], object)
    assert _squeezed(costs, vertices).tolist() == [0, rest, factor, 3 * factor + 1]
