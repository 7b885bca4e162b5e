import itertools
import math
import os
import random
import subprocess
import sys
import threading
import time
from unittest import mock

import numpy as np
import pytest

import stackmst
from stackmst.core.generators.families import generate
from stackmst.core.methods.contract import no_report
from stackmst.core.methods.lp.certificate import certify, whole_multipliers
from stackmst.core.methods.lp.linear import LinearProgram
from stackmst.core.methods.milp import branching, relaxation, rows, search, separation
from stackmst.core.methods.milp.attempt import Milp
from stackmst.core.methods.milp.model import build_model, model_size, with_doubled_steps
from stackmst.core.methods.milp.program import Program
from stackmst.core.methods.milp.relaxation import first_node, tighten
from stackmst.core.reduce.pricing import answer_for
from support.games import (
    HUGE_COSTS,
    ample_budget,
    blocks_of,
    largest_block,
    nothing_sold,
    optimum_by_definition,
    optimum_of,
    random_game,
    with_operating_costs,
)
from support.polls import stopping_at_poll

FORMS = pytest.mark.parametrize("room", [0, 10**6], ids=["pooled", "layered"])


@pytest.fixture
def without_annealing(monkeypatch):
    """Annealing finds a small optimum at once, which would hide a bound that cuts it off."""
    monkeypatch.setattr(search, "annealed", lambda _block, _budget, start, *_, **__: start)


def small_blocks(count, costs):
    for seed in range(count):
        game = random_game(seed, vertices=8, blue=11, extra_red=1, costs=costs)
        yield from blocks_of(game)
        yield from blocks_of(with_operating_costs(game, seed))


def searched(block, room, **limits):
    tree = search.BranchAndCut(block, room)
    return tree.run(ample_budget(**limits), nothing_sold(block), no_report)


def solve_milp(block, budget, start):
    return Milp(block, budget).run(budget, start, no_report, math.inf)


def assert_valid(block, answer):
    assert answer_for(block, answer.sold, 0).profit == answer.profit <= answer.bound


def test_matches_the_definition():
    for seed in range(25):
        game = random_game(seed, blue=5)
        solution = stackmst.solve(game, method="milp")
        assert (solution.status, solution.revenue) == ("optimal", optimum_by_definition(game))


@FORMS
@pytest.mark.usefixtures("without_annealing")
@pytest.mark.parametrize("costs", [(1, 2), (1, 3, 10), (2, 3, 5, 7, 11, 13, 40)])
def test_matches_brute_force(costs, room):
    forms = set()
    for block in small_blocks(15, costs):
        answer = searched(block, room)
        assert answer.profit == answer.bound == optimum_of(block)
        forms.add(build_model(block, room).layered)
    assert bool(room) in forms


@FORMS
@pytest.mark.usefixtures("without_annealing")
def test_matches_the_treewidth_program(room):
    for seed in range(5):
        game = generate("k-tree", size=26, width=3, costs=3 + seed, blue_share=0.2, seed=seed)
        answers = [searched(block, room) for block in blocks_of(game)]
        assert all(answer.proved for answer in answers)
        optimum = stackmst.solve(game, method="treewidth").revenue
        assert sum(answer.profit for answer in answers) == optimum


@pytest.mark.usefixtures("without_annealing")
@pytest.mark.parametrize("costs", HUGE_COSTS)
def test_huge_costs_that_differ_by_one_are_told_apart(costs):
    for block in small_blocks(4, costs):
        answer = solve_milp(block, ample_budget(), nothing_sold(block))
        assert answer.profit == answer.bound == optimum_of(block)


def test_costs_with_more_digits_than_a_double_are_proved_without_branching():
    block, rng = largest_block("dense", size=14, density=0.5), random.Random(0)
    noise = [0] + [rng.randrange(2**30) for _ in block.values[1:]]
    block = block._replace(values=block.values * 2**46 + noise)
    answer = solve_milp(block, ample_budget(), nothing_sold(block))
    model = build_model(block, 0)
    node, _ = tighten(model, first_node(model, 2**62), answer.profit, ample_budget())
    assert node.bound == answer.profit == answer.bound > 2**55


@FORMS
def test_no_multipliers_certify_less_than_the_optimum(room):
    rng = np.random.default_rng(0)
    for block in small_blocks(8, (1, 3, 10)):
        model, optimum = build_model(block, room), optimum_of(block)
        root = first_node(model, 2**62)
        node, _ = tighten(model, root, 0, ample_budget())
        program = Program(model, root.allowed, node.rows, None, ample_budget())
        assert program.solve(cutoff=0)
        for error in 0, 1e-3, 0.1, 10:
            duals = program.linear.duals() + rng.normal(0, error, len(node.rows.kinds))
            assert certify(program.problem(), whole_multipliers(duals)).bound >= optimum


