"""Limits, stopping, threads and size. A limit gives valid prices and a valid bound."""

import math
from dataclasses import replace

import numpy as np
import pytest

from stackmst import solve
from stackmst.core.generators.families import generate
from stackmst.core.methods.contract import no_report
from stackmst.core.methods.sp import program as sp_program
from stackmst.core.methods.treewidth.attempt import Treewidth
from support.games import (
    ample_budget,
    blocks_of,
    nothing_sold,
    revenue_by_definition,
    side_by_side,
    with_orphans,
)


def assert_brackets(solution, optimum):
    assert solution.status == "feasible"
    assert 0 < solution.revenue <= optimum <= solution.upper_bound
    assert revenue_by_definition(solution.instance, solution.prices) == solution.revenue


def test_treewidth_says_when_a_block_is_too_wide_and_takes_no_credit():
    solution = solve(with_orphans("dense", size=24, density=0.9, blue_share=0), "treewidth", "1h")
    assert "too wide" in solution.note
    assert solution.method == solution.blocks[-1].method == "local-search"


def test_treewidth_does_not_call_a_block_wide_for_lack_of_time():
    (block,) = blocks_of(generate("k-tree", size=600, width=3, blue_share=1))
    method = Treewidth(block, ample_budget(seconds=-1))
    assert (method.width, "time ran out" in method.obstacle) == (None, True)


def test_the_treewidth_tables_obey_the_memory_limit():
    (block,) = blocks_of(generate("grid", size=60, width=6, blue_share=1))
    method = Treewidth(block, ample_budget())
    assert not method.obstacle
    answer = method.run(ample_budget(memory=10**6), nothing_sold(block), no_report, math.inf)
    assert "memory limit" in method.obstacle
    assert answer.profit <= block.values[block.red_levels].sum() <= answer.bound


@pytest.mark.parametrize("limit", [{"memory_limit": "1MB"}, {"time_limit": 1e-9}])
def test_the_series_parallel_program_obeys_its_limits(limit):
    game = with_orphans("2-tree", size=12_000, blue_share=0.9)
    solution = solve(game, "sp", **limit)
    assert_brackets(solution, solve(game).revenue)
    assert solution.method == "local-search"


def test_series_parallel_tables_grow_beyond_their_usual_size(monkeypatch):
    game = with_orphans("2-tree", size=60)
    monkeypatch.setattr(sp_program, "_USUAL_PIECES_PER_EDGE", 1)
    rooms, solve_open = [], sp_program._solve_open

    def recording(minor, values, operating, first, optima, pieces, *rest):
        rooms.append(len(pieces))
        return solve_open(minor, values, operating, first, optima, pieces, *rest)

    monkeypatch.setattr(sp_program, "_solve_open", recording)
    solution = solve(game, "sp")
    assert rooms[0] < rooms[-1]
    assert (solution.method, solution.revenue) == ("sp", solve(game, "treewidth").revenue)


@pytest.mark.parametrize(
    "game",
    [
        generate("grid", size=400, width=4),
        generate("k-tree", size=300, width=3),
        side_by_side(*(generate("k-tree", size=25, width=4, seed=seed) for seed in range(5))),
        side_by_side(*(generate("ladder", size=12_000, seed=seed) for seed in range(3))),
    ],
    ids=["path-like", "tree-like", "wide-blocks", "narrow-blocks"],
)
def test_the_programs_answer_the_same_for_any_number_of_threads(game):
    method = "sp" if game.vertex_count > 10_000 else "treewidth"
    alone = solve(game, method)
    assert alone.status == "optimal"
    for threads in 2, 5:
        shared = solve(game, method, threads=threads)
        assert (shared.status, shared.prices, shared.tree) == ("optimal", alone.prices, alone.tree)


def test_each_block_records_the_method_that_settled_it():
    parts = generate("ladder", size=30), with_orphans("k-tree", size=30, width=3)
    parts += (generate("dense", size=14, density=0.8, blue_share=1),)
    solution = solve(side_by_side(*parts))
    assert solution.revenue == sum(solve(part).revenue for part in parts)
    assert {report.method for report in solution.blocks} == {
        "sp",
        solve(parts[1]).method,
        "detours",
    }
    assert (solution.method, solution.width) == ("detours", None)


def test_many_blocks_are_reported_as_few_are():
    parts = [generate("ladder", size=8), with_orphans("k-tree", size=30, width=3)]
    parts += [generate("harmonic", size=3), generate("dense", size=8, density=1, blue_share=1)]
    for limit in 60, 1e-9:
        few, many = (solve(side_by_side(*parts * n), time_limit=limit).blocks for n in (1, 9))
        assert len(few) == 4
        assert many == tuple(
            each._replace(blocks=9 * each.blocks, blue_edges=9 * each.blue_edges) for each in few
        )


def test_a_given_decomposition_is_used_where_it_is_narrower():
    widths = set()
    for seed in range(5):
        settings = {"size": 150, "width": 4, "density": 0.5, "costs": 2, "blue_share": 1}
        game = generate("partial-k-tree", seed=seed, **settings)
        newest_first = replace(game, elimination_order=np.arange(150, dtype=np.int32)[::-1])
        ours, given = solve(game, "treewidth"), solve(newest_first, "treewidth")
        assert given.width <= 4
        assert given.revenue == ours.revenue
        widths.add(ours.width)
    assert max(widths) > 4


def test_depth_is_no_limit():
    assert solve(generate("fan", size=60_000)).status == "optimal"
