"""The treewidth program's pruning rules, each on its own and against no pruning at all."""

import itertools

import numba
import numpy as np
import pytest

from stackmst import VerificationError
from stackmst.core.generators.families import generate
from stackmst.core.jit.lanes import LANES
from stackmst.core.methods.treewidth import program
from stackmst.core.methods.treewidth.decomposition import links_of, min_fill
from stackmst.core.methods.treewidth.intervals import open_links
from stackmst.core.methods.treewidth.joining import STOPPED, TOO_LARGE, join, lay_out
from stackmst.core.methods.treewidth.plan import walk
from stackmst.core.methods.treewidth.planning import better_plan, quick_plan
from stackmst.core.methods.treewidth.pruning import Searchable, fits_any, is_dominated
from stackmst.core.methods.treewidth.search import add_to_index, new_index
from stackmst.core.methods.treewidth.states import BLUES, PAIRS, WEIGHT, Table
from stackmst.core.methods.treewidth.sweeps import DONE, _combine, sweep
from stackmst.core.reduce.block import Answer
from stackmst.core.reduce.bottlenecks import red_merges
from support.games import ample_budget, blocks_of, nothing_sold


def table_of(states, values):
    order = np.argsort(-values, kind="stable")
    padded = np.zeros((-(-len(states) // LANES) * LANES, states.shape[1]), np.int32)
    padded[: len(states)] = states[order]
    fields = padded.reshape(-1, LANES, states.shape[1]).transpose(0, 2, 1).reshape(-1, LANES)
    return Table(np.ascontiguousarray(fields), values[order], states.shape[1])


def all_states(size, weights):
    """Return every state on ``size`` vertices, and a tree (weight, end, end) for each."""
    found = {}
    for parents in itertools.product(*map(range, range(1, size))):
        for chosen in itertools.product(weights, repeat=size - 1):
            between = np.zeros((size, size), int)
            for vertex, (parent, weight) in enumerate(zip(parents, chosen, strict=True), 1):
                between[vertex, :vertex] = np.maximum(between[parent, :vertex], weight)
                between[:vertex, vertex] = between[vertex, :vertex]
            pairs = between[np.tril_indices(size, -1)]
            state = [0] * PAIRS + np.where(pairs % 2, pairs, -pairs).tolist()
            state[BLUES], state[WEIGHT] = sum(w % 2 == 0 for w in chosen), sum(chosen)
            found[tuple(state)] = sorted(zip(chosen, parents, range(1, size), strict=True))
    return np.array(list(found), np.int32), np.array(list(found.values()))


@numba.njit
def fit_by_kruskal(trees):
    count, edges = len(trees), trees.shape[1]
    fits, leaders = np.ones((count, count), np.bool_), np.empty(edges + 1, np.int64)
    for one in range(count):
        for other in range(count):
            for vertex in range(edges + 1):
                leaders[vertex] = vertex
            left = right = 0
            while left + right < 2 * edges:
                if right == edges or (
                    left < edges and trees[one, left, 0] < trees[other, right, 0]
                ):
                    edge, left = trees[one, left], left + 1
                else:
                    edge, right = trees[other, right], right + 1
                old, new = leaders[edge[1]], leaders[edge[2]]
                fits[one, other] &= old != new or edge[0] % 2 == 1
                for vertex in range(edges + 1):
                    leaders[vertex] = new if leaders[vertex] == old else leaders[vertex]
    return fits


@numba.njit
def judge(states, size, table, dominated, fitting):
    """Ask of each state whether the table, with its index if it is long, dominates or fits it."""
    count, work = len(table.values), np.empty((table.height, LANES), np.int32)
    among, least = Searchable(table, new_index(states, count, 1)), np.empty(table.height, np.int32)
    for state in range(count):
        add_to_index(among.lookup, table, state)
    for row in range(len(states)):
        dominated[row] = is_dominated(states[row], size, among, count, work)
        fitting[row] = fits_any(states[row], size, among, count, work, least)


@pytest.mark.parametrize(
    ("size", "weights"), [(3, range(2, 8)), (4, range(2, 8)), (5, range(2, 6))]
)
def test_whatever_fits_a_dominated_state_fits_its_dominator(size, weights):
    states, trees = all_states(size, weights)
    fits = fit_by_kruskal(trees)
    dominates, fitting = np.empty((2, *fits.shape), np.bool_)
    for row in range(len(states)):
        lone = table_of(states[row : row + 1], np.zeros(1, np.int64))
        judge(states, size, lone, dominates[row], fitting[row])
    assert (fitting == fits).all()

    # [a, b]: something fits b but not a.
    stricter = (~fits).astype(np.float32) @ fits.astype(np.float32) > 0
    assert dominates.sum() > 10 * len(states)
    assert not (dominates & stricter).any()
    pairwise = (states[:, None, PAIRS:] >= states[None, :, PAIRS:]).all(axis=2)
    assert (pairwise & stricter).any() == (size >= 4), "comparing pairs alone must be caught"

    # The index must find what a scan finds. The least tolerant states leave many searches empty.
    rows = np.argsort(states[:, PAIRS:].sum(axis=1))[:600]
    in_bulk = np.empty((2, len(states)), np.bool_)
    judge(states, size, table_of(states[rows], np.zeros(len(rows), np.int64)), *in_bulk)
    assert (in_bulk == [dominates[rows].any(axis=0), fits[rows].any(axis=0)]).all()


@numba.njit
def join_all(first, second, first_vertices, second_vertices, vertices, reds, budget):
    layout = lay_out(first_vertices, second_vertices, vertices, reds)
    found, count = join(first, second, layout, -(2**62), budget)
    return found.states[:count], found.values[:count]


def unpruned_optimum(block, links, choice):
    """Every level of every edge, every state kept, one pass."""
    reds = red_merges(links.vertex_count, block.red_ends, block.red_levels)
    plan, tables = choice.plan, {}
    for link, edge in enumerate(links.blues):
        # Even the caps are left out: joins add the red bottlenecks, and a red link is its level.
        twins = (np.sort(block.red_ends) == links.ends[link]).all(axis=1)
        unsold = 2 * int(block.red_levels[twins].min(initial=len(block.values))) + 1
        levels = range(1, min(len(block.values), unsold // 2 + 1) if edge >= 0 else 0)
        states = [(0, unsold, 0, 0, unsold), *((1, 2 * at, 0, 0, -2 * at) for at in levels)]
        margins = block.values[list(levels)] - block.operating[edge]
        tables[link] = table_of(np.array(states), np.append(0, margins))
    for nodes in walk(plan)[0]:
        result, first, second = (plan.boundaries[node, : plan.sizes[node]] for node in nodes)
        operands = tables.pop(nodes[1]), tables.pop(nodes[2])
        tables[nodes[0]] = table_of(
            *join_all(*operands, first, second, result, reds, ample_budget())
        )
    (root,) = tables.values()
    return root.values[0]


def planned(family, **settings):
    block = max(blocks_of(generate(family, **settings)), key=lambda block: len(block.red_ends))
    links, budget = links_of(block), ample_budget()
    choice = better_plan(links, quick_plan(links, min_fill(links, budget), budget), budget)
    return block, links, choice


def optimum(block, links, choice, start=None):
    answer = program.Program(block, links, choice).run(ample_budget(), start or nothing_sold(block))
    assert answer.proved
    return answer


@pytest.mark.parametrize("size", range(20, 101, 16))
@pytest.mark.parametrize(
    ("family", "width", "costs"),
    [("grid", 3, 6), ("grid", 4, 3), ("partial-k-tree", 3, 5), ("partial-k-tree", 4, 3)],
)
@pytest.mark.parametrize("share", [None, "0-80%"])
def test_pruned_against_unpruned(family, width, costs, size, share):
    case = planned(family, size=size, width=width, costs=costs, operating_cost=share, seed=size)
    assert optimum(*case).profit == unpruned_optimum(*case)


@pytest.mark.parametrize("seed", range(24))
def test_bounds_from_outside_lose_no_better_solution(monkeypatch, seed):
    family, width = (("grid", 4), ("partial-k-tree", 4), ("k-tree", 3))[seed % 3]
    share = (None, "10-60%")[seed % 2]
    case = planned(family, size=20 + 2 * seed, width=width, operating_cost=share, seed=seed)
    # Without annealing, only the tables can find the optimum.
    monkeypatch.setattr(program, "annealed", lambda block, budget, start, *_, **__: start)
    monkeypatch.setattr(program.Program, "_bounds_would_pay", lambda *_: False)
    best = optimum(*case)

    # An incumbent just short of the optimum prunes the most, and leaves no slack for a fault.
    monkeypatch.setattr(program.Program, "_bounds_would_pay", lambda _, best: not best.proved)
    nothing = nothing_sold(case[0])
    assert optimum(*case).profit == best.profit
    for known in best.profit - 1, best.profit:
        assert optimum(*case, Answer(nothing.sold, known, nothing.bound)).profit == best.profit


def test_a_program_that_is_interrupted_again_and_again_reaches_the_same_optimum(monkeypatch):
    block, links, choice = planned("grid", size=120, width=4)
    expected, steps_left = optimum(block, links, choice).profit, 0

    def limited(steps, *arguments):
        nonlocal steps_left
        allowed, steps_left = steps[:steps_left], steps_left - len(steps)
        outcome, *counts = sweep(allowed, *arguments)
        return STOPPED if steps_left < 0 and outcome == DONE else outcome, *counts

    monkeypatch.setattr(program, "sweep", limited)
    monkeypatch.setattr(program.Program, "_bounds_would_pay", lambda _, best: not best.proved)
    resumed, best, turns = program.Program(block, links, choice), nothing_sold(block), 0
    while not best.proved:
        turns += 1
        steps_left = 37 * turns
        best = resumed.run(ample_budget(), best)
        assert best.profit <= expected <= best.bound
    assert turns > 10


@numba.njit
def combine(step, plan, reds, tables, budget):
    return _combine(step[0], step[1], step[2], plan, reds, tables, 0, budget)[1:]


def test_a_step_that_is_stopped_halfway_says_so():
    block, links, choice = planned("k-tree", size=40, width=5)
    running = program.Program(block, links, choice)
    running.run(ample_budget(), nothing_sold(block), effort=1e-9)
    parts = choice.plan, running._reds, running._tables, ample_budget(seconds=-1)
    ends = {(outcome, count > 0) for outcome, count in (combine(j, *parts) for j in running._joins)}
    assert ends == {(DONE, True), (STOPPED, False), (STOPPED, True)}, "in joining, and in pruning"


@pytest.mark.parametrize("knows_the_optimum", [False, True])
def test_a_bound_below_known_prices_is_an_error(monkeypatch, knows_the_optimum):
    block, links, choice = case = planned("grid", size=30, width=3)
    best, start = optimum(*case), nothing_sold(block)
    cheaper = block._replace(values=block.values // 2)
    monkeypatch.setattr(program, "open_links", lambda _, *rest: open_links(cheaper, *rest))
    with pytest.raises(VerificationError, match="bound of treewidth"):
        optimum(
            block, links, choice, best._replace(bound=start.bound) if knows_the_optimum else start
        )


@pytest.mark.parametrize(
    ("limit", "outcome"),
    [({"memory": -1}, TOO_LARGE), ({"memory": 1}, TOO_LARGE), ({"seconds": -1}, STOPPED)],
)
def test_a_sweep_names_the_limit_that_ended_it(limit, outcome):
    running = program.Program(*planned("grid", size=12, width=3, costs=1))
    parts = running._joins[:2], running._plan, running._reds, running._tables
    assert sweep(*parts, -1, ample_budget(**limit))[0] == outcome


def test_bounds_from_outside_that_do_not_fit_are_done_without(monkeypatch):
    block, links, choice = case = planned("grid", size=40, width=3)
    expected, refused, reports = optimum(*case).profit, [], []

    def upward_only(steps, plan, *arguments):
        if steps[0, 0] < len(plan.sizes):
            return sweep(steps, plan, *arguments)
        refused.append(len(reports))
        return TOO_LARGE, 0, 0

    monkeypatch.setattr(program, "sweep", upward_only)
    monkeypatch.setattr(program.Program, "_bounds_would_pay", lambda _, best: not best.proved)
    running = program.Program(block, links, choice)
    assert running.run(ample_budget(), nothing_sold(block), reports.append)[1:] == (expected,) * 2
    assert reports[-1].bound < reports[refused[0] - 1].bound