@FORMS
def test_the_first_node_proves_every_small_block(room):
    """Branching would make up for a weak model, and hide it."""
    for block in small_blocks(15, (2, 3, 5, 7, 11, 13, 40)):
        model, optimum = build_model(with_doubled_steps(block), room), optimum_of(block)
        node, _ = tighten(model, first_node(model, 2**62), optimum - 1, ample_budget())
        assert node.bound == optimum
        assert np.count_nonzero(node.rows.equations) == len(rows.equations(model).kinds)


@FORMS
def test_every_split_divides_the_columns_of_which_a_solution_has_just_one(room):
    model = build_model(largest_block("grid", size=18, costs=6, blue_share=0), room)
    assert not model.columns.bought.all(), "some columns only move an arc into the core"
    given, allowed = rows.equations(model), np.ones(len(model.earnings), np.bool_)
    picks = np.eye(len(given.kinds), dtype=np.int64)[given.kinds <= rows.ONE_SOURCE]
    groups = [rows.combine_rows(model, given, pick).tolist() for pick in picks]
    sides = [
        branching._arc_or_not(model, 0),
        *(branching._cheap_or_dear(model, 1, head) for head in model.arcs.heads),
    ]
    sides += [branching._source_or_not(model, 0, model.root)]
    assert all((one.astype(int) + other).tolist() in groups for one, other in sides)
    for arc in range(len(model.arcs.heads)):
        assert not branching.open_arcs(model, allowed & ~branching._arc_or_not(model, arc)[0])[arc]


def test_a_cluster_is_reached_through_its_sources_layer_alone():
    model = build_model(largest_block("grid", size=150, costs=3, blue_share=0), 10**6)
    given, (numbers, columns) = rows.equations(model), model.layers
    reaching = given.chosen((given.kinds == rows.REACH_MEMBER) & (given.sources != model.root))
    layers = numbers[model.clusters.levels[reaching.subjects], reaching.sources]
    for layer in range(len(columns)):
        terms = rows.combine_rows(model, reaching, (layers == layer).astype(np.int64))
        used = (terms[columns] * (columns >= 0)).any(axis=1)
        assert not np.delete(used, layer).any()
    assert len(set(layers)) > 10


@pytest.mark.usefixtures("without_annealing")
def test_on_many_levels_the_layers_come_in_after_a_trial_of_the_pooled_form(monkeypatch):
    block = largest_block("grid", size=24, blue_share=0)
    expected = searched(block, 0)[1:]
    monkeypatch.setattr(search, "_TRIAL_NODES", 0)
    monkeypatch.setattr(search, "first_node", spy := mock.Mock(wraps=first_node))
    assert searched(block, 10**6)[1:] == expected
    assert [call.args[0].layered for call in spy.call_args_list] == [False, True]


@pytest.mark.usefixtures("without_annealing")
def test_a_common_divisor_of_all_costs_changes_nothing():
    for block in small_blocks(5, (3, 5, 10)):
        larger = block._replace(values=6 * block.values, operating=6 * block.operating)
        assert searched(larger, 0)[1:] == (6 * optimum_of(block),) * 2


def test_a_node_without_solutions_is_closed():
    model = build_model(largest_block("dense", size=10), 0)
    root = first_node(model, 2**62)
    root.allowed[: len(model.columns.arcs)] = model.arcs.tails[model.columns.arcs] != model.root
    assert tighten(model, root, 0, ample_budget())[0].bound <= 0


@pytest.mark.usefixtures("without_annealing")
def test_stays_exact_when_highs_gives_nothing(monkeypatch):
    monkeypatch.setattr(LinearProgram, "solve", failing := mock.Mock(return_value=None))
    for seed in range(4):
        for block in blocks_of(random_game(seed)):
            answer = searched(block, 0)
            assert answer.profit == answer.bound == optimum_of(block)
    assert failing.called


@pytest.mark.parametrize("is_known", [True, False], ids=["at the start", "by rounding"])
def test_a_bound_below_known_prices_is_an_error(monkeypatch, is_known):
    block = largest_block("dense", size=12, blue_share=0)
    best = searched(block, 0)

    def too_low(*arguments):
        proof = certify(*arguments)
        return proof._replace(total=best.profit - 1 << proof.bits)

    def annealed(_block, _budget, start, *_, seed=None):
        return best._replace(bound=start.bound) if is_known or seed is not None else start

    monkeypatch.setattr(relaxation, "certify", too_low)
    monkeypatch.setattr(search, "annealed", annealed)
    with pytest.raises(stackmst.VerificationError, match="bound of milp"):
        searched(block, 0)


