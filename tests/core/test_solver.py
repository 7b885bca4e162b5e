"""The meaning of odd instances and options, and the checks on every answer."""

import math
import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import stackmst
from stackmst import Instance, solve
from stackmst.core import solver
from stackmst.core.checking.explain import capping_edges
from stackmst.core.checking.follower import follow
from stackmst.core.generators.families import generate
from stackmst.core.methods.contract import no_report
from stackmst.core.methods.treewidth.attempt import Treewidth
from support.games import (
    ample_budget,
    blocks_of,
    nothing_sold,
    optimum_by_definition,
    random_game,
    recosted,
    revenue_by_definition,
    with_orphans,
)

TRIANGLE = [("a", "b", "red", 3), ("b", "c", "red", 5), ("a", "c", "blue", None)]


@pytest.mark.parametrize("seed", range(60))
def test_wider_games_against_brute_force(seed):
    game = random_game(seed, vertices=7, blue=12, extra_red=3, costs=range(1, 3 + seed % 9))
    optimum = solve(game, "brute-force").revenue
    for method in "auto", "treewidth", "local-search":
        assert solve(game, method).revenue == optimum


@pytest.mark.parametrize("family", ["series-parallel", "2-tree", "ladder", "doubled-cycle", "fan"])
@pytest.mark.parametrize("costs", [2, 5, None])
def test_the_two_programs_agree(family, costs):
    for seed, size in enumerate(range(20, 101, 10)):
        game = generate(family, size=size, costs=costs, seed=seed)
        fast, general = solve(game, "sp"), solve(game, "treewidth")
        assert (fast.status, general.status) == ("optimal", "optimal")
        assert fast.revenue == general.revenue
    # Many of these games have no orphan, so only a start from nothing is sure to reach the tables.
    answers = (
        Treewidth(block, ample_budget()).run(
            ample_budget(), nothing_sold(block), no_report, math.inf
        )
        for block in blocks_of(game)
        if len(block.blue_ends) > 1
    )
    links = (int(block.values[-1]) for block in blocks_of(game) if len(block.blue_ends) == 1)
    assert sum(answer.profit for answer in answers) + sum(links) == fast.revenue


@pytest.mark.parametrize("seed", range(8))
def test_treewidth_agrees_with_branch_and_cut(seed):
    game = with_orphans("partial-k-tree", size=22, width=4 + seed % 2, costs=6, seed=seed)
    ours, theirs = solve(game, "treewidth"), solve(game, "milp")
    assert (ours.status, ours.revenue) == (theirs.status, theirs.revenue)


def test_the_triangle():
    record = solve(Instance.from_edges(TRIANGLE, name="triangle")).to_dict()
    assert record["prices"] == [{"edge": 2, "source": "a", "target": "c", "price": 5}]
    expected = {"status": "optimal", "revenue": 5, "upper_bound": 5, "method": "sp", "width": 1}
    assert record.items() >= (expected | {"witness": [2], "tree": [0, 2]}).items()
    assert list(record["timings"]) == ["reduce", "decompose", "solve", "verify", "total"]


def test_decimal_costs_are_exact_and_components_add_up():
    game = Instance.from_arrays([[0, 1], [2, 3]], [0.1, 0.2], [[0, 1], [2, 3]])
    assert solve(game).revenue == Decimal("0.3")


def test_a_networkx_graph_is_solved_as_it_is():
    graph = nx.MultiGraph()
    graph.add_edges_from((a, b, {"color": color, "cost": cost}) for a, b, color, cost in TRIANGLE)
    assert solve(graph).revenue == 5


def test_an_instance_holds_only_the_array_types_that_are_compiled_for():
    ends = np.asfortranarray([[0, 1], [0, 1], [1, 0]])
    units = np.frombuffer(np.array([3, 0, 4]).tobytes(), np.int64)
    game = Instance(ends, np.array([0, 1, 0]), units, 0, "ab")
    assert all(array.flags.carray for array in (game.ends, game.blue, game.units))
    assert solve(game).revenue == 3


def test_an_instance_that_is_changed_during_a_solve_harms_no_kernel():
    game = with_orphans("k-tree", size=30, width=3)
    optimum = solve(game).revenue
    assert solve(game, on_progress=lambda _: game.ends.fill(10**9)).revenue == optimum
    with pytest.raises(stackmst.InputError):
        solve(game)


def test_prices_carry_the_edges_ids_last():
    game = replace(Instance.from_edges(TRIANGLE), edge_ids=["ab", "bc", "ac"])
    assert [*solve(game).to_dict()["prices"][0].items()][-2:] == [("price", 5), ("id", "ac")]


def test_options_may_be_numpy_numbers():
    game = Instance.from_edges(TRIANGLE)
    assert solve(game, time_limit=np.float32(5), threads=np.int64(2)).revenue == 5


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("time_limit", value) for value in (0, None, math.inf, math.nan)),
        *(("threads", value) for value in (0, 1.5, 10**30)),
        ("memory_limit", 500),
        ("max_price", -1),
        ("method", "fastest"),
        *(("time_limit", value) for value in ("soon", "10 parsecs", "-1m", "0s", "")),
        *(("gap_limit", value) for value in (-0.1, 2, "101%", "%", math.nan, None)),
        *(("seed", value) for value in (-1, 0.5, 2**32, "1")),
    ],
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(stackmst.InputError, match=option.replace("_", " ")):
        solve(Instance.from_edges(TRIANGLE), **{option: value})


