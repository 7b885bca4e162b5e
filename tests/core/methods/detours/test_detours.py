import itertools
import math
import random
import subprocess
import sys
import threading
from unittest import mock

import networkx as nx
import numpy as np
import pytest

from stackmst import Instance, solve
from stackmst.core.generators.families import generate
from stackmst.core.methods.detours import relaxation, rounding, search, sharing, solving
from stackmst.core.methods.detours.attempt import Detours
from stackmst.core.methods.detours.branching import leaves
from stackmst.core.methods.detours.chains import Chains
from stackmst.core.methods.detours.cuts import packed
from stackmst.core.methods.detours.options import CLUSTER, FIRST_MEMBER, JOINED, MEMBER_STOP, ORPHAN
from stackmst.core.methods.detours.pool import Pool
from stackmst.core.methods.detours.program import by_orphan, claims_of, full_program
from stackmst.core.methods.detours.spots import unspot
from stackmst.core.methods.lp import first_order
from stackmst.core.methods.lp.linear import LinearProgram
from stackmst.core.methods.lp.matrix import starts_of
from stackmst.core.reduce.pricing import answer_for
from support.games import (
    HUGE_COSTS,
    ample_budget,
    blocks_of,
    largest_block,
    nothing_sold,
    optimum_of,
    random_game,
)


@pytest.fixture
def without_annealing(monkeypatch):
    """Annealing finds a small optimum at once, which would hide a bound that cuts it off."""
    monkeypatch.setattr(rounding, "annealed", lambda _block, _budget, start, *_, **__: start)


@pytest.fixture
def raw_bounds(monkeypatch):
    """Every certified bound, before the best revenue is put under it."""
    bounds, original = [], sharing.Sharing.bound

    def bound(self):
        bounds.append(original(self))
        assert bounds[-1] == self.estimate()
        return bounds[-1]

    monkeypatch.setattr(sharing.Sharing, "bound", bound)
    return bounds


def small_blocks(count, costs):
    for seed in range(count):
        yield from blocks_of(random_game(seed, vertices=8, blue=10, extra_red=1, costs=costs))


def searched(block, report=lambda _answer: None, effort=math.inf, **limits):
    budget = ample_budget(**limits)
    answer = Detours(block, budget).run(budget, nothing_sold(block), report, effort)
    assert answer_for(block, answer.sold, 0).profit == answer.profit <= answer.bound
    return answer


def mid_sized_game(seed):
    rng = random.Random(seed)
    family, width = rng.choice([("grid", 3), ("grid", 4), ("k-tree", 3), ("partial-k-tree", 4)])
    costs, share = rng.choice([2, 3, 5, 12, None]), rng.choice([0, 0, 0.1, 0.3])
    size = rng.randint(10, 36)
    return generate(family, size=size, width=width, costs=costs, blue_share=share, seed=seed)


def all_options(block):
    pool = Pool(block, 10**9)
    pool.restrict(np.zeros(0, np.int32), 0)
    while not pool.are_whole(leaves(pool)).all():
        pool.extend(leaves(pool))
    return pool, by_orphan(pool.options, leaves(pool))


def test_the_manuals_example():
    game = Instance.from_arrays([[0, 1], [1, 2], [2, 3]], [3, 4, 9], [[0, 2], [1, 2], [2, 3]])
    solution = solve(game, "detours")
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
def test_matches_brute_force(costs):
    for block in small_blocks(30, costs):
        answer = searched(block)
        assert answer.profit == answer.bound == optimum_of(block)


@pytest.mark.usefixtures("without_annealing")
@pytest.mark.parametrize("rough", [False, True], ids=["simplex", "first-order"])
def test_matches_the_treewidth_program(rough, monkeypatch, raw_bounds):
    """benchmarks/cross_check.py does this on thousands of graphs."""
    if rough:
        monkeypatch.setattr(solving, "ROUGH_NONZEROS", 0)
        monkeypatch.setattr(solving, "MANY_STEPS", 3)
    monkeypatch.setattr(search, "halves", branchings := mock.Mock(wraps=search.halves))
    if rough:  # which leaves the odd cycles to the search
        monkeypatch.setattr(relaxation, "broken_cuts", lambda *_: [])
    for seed in range(250):
        game = mid_sized_game(seed)
        answers = [searched(block) for block in blocks_of(game)]
        assert all(answer.proved for answer in answers)
        assert sum(answer.profit for answer in answers) == solve(game, "treewidth").revenue, seed
    assert branchings.called or not rough
    assert len(raw_bounds) > 150


