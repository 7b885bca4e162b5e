import itertools
import math
import subprocess
import sys
import threading
from unittest import mock

import numpy as np
import pytest

from stackmst import Instance, VerificationError, solve
from stackmst.core.generators.families import generate
from stackmst.core.methods.detours import charging, probing, relaxation, rounding, search, solving
from stackmst.core.methods.detours.attempt import Detours
from stackmst.core.methods.detours.branching import leaves
from stackmst.core.methods.detours.options import ORPHAN
from stackmst.core.methods.detours.pool import Pool
from stackmst.core.methods.detours.program import by_orphan, claims_of
from stackmst.core.methods.lp import first_order
from stackmst.core.methods.lp.linear import LinearProgram
from support.detours import (
    certified,
    check_proof,
    mid_sized_game,
    recorded,
    searched,
    without_annealing,  # noqa: F401
)
from support.games import (
    HUGE_COSTS,
    ample_budget,
    blocks_of,
    largest_block,
    nothing_sold,
    optimum_of,
    random_game,
    with_operating_costs,
)
from support.polls import stopping_at_poll

BOTH_GAMES = pytest.mark.parametrize("for_profit", [False, True], ids=["plain", "profit"])


@pytest.fixture
def raw_bounds(monkeypatch):
    """Every proved bound, before the best profit is put under it."""
    bounds, original = [], charging.Charging.proof

    def proof(self):
        bounds.append(relaxation.proved_bound(self._pool, found := original(self)))
        assert bounds[-1] == self.estimate()
        return found

    monkeypatch.setattr(charging.Charging, "proof", proof)
    return bounds


def small_blocks(count, costs, for_profit=False):
    for seed in range(count):
        game = random_game(seed, vertices=8, blue=10, extra_red=1, costs=costs)
        choices = 0, 1, costs[0] // 2, costs[-1] // 3
        yield from blocks_of(with_operating_costs(game, seed, choices) if for_profit else game)


def blocks_that_reach_highs(for_profit):
    """With their optima."""
    for seed in range(12):
        size = 6 if for_profit else 18
        game = generate("grid", size=size, width=3, costs=5, blue_share=0, seed=seed)
        game = with_operating_costs(game, seed) if for_profit else game
        yield blocks_of(game), solve(game, "treewidth").profit


def without_cuts(monkeypatch):
    """That leaves the odd cycles to the branching."""
    monkeypatch.setattr(relaxation, "broken_cuts", lambda *_: [])


def all_options(block):
    pool = Pool(block, 10**9)
    pool.restrict(*np.zeros((2, 0), np.int32), 0)
    while not pool.are_whole(leaves(pool)).all():
        pool.extend(leaves(pool))
    return pool, by_orphan(pool.options, leaves(pool))


def test_the_manuals_example():
    game = Instance.from_arrays([[0, 1], [1, 2], [2, 3]], [3, 4, 9], [[0, 2], [1, 2], [2, 3]])
    solution, _ = certified(game)
    assert (solution.status, solution.prices) == ("optimal", {3: 3, 4: 3, 5: 9})


@pytest.mark.parametrize("costs", [(1, 2), (1, 3, 10), (2, 3, 5, 7, 11, 13, 40)])
def test_some_choice_of_options_is_optimal_and_none_loses_less_than_it_claims(costs):
    for block in small_blocks(25, costs):
        pool, nodes = all_options(block)
        own = [nodes[pool.options.nodes[nodes, ORPHAN] == r] for r in range(pool.orphan_count)]
        revenues = [
            rounding.answer_of(pool, np.array(choice, np.int32), 0).profit
            for choice in itertools.product(*own)
        ]
        assert max(revenues) == optimum_of(block)
        if pool.orphan_count == 1:
            columns, clusters, levels = claims_of(pool.options, nodes)
            claimed = block.values[pool.clusters.ends[clusters]] - block.values[levels]
            losses = np.bincount(columns, claimed, len(nodes))
            losses[0] = pool.purchases[0]
            assert pool.red_weight - losses.min() == max(revenues)