def test_unbounded_names_the_edge():
    game = Instance.from_edges([*TRIANGLE, ("c", "d", "blue", None)])
    solution = solve(game)
    assert (solution.status, solution.unbounded_edge, solution.revenue) == ("unbounded", 3, None)
    assert "edge 3 (c – d)" in solution.note
    assert solve(game, max_price="4.5").prices == {2: Decimal("4.5"), 3: Decimal("4.5")}


@pytest.mark.parametrize("seed", range(30))
def test_max_price_against_the_definition(seed):
    edges = list(random_game(seed, blue=5, extra_red=0, costs=(2, 5)).edges())
    game = Instance.from_edges(edges[: -1 - seed % 3])
    cap = (0, 1, 3, 5, 8)[seed % 5]
    solution = solve(game, max_price=cap)
    assert (solution.status, solution.revenue) == ("optimal", optimum_by_definition(game, cap))
    assert all(price is None or price <= cap for price in solution.prices.values())


def test_sp_refuses_a_wider_graph():
    with pytest.raises(stackmst.MethodError, match="not series-parallel"):
        solve(generate("k-tree", size=30, width=3), "sp")


@pytest.mark.parametrize("seed", range(20))
def test_single_price_is_the_best_one_and_keeps_its_guarantee(seed):
    game = random_game(seed, vertices=9, blue=12, costs=(1, 2, 4, 9, 20))
    blue = np.flatnonzero(game.blue).tolist()
    best = max(revenue_by_definition(game, dict.fromkeys(blue, cost)) for cost in range(21))
    solution = solve(game, "single-price")
    assert solution.revenue == best
    assert len(set(solution.prices.values()) - {None}) == 1
    assert best * (1 + math.log(len(blue))) >= solve(game).revenue


@pytest.mark.parametrize("seed", range(25))
def test_costs_too_long_for_the_kernels_keep_an_honest_bound(seed):
    rng, unit = random.Random(seed), 10 ** (19 + seed)
    costs = [rng.choice((1, 2)) * unit + rng.randrange(3) for _ in range(3)]
    game = random_game(seed, blue=5, costs=costs)
    solution = solve(game)
    assert solution.revenue <= optimum_by_definition(game) <= solution.upper_bound
    assert solution.gap < 1e-15
    assert solution.status == "optimal" or "too many digits" in solution.note


@pytest.mark.parametrize("seed", range(10))
def test_full_length_floats_are_proved(seed):
    rng = random.Random(seed)
    game = random_game(seed, blue=5, costs=[rng.random() / 100, rng.random(), 9 * rng.random()])
    exact = recosted(game, lambda cost: int(Fraction(cost) * 10**game.decimals))
    solution = solve(game)
    assert solution.status == "optimal"
    assert Fraction(solution.revenue) * 10**game.decimals == optimum_by_definition(exact)


def test_a_common_factor_does_not_cost_the_proof():
    game = with_orphans("k-tree", size=30, width=3)
    huge = solve(recosted(game, lambda cost: cost * 10**40))
    assert (huge.status, huge.revenue) == ("optimal", solve(game).revenue * 10**40)


@pytest.mark.parametrize(
    ("field", "message"), [("sold", "claimed|cycle"), ("bounds", "bound is below")]
)
def test_a_wrong_answer_is_an_error_and_never_a_result(monkeypatch, field, message):
    game, honest = generate("ladder", size=20), solver.open_ledger
    solve(game)

    def faulty(*arguments):
        ledger = honest(*arguments)
        getattr(ledger, field)[:] = 1
        return ledger

    monkeypatch.setattr(solver, "open_ledger", faulty)
    with pytest.raises(stackmst.VerificationError, match=message):
        solve(game)


def test_the_follower_catches_a_faulty_reduction(monkeypatch):
    game, honest = Instance.from_edges(TRIANGLE), solver.Reduction
    solve(game)
    dearer = recosted(game, lambda cost: cost + 1)

    def faulty(instance, max_price):
        reduction = honest(dearer, max_price)
        reduction.instance = instance
        return reduction

    monkeypatch.setattr(solver, "Reduction", faulty)
    with pytest.raises(stackmst.VerificationError, match="does not buy edge 2"):
        solve(game)


@pytest.mark.parametrize("seed", range(20))
def test_the_follower_agrees_with_networkx_at_any_prices(seed):
    game, rng = random_game(seed, vertices=12, blue=15), random.Random(seed)
    choices = None, 0, 1, 2, 3, Decimal("1.5"), 10**30
    prices = {edge: rng.choice(choices) for edge in np.flatnonzero(game.blue).tolist()}
    assert follow(game, prices).revenue == revenue_by_definition(game, prices)


def test_each_price_is_explained_by_a_red_edge_across_its_cut():
    game = generate("k-tree", size=40, width=3, costs=6)
    solution, edges = solve(game), list(game.edges())
    caps = capping_edges(game, solution.witness)
    assert list(caps) == solution.witness
    for sold, red in caps.items():
        assert edges[red].cost == solution.prices[sold]
        assert nx.is_tree(nx.MultiGraph(edges[at][:2] for at in {*solution.tree, red} - {sold}))