@pytest.mark.parametrize(("family", "size"), [("vertex-cover", 5), ("set-cover", 12)])
def test_known_optima(family, size):
    for seed in range(5):
        game = generate(family, size=size, seed=seed)
        solution = solve(game, "detours")
        assert (solution.status, solution.revenue) == ("optimal", game.metadata["optimum"])


def true_losses(pool, choices, spots):
    """z by its definition, with networkx: is the cluster joined to an elder one at that level?"""
    nodes, members, ends = pool.options.nodes, pool.options.members, pool.clusters.ends
    for cluster, level in zip(*unspot(spots), strict=True):
        graph = nx.Graph([(cluster, cluster)])
        for node in choices[choices >= pool.orphan_count]:
            own = members[nodes[node, FIRST_MEMBER] : nodes[node, MEMBER_STOP]]
            own = own[(own[:, JOINED] <= level) & (level < ends[own[:, CLUSTER]])]
            nx.add_path(graph, own[:, CLUSTER])
        yield max(nx.node_connected_component(graph, cluster)) > cluster


def test_cuts_are_broken_when_found_and_hold_for_whole_solutions(monkeypatch):
    found, original, rng = [], relaxation.broken_cuts, np.random.default_rng(0)

    def broken_cuts(pool, program, solution, *rest):
        if cuts := original(pool, program, solution, *rest):
            found.append((pool, program, solution.copy(), packed(cuts)))
        return cuts

    def excesses(program, values):
        matrix = program.matrix
        sides = np.bincount(matrix.term_rows(), values[matrix.columns] * matrix.factors)
        return sides - matrix.limits

    monkeypatch.setattr(relaxation, "broken_cuts", broken_cuts)
    for seed in range(30):
        searched(largest_block("grid", size=60, width=4, blue_share=0, costs=10, seed=seed))
    assert len(found) > 5
    for pool, old, solution, cuts in found:
        program = full_program(pool, old.nodes, old.chains, cuts)
        values = dict(zip(old.losses.tolist(), solution[len(old.nodes) :], strict=True))
        shares = solution[: len(old.nodes)]
        at = np.append(shares, [values[spot] for spot in program.losses.tolist()])
        assert (excesses(program, at)[program.first_cut :] > 0.3).all()
        for _ in range(10):  # near the solution, where the cuts are tight
            scores = rng.random(len(shares)) + 0.7 * (shares > 0)
            chosen = [a + scores[a:b].argmax() for a, b in itertools.pairwise(old.node_starts)]
            losses = list(true_losses(pool, old.nodes[chosen], program.losses))
            whole = np.append(np.isin(np.arange(len(shares)), chosen), losses)
            assert (excesses(program, whole) <= 0).all()


def test_no_chains_and_no_duals_certify_less_than_the_optimum():
    rng = np.random.default_rng(0)
    for seed in range(40):
        block = max(blocks_of(mid_sized_game(seed)), key=lambda block: len(block.blue_ends))
        pool, optimum = Pool(block, 10**9), searched(block).profit
        if not pool.orphan_count:
            continue
        levels, links = rng.integers(1, len(block.values), 30).astype(np.int32), []
        for level in levels:
            alive = np.flatnonzero(pool.clusters.ends[:-1] > level)
            chosen = rng.permutation(alive)[: rng.integers(1, 4)]
            links.append(np.roll(chosen, -chosen.argmax()) if len(chosen) else chosen)
        lengths = np.array([len(each) for each in links])
        clusters = np.concatenate(links).astype(np.int32)
        orphans = rng.integers(pool.orphan_count, size=len(clusters)).astype(np.int32)
        chains = Chains(levels[lengths > 0], starts_of(lengths[lengths > 0]), clusters, orphans)
        purchases = np.arange(pool.orphan_count, dtype=np.int32)
        for size in 0.01, 0.3:
            duals = rng.random(len(chains.levels)) * size * block.values[-1] * 2**pool.bits
            charges = sharing.NO_CHARGES._replace(chains=chains, chain_duals=duals.astype(np.int64))
            shared = sharing.Sharing(pool, purchases, charges, purchases)
            assert shared.complete(10**6, ample_budget())
            assert shared.bound() >= optimum
            shared.worths[:] += 1 << pool.bits  # as a wrong ascent might
            assert shared.bound() >= optimum