@pytest.mark.usefixtures("without_annealing")
@pytest.mark.parametrize("costs", [(1, 2), (1, 3, 10), (2, 3, 5, 7, 11, 13, 40)])
@BOTH_GAMES
def test_matches_brute_force(costs, for_profit):
    for block in small_blocks(30, costs, for_profit):
        answer = searched(block)
        assert answer.profit == answer.bound == optimum_of(block)


@pytest.mark.usefixtures("without_annealing")
@pytest.mark.parametrize("rough", [False, True], ids=["simplex", "first-order"])
@BOTH_GAMES
def test_matches_the_treewidth_program(rough, for_profit, monkeypatch, raw_bounds):
    """benchmarks/cross_check.py does this on thousands of graphs."""
    if rough:
        monkeypatch.setattr(solving, "FIRST_ORDER_NONZEROS", 0)
        monkeypatch.setattr(solving, "MANY_STEPS", 3)
        without_cuts(monkeypatch)
    name = "edge_to_fix" if for_profit else "splits_of"
    monkeypatch.setattr(search, name, branchings := mock.Mock(wraps=getattr(search, name)))
    for seed in range(120 if for_profit else 250):
        game = mid_sized_game(seed, for_profit)
        answers = [searched(block) for block in blocks_of(game)]
        assert all(answer.proved for answer in answers)
        assert sum(answer.profit for answer in answers) == solve(game, "treewidth").profit, seed
    assert branchings.called or not rough
    assert len(raw_bounds) > 150


@pytest.mark.parametrize(("family", "size"), [("vertex-cover", 5), ("set-cover", 12)])
def test_known_optima(family, size):
    for seed in range(5):
        game = generate(family, size=size, seed=seed)
        solution, _ = certified(game)
        assert (solution.status, solution.revenue) == ("optimal", game.metadata["optimum"])


@pytest.mark.usefixtures("without_annealing")
@pytest.mark.parametrize("costs", HUGE_COSTS)
@BOTH_GAMES
def test_huge_costs_that_differ_by_one_are_told_apart(costs, for_profit):
    for block in small_blocks(12, costs, for_profit):
        answer = searched(block)
        assert answer.profit == answer.bound == optimum_of(block)


@pytest.mark.parametrize("unit", [0.1, math.pi])
def test_floats_with_near_ties_are_proved_on_a_wide_graph(unit):
    game = generate("planar", size=600, costs=40)
    red = ~game.blue
    floats = Instance.from_arrays(game.ends[red], game.units[red] * unit, game.ends[game.blue])
    solution = solve(floats, "detours")
    assert float(solution.revenue) == pytest.approx(solve(game, "detours").revenue * unit)
    assert solution.gap < 1e-12
    assert solution.status == "optimal" or "digits" in solution.note
    assert certified(floats)[0].gap < 1e-12


@pytest.mark.usefixtures("without_annealing")
@BOTH_GAMES
def test_stays_exact_when_highs_gives_nothing(for_profit, monkeypatch):
    monkeypatch.setattr(LinearProgram, "solve", failing := mock.Mock(return_value=None))
    for blocks, optimum in blocks_that_reach_highs(for_profit):
        answers = [searched(block) for block in blocks]
        assert all(answer.proved for answer in answers)
        assert sum(answer.profit for answer in answers) == optimum
    assert failing.call_count > 10


@pytest.mark.usefixtures("without_annealing")
@BOTH_GAMES
def test_stays_exact_when_highs_is_wrong(for_profit, monkeypatch):
    original, rng, spoilt = LinearProgram.duals, np.random.default_rng(0), []

    def duals(self):
        true = original(self)
        spoilt.append(true.any())
        return true * rng.normal(1, 1, len(true))

    monkeypatch.setattr(LinearProgram, "duals", duals)
    for blocks, optimum in blocks_that_reach_highs(for_profit):
        answers = [searched(block) for block in blocks]
        assert all(answer.proved for answer in answers)
        assert sum(answer.profit for answer in answers) == optimum
    assert sum(spoilt) > 10