def test_proves_a_graph_of_width_over_ten_and_prints_nothing(capfd):
    block = largest_block("dense", size=30, density=0.2, costs=5, blue_share=0)
    answer = solve_milp(block, ample_budget(), nothing_sold(block))
    assert answer.proved
    assert_valid(block, answer)
    assert capfd.readouterr() == ("", "")


@pytest.mark.usefixtures("without_annealing")
def test_threads_do_not_change_the_witness(monkeypatch):
    monkeypatch.setattr(search, "split", spy := mock.Mock(wraps=search.split))
    block = largest_block("dense", size=22, density=0.2, costs=4, blue_share=0)
    alone, together = (searched(block, 0, threads=threads) for threads in (1, 3))
    assert spy.call_count > 4
    assert alone.proved
    assert alone.profit == searched(block, 10**6).profit
    assert (alone.sold == together.sold).all()


@pytest.fixture(scope="module")
def hard_block():
    return largest_block("dense", size=90, density=0.15, costs=7, blue_share=0)


def test_a_stop_leaves_a_valid_answer(hard_block):
    start = nothing_sold(hard_block)
    with stopping_at_poll(30):
        answer = solve_milp(hard_block, ample_budget(), start)
    assert_valid(hard_block, answer)
    assert 0 < answer.profit < answer.bound <= start.bound


def test_the_stop_flag_ends_it_and_no_thread_remains(hard_block, monkeypatch):
    budget = ample_budget(seconds=86_400)
    original, flags_seen = LinearProgram.solve, []

    def solve(self, cutoff):
        """Raise the flag in the first program, and give it a minute to arrive."""
        budget.stop[0] = True
        for _ in range(6000 * (not flags_seen)):
            if self._budget.expired():
                break
            time.sleep(0.01)
        flags_seen.append(self._budget.expired())
        return original(self, cutoff) if flags_seen[0] else None

    monkeypatch.setattr(LinearProgram, "solve", solve)
    assert not solve_milp(hard_block, budget, nothing_sold(hard_block)).proved
    assert flags_seen in ([True], [True, True])
    assert not [thread for thread in threading.enumerate() if "search" in thread.name]


@FORMS
@pytest.mark.usefixtures("without_annealing")
def test_a_search_goes_on_after_a_pause_at_any_poll(room):
    block = largest_block("dense", size=22, density=0.2, costs=4, blue_share=0)
    optimum = searched(block, 10**6).profit
    tree, best = search.BranchAndCut(block, room), nothing_sold(block)
    for poll in itertools.count(1):
        with stopping_at_poll(poll):
            best = tree.run(ample_budget(), best, no_report)
        assert best.profit <= optimum <= best.bound
        if best.proved:
            break
    assert poll > 5


def test_the_time_left_decides_only_whether_a_model_is_built(hard_block):
    start, budget = nothing_sold(hard_block), ample_budget(seconds=0)
    attempt = Milp(hard_block, budget)
    assert not attempt.obstacle
    assert attempt.run(budget, start, no_report, math.inf) is start
    assert "no time left" in attempt.obstacle


def test_a_model_beyond_the_memory_limit_is_not_built(hard_block):
    start, budget = nothing_sold(hard_block), ample_budget(memory=10**6)
    assert "beyond milp's limits" in Milp(hard_block, budget).obstacle
    assert solve_milp(hard_block, budget, start) is start


def test_open_nodes_beyond_the_memory_limit_end_the_search_with_a_true_bound():
    block = largest_block("dense", size=30, density=0.2, costs=5, blue_share=0)
    answer = searched(block, 0, memory=200_000)
    assert_valid(block, answer)
    assert answer.profit <= searched(block, 10**6).profit < answer.bound


def test_model_size_is_an_upper_estimate():
    for block in small_blocks(10, (1, 2, 3, 4)):
        assert len(build_model(block, 0).earnings) <= model_size(block)


def test_loading_the_kernels_leaves_nothing_to_compile():
    block = largest_block("dense", size=20, costs=4, blue_share=0)
    Milp.precompile(block, ample_budget(), nothing_sold(block))
    searched(block, 0), searched(block, 10**6)
    for kernel in rows.write_matrix, rows.combine_rows, separation._violated_cuts:
        assert len(kernel.signatures) == 1


def test_runs_in_a_process_forked_after_a_solve():
    block = largest_block("dense", size=12)
    expected = solve_milp(block, ample_budget(threads=2), nothing_sold(block)).profit
    if not (child := os.fork()):
        try:
            answer = solve_milp(block, ample_budget(threads=2), nothing_sold(block))
            os._exit(answer.profit != expected)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def test_importing_the_method_does_not_load_highs():
    code = "import sys, stackmst.core.methods.milp.attempt; sys.exit('highspy' in sys.modules)"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)
