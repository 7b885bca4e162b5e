from itertools import combinations, pairwise, permutations, product

import networkx as nx
import numpy as np
import pytest

import stackmst
from stackmst import Instance
from stackmst.core.errors import MethodError
from stackmst.core.generators.families import generate
from stackmst.core.methods.brute_force import solve_brute_force
from stackmst.core.methods.paper import operators as paper_operators
from stackmst.core.methods.paper import treewidth as paper_treewidth
from stackmst.core.methods.paper.operators import Boundary, is_acyclic
from stackmst.core.methods.paper.sp import solve_sp_paper
from stackmst.core.methods.paper.treewidth import solve_treewidth_paper
from stackmst.core.reduce.pricing import answer_for
from support.games import ample_budget, blocks_of, nothing_sold, optimum_by_definition, random_game
from support.polls import stopping_at_poll

BOTH = pytest.mark.parametrize("method", [solve_sp_paper, solve_treewidth_paper])


def optimum(method, game):
    """Run a program on every block, and check each witness by Lemma 1."""
    total = 0
    for block in blocks_of(game):
        answer = method(block, ample_budget(), nothing_sold(block))
        assert answer_for(block, answer.sold, 0).profit == answer.profit == answer.bound
        total += answer.profit
    return total


def only_block(family, **settings):
    (block,) = blocks_of(generate(family, blue_share=1, **settings))
    return block


@BOTH
def test_matches_brute_force_on_series_parallel_graphs(method):
    for seed in range(40):
        game = generate("series-parallel", size=7, costs=1 + seed % 5, blue_share=0.5, seed=seed)
        assert optimum(method, game) == optimum(solve_brute_force, game)


def test_treewidth_matches_the_definition():
    for seed in range(40):
        game = random_game(seed, blue=5)
        assert optimum(solve_treewidth_paper, game) == optimum_by_definition(game)


def test_treewidth_matches_brute_force_on_five_boundary_vertices():
    for seed in range(3):
        game = generate("dense", size=5, density=1, costs=2, seed=seed)
        assert optimum(solve_treewidth_paper, game) == optimum(solve_brute_force, game)


@BOTH
@pytest.mark.parametrize("family", ["series-parallel", "2-tree", "ladder", "doubled-cycle", "fan"])
def test_matches_the_fast_series_parallel_program(method, family):
    for seed, costs in enumerate([2, 5, None]):
        game = generate(family, size=24 if costs else 12, costs=costs, seed=seed)
        assert optimum(method, game) == stackmst.solve(game, method="sp").revenue


@pytest.mark.parametrize("family", ["grid", "partial-k-tree"])
def test_matches_the_fast_treewidth_program(family):
    for seed in range(5):
        game = generate(family, size=12, width=3, costs=3, seed=seed)
        assert optimum(solve_treewidth_paper, game) == stackmst.solve(game, "treewidth").revenue


@pytest.mark.parametrize("method", ["sp-paper", "treewidth-paper"])
def test_the_follower_confirms_the_witness(method):
    game = generate("2-tree", size=10, costs=4)
    solution = stackmst.solve(game, method)
    assert (solution.status, solution.method) == ("optimal", method)
    assert solution.revenue == stackmst.solve(game).revenue


def printed_conditions(boundary, f1, f2):
    """(1), and (5) as printed: on every cycle of K, one side is positive throughout."""
    place = {frozenset(edge): place for place, edge in enumerate(boundary.edges)}
    cycles = [
        [place[frozenset(edge)] for edge in pairwise((*cycle, cycle[0]))]
        for length in range(3, boundary.t + 1)
        for cycle in permutations(range(boundary.t), length)
    ]
    return all(map(max, f1, f2)) and all(
        any(all(f[edge] for edge in cycle) for f in (f1, f2)) for cycle in cycles
    )


def test_condition_5_as_printed_loses_revenue_on_a_triangle(monkeypatch):
    game = Instance.from_arrays([(0, 1), (0, 2)], [1, 1], [(0, 1), (1, 2)])
    (block,) = blocks_of(game)
    middle_first = np.argsort(-np.bincount(block.blue_ends.ravel()))
    monkeypatch.setattr(paper_treewidth, "decompose", lambda *_: (middle_first, 2))
    assert optimum(solve_treewidth_paper, game) == optimum_by_definition(game) == 2
    monkeypatch.setattr(paper_operators, "is_acyclic", printed_conditions)
    assert optimum(solve_treewidth_paper, game) == 1


def test_condition_5_as_printed_loses_revenue_on_ordinary_graphs(monkeypatch):
    games = [generate("2-tree", size=30, costs=3, seed=seed) for seed in range(8)]
    monkeypatch.setattr(paper_operators, "is_acyclic", printed_conditions)
    losses = [stackmst.solve(game).revenue - optimum(solve_treewidth_paper, game) for game in games]
    assert max(losses) > 0 <= min(losses)


def test_the_corrected_condition_accepts_just_the_acyclic_unions():
    boundary = Boundary(4, [0, 1])
    subsets = [edges for size in range(4) for edges in combinations(boundary.edges, size)]
    forests = [edges for edges in subsets if not edges or nx.is_forest(nx.Graph(edges))]
    for first, second in product(forests, repeat=2):
        f1, f2 = (tuple(int(e not in side) for e in boundary.edges) for side in (first, second))
        both = first + second
        assert is_acyclic(boundary, f1, f2) == (not both or nx.is_forest(nx.MultiGraph(both)))


def test_a_blue_star_inside_one_side_is_no_cycle():
    # Its three leaves are joined pairwise by internal blue paths.
    assert is_acyclic(Boundary(3, [0, 1]), (0, 0, 0), (1, 1, 1))
    assert not is_acyclic(Boundary(3, [0, 1]), (0, 0, 0), (1, 0, 1))


def test_sp_paper_refuses_a_k4():
    with pytest.raises(MethodError, match="series-parallel"):
        stackmst.solve(generate("dense", size=4, density=1, blue_share=1), "sp-paper")


@pytest.mark.parametrize(
    ("method", "family", "size"),
    [(solve_sp_paper, "doubled-cycle", 3000), (solve_treewidth_paper, "dense", 30)],
)
def test_hopeless_work_is_refused(method, family, size):
    block = only_block(family, size=size)
    with pytest.raises(MethodError, match=r"distinct costs needs some [\d,]+ steps .* time limit"):
        method(block, ample_budget(seconds=5), nothing_sold(block))


@BOTH
def test_tables_beyond_the_memory_limit_are_refused(method):
    block = only_block("2-tree", size=100)
    with pytest.raises(MethodError, match="above the memory limit"):
        method(block, ample_budget(memory=10**6), nothing_sold(block))


@BOTH
@pytest.mark.parametrize("poll", [1, 100, 5000])
def test_the_stop_flag_returns_the_start(method, poll):
    block, budget = only_block("ladder", size=600), ample_budget(seconds=10**9, memory=10**15)
    start = nothing_sold(block)
    with stopping_at_poll(poll):
        assert method(block, budget, start) is start


@BOTH
def test_a_long_graph_needs_no_recursion(method):
    game = generate("ladder", size=1100, costs=1, blue_share=1)
    assert optimum(method, game) == stackmst.solve(game).revenue