@pytest.mark.usefixtures("without_annealing")
@pytest.mark.parametrize("costs", HUGE_COSTS)
def test_huge_costs_that_differ_by_one_are_told_apart(costs):
    for block in small_blocks(12, costs):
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


@pytest.mark.usefixtures("without_annealing")
def test_stays_exact_when_highs_gives_nothing(monkeypatch):
    monkeypatch.setattr(LinearProgram, "solve", lambda *_, **__: None)
    for block in small_blocks(15, (1, 3, 10)):
        answer = searched(block)
        assert answer.profit == answer.bound == optimum_of(block)


@pytest.mark.usefixtures("without_annealing")
def test_stays_exact_when_highs_is_wrong(monkeypatch):
    original, rng = LinearProgram.duals, np.random.default_rng(0)

    def duals(self):
        true = original(self)
        return true * rng.normal(1, 1, len(true))

    monkeypatch.setattr(LinearProgram, "duals", duals)
    for block in small_blocks(15, (1, 3, 10)):
        answer = searched(block)
        assert answer.profit == answer.bound == optimum_of(block)


def test_threads_do_not_change_the_answer(monkeypatch):
    monkeypatch.setattr(first_order, "_NONZEROS_PER_THREAD", 2000)
    monkeypatch.setattr(solving, "approach", rough := mock.Mock(wraps=solving.approach))
    block = largest_block("planar", size=2000, blue_share=0.3)
    alone, together = (searched(block, effort=0.25, threads=threads) for threads in (1, 3))
    assert rough.call_count
    assert alone.bound == together.bound
    assert (alone.sold == together.sold).all()


def test_short_turns_reach_the_same_proof():
    block, budget = largest_block("planar", size=150, blue_share=0), ample_budget()
    attempt, best, turns = Detours(block, budget), nothing_sold(block), 0
    while not best.proved:
        best, turns = attempt.run(budget, best, lambda _: None, effort=1e-3), turns + 1
    assert turns > 3
    assert best.profit == searched(block).profit


@pytest.fixture(scope="module")
def hard_block():
    return largest_block("planar", size=3000, blue_share=0)


def test_the_stop_flag_ends_it_and_no_thread_remains(hard_block):
    budget, threads = ample_budget(seconds=86_400, threads=2), threading.active_count()

    def report(_answer):
        if len(timers) < 2:
            timers.append(threading.Timer(0.2, budget.stop.fill, [True]))
            timers[-1].start()

    timers = []
    answer = Detours(hard_block, budget).run(budget, nothing_sold(hard_block), report, math.inf)
    for timer in timers:
        timer.join()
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


def test_tables_that_start_too_small_grow(monkeypatch):
    block = largest_block("planar", size=400, blue_share=0.4)
    expected = searched(block)
    monkeypatch.setattr("stackmst.core.methods.detours.pool._FIRST_NODES_PER_ORPHAN", 0)
    monkeypatch.setattr("stackmst.core.methods.detours.pool._FEWEST_NODES", 1)
    monkeypatch.setattr(sharing, "_SHARES_PER_ORPHAN", 0)
    monkeypatch.setattr(sharing, "_FEWEST_SHARES", 2)
    assert searched(block)[1:] == expected[1:]


def test_the_first_round_alone_comes_close_on_a_large_planar_graph():
    block = largest_block("planar", size=20_000)
    first = relaxation.Relaxation(Pool(block, 10**9))
    answer = first.first_round(nothing_sold(block), ample_budget(), search._OneThread())
    assert 0.985 * answer.bound < answer.profit < answer.bound


def test_importing_the_method_does_not_load_highs():
    code = "import sys, stackmst.core.methods.detours.search; sys.exit('highspy' in sys.modules)"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)
