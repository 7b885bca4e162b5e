"""One suite for every method in the registry."""

import math
from functools import cache
from itertools import pairwise

import pytest

from stackmst import Instance, MethodError, solve
from stackmst.core.budget import StopFlag
from stackmst.core.generators.families import generate
from stackmst.core.methods.attempt import attempt_class
from stackmst.core.options import Options
from stackmst.core.reduce.pricing import answer_for
from stackmst.core.registry import Kind, Method
from stackmst.core.solver import solve_instance
from support.games import (
    ample_budget,
    blocks_of,
    endless_game,
    nothing_sold,
    optimum_by_definition,
    random_game,
    revenue_by_definition,
    with_orphans,
)
from support.polls import stopping_at_poll

BLOCK_METHODS = [each for each in Method if each.entry.kind in (Kind.PRACTICAL, Kind.REFERENCE)]
SEARCHES = [each for each in Method if each.entry.kind in (Kind.PRACTICAL, Kind.COMBINATION)]
SERIES_PARALLEL_ONLY = Method.SP, Method.SP_PAPER

every_method = pytest.mark.parametrize("method", Method)


@cache
def small_games():
    games = [
        random_game(seed, vertices=4 + seed % 3, costs=(0, 1, 2) if seed % 4 == 0 else (2, 3, 5))
        for seed in range(120)
    ]
    return [(game, optimum_by_definition(game)) for game in games]


@every_method
def test_against_the_definition(method):
    answered = 0
    for game, optimum in small_games():
        try:
            solution = solve(game, method)
        except MethodError:
            assert method in SERIES_PARALLEL_ONLY
            continue
        answered += 1
        assert revenue_by_definition(game, solution.prices) == solution.revenue
        assert solution.revenue <= optimum <= solution.upper_bound
        assert solution.status == "optimal" or not method.proves
    assert answered > 100


@pytest.mark.parametrize("method", BLOCK_METHODS)
def test_a_search_from_nothing_hands_over_true_answers(method):
    """No quick witness helps here, so the method's own search has to find the optimum."""
    for seed in range(6):
        game = with_orphans("2-tree", size=7, costs=4, seed=seed)
        total = 0
        for block in blocks_of(game):
            budget, reports = ample_budget(), []
            attempt = attempt_class(method)(block, budget)
            last = attempt.run(budget, nothing_sold(block), reports.append, math.inf)
            assert last.proved or not method.proves
            for answer in *reports, last:
                assert answer_for(block, answer.sold, 0).profit == answer.profit
                assert answer.profit <= last.profit <= answer.bound
            total += last.profit
        assert total == solve(game, "sp").revenue


@every_method
def test_games_with_nothing_to_earn(method):
    loops = [(0, 0, "blue", None), (0, 0, "red", 4)]
    for edges in [], loops, [(0, 1, "red", 2)], [(0, 1, "red", 0), (0, 1, "blue", None)]:
        solution = solve(Instance.from_edges(edges), method)
        assert (solution.status, solution.revenue, solution.witness) == ("optimal", 0, [])


@every_method
def test_the_bound_is_never_above_the_red_tree(method):
    game = with_orphans("2-tree", size=12, costs=5)
    red_tree = sum(int(block.values[block.red_levels].sum()) for block in blocks_of(game))
    assert solve(game, method, time_limit=1e-9).upper_bound <= red_tree


@pytest.mark.parametrize("method", SEARCHES)
def test_a_block_without_orphans_is_settled_whatever_its_width(method):
    solution = solve(generate("dense", size=120, density=0.3, blue_share=1), method)
    assert solution.status == "optimal"
    assert solution.method in ("detours", method)
    assert solution.method != "treewidth"


@pytest.mark.parametrize("method", [Method.AUTO, *BLOCK_METHODS])
def test_without_time_a_method_gives_valid_prices_and_takes_no_credit(method):
    game = with_orphans("k-tree", size=60, width=3)
    solution = solve(game, method, time_limit=1e-9)
    assert (solution.status, solution.method) == ("feasible", "local-search")
    assert 0 < solution.revenue <= solve(game).revenue <= solution.upper_bound
    assert revenue_by_definition(game, solution.prices) == solution.revenue
    assert solution.note


@pytest.mark.parametrize("method", [*SEARCHES, Method.BRUTE_FORCE])
def test_a_graph_far_too_wide_keeps_its_known_optimum_in_brackets(method):
    game = generate("set-cover", size=120)
    with stopping_at_poll(8):
        solution = solve(game, method, "24h")
    assert 0 < solution.revenue <= game.metadata["optimum"] <= solution.upper_bound
    assert revenue_by_definition(game, solution.prices) == solution.revenue


@pytest.mark.parametrize("method", [*SEARCHES, Method.BRUTE_FORCE])
def test_a_stop_flag_ends_a_solve_that_has_a_day(method):
    game, stop = endless_game(), StopFlag()
    with stopping_at_poll(8, stop):
        solution = solve_instance(game, Options.parse(method, "24h"), stop)
    assert (solution.status, solution.note) == ("feasible", "stopped on request")


@pytest.mark.parametrize("method", SEARCHES)
def test_progress_only_improves_and_ends_with_the_answer(method):
    game, seen = with_orphans("k-tree", size=40, width=3, costs=8, blue_share=0.7), []
    solution = solve(game, method, on_progress=seen.append)
    points = [(each.revenue, -each.upper_bound) for each in seen]
    assert len(set(points)) == len(points) > 1
    assert all(a <= c and b <= d for (a, b), (c, d) in pairwise(points))
    assert points[-1] == (solution.revenue, -solution.upper_bound)
    for each in seen:
        then = each.solution()
        assert (then.revenue, then.upper_bound) == (each.revenue, each.upper_bound)
        assert revenue_by_definition(game, then.prices) == each.revenue


@every_method
def test_a_seed_repeats_its_answer(method):
    game = with_orphans("2-tree", size=8, costs=3)
    assert solve(game, method, seed=2**32 - 1).prices == solve(game, method, seed=2**32 - 1).prices
