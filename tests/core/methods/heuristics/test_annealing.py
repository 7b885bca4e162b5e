import numpy as np
import pytest

from stackmst import solve
from stackmst.core.generators.families import generate
from stackmst.core.methods.heuristics.local_search import annealed
from stackmst.core.methods.heuristics.window import BLUE, cut_into_windows
from stackmst.core.reduce.pricing import answer_for, heaviest_forest, price_levels
from support.games import ample_budget, blocks_of, nothing_sold


def largest_block(game):
    return max(blocks_of(game), key=lambda block: len(block.blue_ends))


@pytest.mark.parametrize("most", [2, 3, 7, 40, 1000])
@pytest.mark.parametrize("family", ["planar", "fan", "doubled-cycle", "2-tree"])
def test_windows_share_out_the_tree_and_know_each_edges_price(family, most):
    block = largest_block(generate(family, size=150, costs=30, blue_share=0.5))
    count, rng = len(block.red_ends) + 1, np.random.default_rng(most)
    weights = rng.integers(100, size=len(block.blue_ends), dtype=np.int32)
    sold = heaviest_forest(count, block.blue_ends, weights) & (weights > 20)
    windows = cut_into_windows(block, sold, most, 0)
    sizes = np.diff(windows.vertex_starts)
    assert sizes.max() <= most
    assert (sizes - 1).sum() == count - 1

    levels = np.zeros(len(sold), np.int32)
    for first, size, row in zip(windows.vertex_starts, sizes, windows.edge_starts, strict=False):
        tree, rivals = windows.edges[row + 1 : row + size], windows.rivals[first + 1 : first + size]
        for vertex, edge in enumerate(tree[:, BLUE], start=1):
            below = np.arange(size) == vertex
            for child in range(vertex + 1, size):
                below[child] = below[tree[child - 1, :2].min()]
            if edge >= 0:
                levels[edge] = rivals[below[rivals[:, 0]] != below[rivals[:, 1]], 2].min()
    assert (levels == price_levels(block, sold)).all()


def test_annealing_in_windows_only_gains_and_gets_close():
    game = generate("doubled-cycle", size=2000, costs=20)
    block = largest_block(game)
    best = nothing_sold(block)
    for seed, sweeps in enumerate([1, 64, 256, 256]):
        best = annealed(block, ample_budget(), best, sweeps, seed)
        assert answer_for(block, best.sold, 0).profit == best.profit > 0
    rest = sum(int(other.values[other.red_levels].sum()) for other in blocks_of(game))
    rest -= int(block.values[block.red_levels].sum())
    assert best.profit + rest >= 0.99 * solve(game, "sp").revenue


def test_a_run_never_loses_and_threads_do_not_change_it():
    block = largest_block(generate("planar", size=3000, blue_share=0.3))
    start = annealed(block, ample_budget(), nothing_sold(block), 64)
    # With a revenue of 0, the start cannot win the comparison at the end of the run.
    unknown = start._replace(profit=0)
    alone, shared = (annealed(block, ample_budget(threads=n), unknown, 16, 1) for n in (1, 3))
    assert alone.profit >= start.profit
    assert (alone.sold == shared.sold).all()


def test_only_the_windows_around_some_vertices_change():
    block = largest_block(generate("planar", size=3000))
    around = np.array([5], np.int32)
    answer = annealed(block, ample_budget(), nothing_sold(block), 64, around=around, window=50)
    assert 0 < answer.sold.sum() < 50