def test_a_bound_of_the_whole_block_below_its_prices_is_an_error(monkeypatch):
    calls, original = itertools.count(1), relaxation.proved_bound
    monkeypatch.setattr(
        relaxation, "proved_bound", lambda *given: original(*given) * (next(calls) != 4)
    )
    with pytest.raises(VerificationError, match=r"bounds a block by 0, but its own prices earn"):
        solve(generate("planar", size=200, blue_share=0, seed=1), "detours")


@pytest.fixture(scope="module", params=[False, True], ids=["plain", "profit"])
def branching_block(request):
    """A block that is split several times if there are no cuts, and its optimum."""
    with pytest.MonkeyPatch.context() as patch:
        without_cuts(patch)
        for seed in range(100):
            game = generate("grid", size=40, width=4, costs=10, blue_share=0, seed=seed)
            game = with_operating_costs(game, seed) if request.param else game
            block = max(blocks_of(game), key=lambda block: len(block.blue_ends))
            attempt = recorded(block, budget := ample_budget())
            answer = attempt.run(budget, nothing_sold(block), lambda _: None, math.inf)
            if 5 <= len(attempt.record.cases) <= 9:
                return block, answer.profit
    raise AssertionError("no block was split")


@pytest.mark.usefixtures("without_annealing")
def test_a_search_that_is_stopped_at_any_poll_loses_no_branch(branching_block, monkeypatch):
    (block, optimum), in_a_branch = branching_block, 0
    without_cuts(monkeypatch)
    for last in (turn + turn**2 // 12 for turn in itertools.count(1)):
        attempt = recorded(block, budget := ample_budget())
        with stopping_at_poll(last, mock.Mock(set=lambda flag=budget.stop: flag.fill(True))):
            answer = attempt.run(budget, nothing_sold(block), lambda _: None, math.inf)
        assert check_proof(attempt, answer) >= optimum
        if not budget.stop[0]:
            break
        in_a_branch += len(attempt.record.cases) > 1
        answer = attempt.run(ample_budget(), answer, lambda _: None, math.inf)
        assert answer.profit == answer.bound == optimum == check_proof(attempt, answer)
    assert in_a_branch > 2


def test_a_branch_gives_way_after_one_round_when_its_effort_is_spent(branching_block, monkeypatch):
    (block, optimum), budget = branching_block, ample_budget()
    without_cuts(monkeypatch)
    attempt, best, rounds = recorded(block, budget), nothing_sold(block), 0
    while not best.proved:
        best, before = attempt.run(budget, best, lambda _: None, effort=1e-9), rounds
        rounds = attempt._search._relaxation.rounds
        assert rounds - before <= 1
    assert len(attempt.record.cases) > 1
    assert best.profit == optimum == check_proof(attempt, best)


def test_a_branch_ends_after_the_round_that_outgrows_the_memory(branching_block, monkeypatch):
    (block, optimum), budget, original = (
        branching_block,
        ample_budget(),
        relaxation.Relaxation.next_round,
    )
    without_cuts(monkeypatch)
    in_branches = []

    def next_round(self, *given):
        last = original(self, *given)
        if self.pool.is_restricted:
            in_branches.append(last)
            self.row_count = 10**9
        return last._replace(has_tailed_off=last.has_tailed_off and not in_branches)

    monkeypatch.setattr(relaxation.Relaxation, "next_round", next_round)
    attempt = recorded(block, budget)
    answer = attempt.run(budget, nothing_sold(block), lambda _: None, math.inf)
    assert (len(in_branches), "outgrew" in attempt.obstacle) == (1, True)
    assert check_proof(attempt, answer) >= optimum


@pytest.mark.usefixtures("without_annealing")
@pytest.mark.parametrize("room_for_bookmarks", [0, 0.05])
def test_the_proof_holds_whichever_split_probing_picks(room_for_bookmarks, monkeypatch):
    without_cuts(monkeypatch)
    monkeypatch.setattr(search, "_BOOKMARK_SHARE", room_for_bookmarks)
    original, picked = probing.best_split, []

    def the_next_one(program, solved, splits, *rest):
        place, steps = original(program, solved, splits, *rest)
        picked.append(place)
        return (place + 1) % len(splits), steps

    for seed in range(14):
        block = largest_block("dense", size=30, density=0.2, costs=6, blue_share=0, seed=seed)
        usual = searched(block)
        with mock.patch.object(probing, "best_split", the_next_one):
            other = searched(block)
        assert usual.profit == usual.bound == other.profit == other.bound
    assert len(picked) > 5
    assert len(set(picked)) > 1


def test_threads_do_not_change_the_answer(monkeypatch):
    monkeypatch.setattr(first_order, "_NONZEROS_PER_THREAD", 2000)
    monkeypatch.setattr(solving, "pdhg", rough := mock.Mock(wraps=solving.pdhg))
    block = largest_block("planar", size=2000, blue_share=0.3)
    alone, together = (searched(block, effort=0.25, threads=threads) for threads in (1, 3))
    assert rough.call_count
    assert alone.bound == together.bound
    assert (alone.sold == together.sold).all()


def test_short_turns_reach_the_same_proof():
    block, budget = largest_block("planar", size=150, blue_share=0), ample_budget()
    attempt, best, turns = recorded(block, budget), nothing_sold(block), 0
    while not best.proved:
        best, turns = attempt.run(budget, best, lambda _: None, effort=1e-3), turns + 1
    assert turns > 3
    assert best.profit == searched(block).profit == check_proof(attempt, best)


@pytest.fixture(scope="module")
def hard_block():
    return largest_block("planar", size=3000, blue_share=0)


def test_the_stop_flag_ends_it_and_no_thread_remains(hard_block):
    budget, threads = ample_budget(seconds=86_400, threads=2), threading.active_count()
    with stopping_at_poll(12):
        answer = Detours(hard_block, budget).run(budget, nothing_sold(hard_block), print, math.inf)
    assert budget.stop[0]
    assert 0 < answer.profit < answer.bound
    assert threading.active_count() <= threads


@pytest.mark.parametrize(("memory", "cause"), [(10**6, "do not fit"), (8 * 10**6, "outgrew")])
def test_the_memory_limit_ends_it_with_a_true_bound(hard_block, memory, cause):
    budget = ample_budget(seconds=86_400, memory=memory)
    attempt, answer = Detours(hard_block, budget), nothing_sold(hard_block)
    if not attempt.obstacle:
        answer = attempt.run(budget, answer, lambda _: None, math.inf)
        assert answer.bound < nothing_sold(hard_block).bound
    assert cause in attempt.obstacle
    assert answer.bound > searched(hard_block, effort=0.1).profit


@pytest.mark.parametrize("game", [{"size": 400}, {"size": 60, "operating_cost": "10%-60%"}])
def test_tables_that_start_too_small_grow(game, monkeypatch):
    block = largest_block("planar", blue_share=0.4, **game)
    expected = searched(block)
    monkeypatch.setattr("stackmst.core.methods.detours.pool._FIRST_NODES_PER_ORPHAN", 0)
    monkeypatch.setattr("stackmst.core.methods.detours.pool._FEWEST_NODES", 1)
    monkeypatch.setattr(charging, "_CHARGES_PER_ORPHAN", 0)
    monkeypatch.setattr(charging, "_FEWEST_CHARGES", 2)
    with mock.patch.object(Pool, "enlarge", autospec=True, side_effect=Pool.enlarge) as enlarge:
        assert searched(block)[1:] == expected[1:]
    assert enlarge.call_count > 2


def test_the_first_round_alone_comes_close_on_a_large_planar_graph():
    block = largest_block("planar", size=20_000)
    first = relaxation.Relaxation(Pool(block, 10**9))
    answer = first.first_round(nothing_sold(block), ample_budget(), search._OneThread())
    assert 0.985 * answer.bound < answer.profit < answer.bound


def test_importing_the_method_does_not_load_highs():
    code = "import sys, stackmst.core.methods.detours.search; sys.exit('highspy' in sys.modules)"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)
