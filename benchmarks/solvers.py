"""Time the solvers against the floor, the peers and the paper's forms, and print one table.

The floor is one call of SciPy's minimum_spanning_tree on the same graph. Our time is all of
stackmst.solve, from arrays to checked solution. Short runs are repeated and the best one counts.

    python benchmarks/solvers.py                     # everything; about twenty minutes
    python benchmarks/solvers.py series-parallel grids --plot scaling.svg
"""

import argparse
import math
import platform
import statistics
import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
from highs_peer import highs_optimum
from machine import processor
from solver_timing import (
    best_of,
    floor,
    growth,
    in_fresh_process,
    in_turns,
    load_everything,
    peak_bytes,
    timed,
)

import stackmst
from stackmst.core.generators.families import generate, generate_many
from stackmst.core.generators.recipe import Recipe
from stackmst.core.options import Options
from stackmst.core.solving.inspection import inspect_instance

EDGES_PER_VERTEX = {"2-tree": 3.2, "ladder": 2.45, "doubled-cycle": 3.2, "fan": 3.2}
PEER_SECONDS = 10
OPERATING_COST = "10%-60%"
curves = {}  # name -> [(edges, seconds)], for the plot


def on_curve(name, game, **options):
    seconds, solution = timed(game, **options)
    assert solution.status == "optimal", name
    curves.setdefault(name, []).append((game.edge_count, seconds))
    return seconds


def with_edges(family, edges, **settings):
    return generate(family, size=round(edges / EDGES_PER_VERTEX[family]), **settings)


def peak_bytes_per_edge(family):
    game = with_edges(family, 1_000_000)
    stackmst.solve(game)
    return peak_bytes() / game.edge_count


def series_parallel(_):
    for family in EDGES_PER_VERTEX:
        games = [with_edges(family, 10**power) for power in range(2, 7)]
        *_, seconds = (on_curve(family, game) for game in games)
        if family == "2-tree":
            curves["floor (SciPy, 2-tree)"] = [(game.edge_count, floor(game)) for game in games]
        peak = in_fresh_process(peak_bytes_per_edge, family)
        work = f"{family}, 1,000,000 edges"
        yield work, seconds, f"{seconds / floor(games[-1]):.1f} × floor"
        yield "", None, f"{growth(*games[-2:]):.1f} × 100,000 edges"
        yield "", None, f"{peak:.0f} B an edge, whole process"
    small = next(
        game
        for seed in range(1000)
        if (game := generate("series-parallel", size=12, seed=seed)).edge_count == 30
    )
    seconds, _ = timed(small)
    yield "series-parallel, 30 edges", seconds, f"{seconds / floor(small):.1f} × floor"


def grids(_):
    games = [generate("grid", size=3 * columns, width=3) for columns in (33, 330, 3300, 33_000)]
    *_, smaller, seconds = (on_curve("3-row grid", game, time_limit=600) for game in games)
    yield "3 × 33,000 grid", seconds, f"{seconds / floor(games[-1]):,.0f} × floor"
    yield "", None, f"{seconds / smaller:.1f} × 3 × 3,300"
    for work, game in {
        "4 × 250 grid": generate("grid", size=1000, width=4),
        "3-tree, 1,000 vertices": generate("k-tree", size=1000, width=3),
        "5 × 200 grid, 5 costs": generate("grid", size=1000, width=5, costs=5),
    }.items():
        seconds, solution = timed(game)
        yield work, seconds, outcome(solution)


def threads(_):
    for work, game, options in (
        ("3 × 33,000 grid", generate("grid", size=99_000, width=3), {}),
        ("5 × 200 grid, treewidth", generate("grid", size=1000, width=5), {"method": "treewidth"}),
        ("planar, 100,000 vertices, to 0.5%", planar_graph(100_000), {"gap_limit": 0.005}),
        ("planar, 100,000 vertices, to 0.1%", planar_graph(100_000), {"gap_limit": 0.001}),
    ):
        (alone, first), (shared, second) = (
            timed(game, 10, threads=count, time_limit=600, **options) for count in (1, 2)
        )
        assert first.status == "feasible" or first.prices == second.prices
        yield f"{work}, 2 threads", shared, f"{alone / shared:.2f} × as fast as 1"


@cache
def planar_graph(size, operating_cost=None):
    return generate("planar", size=size, operating_cost=operating_cost)


def outcome(solution):
    return "optimal" if solution.status == "optimal" else f"gap {solution.gap:.3%}"


def solved_with_peak(size, operating_cost=None):
    seconds, solution = timed(planar_graph(size, operating_cost), 0)
    return seconds, f"{outcome(solution)}; {peak_bytes() / 1e9:.2f} GB, whole process"


def planar(_):
    for size in 1000, 10_000, 100_000, 1_000_000:
        yield f"planar, {size:,} vertices", *in_fresh_process(solved_with_peak, size)
    games = planar_graph(10_000), planar_graph(100_000)
    seconds, solution = timed(games[1], gap_limit=0.015)
    assert solution.gap <= 0.015
    ratio = growth(*games, rounds=5, gap_limit=0.015)
    yield "planar, 100,000 vertices, to 1.5%", seconds, f"{ratio:.1f} × 10,000 vertices"


def profit(_):
    """The same networks, with operating costs."""
    for family in EDGES_PER_VERTEX:
        games = (with_edges(family, 10**6, operating_cost=cost) for cost in (None, OPERATING_COST))
        plain, seconds = in_turns(*games)
        yield (
            f"profit, {family}, 1,000,000 edges",
            seconds,
            f"{seconds / plain:.2f} × plain",
        )
    for size in 1000, 10_000, 100_000:
        solve = partial(solved_with_peak, operating_cost=OPERATING_COST)
        yield f"profit, planar, {size:,} vertices", *in_fresh_process(solve, size)


def reach(_):
    """One row for each reach that the manual claims for a method."""
    for method, family, settings in (
        ("treewidth", "grid", {"size": 99_000, "width": 3}),
        ("treewidth", "grid", {"size": 1000, "width": 4}),
        ("treewidth", "grid", {"size": 1000, "width": 5, "costs": 5}),
        ("treewidth", "k-tree", {"size": 1000, "width": 3}),
        ("detours", "planar", {"size": 3000}),
        ("detours", "planar", {"size": 100, "blue_share": 0}),
        ("detours", "dense", {"size": 200}),
        ("milp", "dense", {"size": 40, "density": 0.2, "costs": 5, "blue_share": 0}),
        ("sp-paper", "2-tree", {"size": 300, "costs": 128}),
        ("treewidth-paper", "grid", {"size": 30, "width": 3, "costs": 16}),
        ("brute-force", "grid", {"size": 12, "width": 3}),
    ):
        game = generate(family, **settings)
        seconds, solution = timed(game, 0, method=method)
        yield f"{method}, {game.name}", seconds, outcome(solution)


def files(arguments):
    for path in arguments.files:
        for game in stackmst.read_instances(path):
            seconds, solution = timed(game, 0)
            yield f"{game.name}, {game.vertex_count:,} vertices", seconds, outcome(solution)


@cache
def backbones_by_width(cases):
    games = (
        stackmst.read_instances(cases) if cases else generate_many(Recipe.parse("backbone"), 0, 1)
    )
    return [(inspect_instance(game, Options.parse())["width"], game) for game in games]


def backbones(arguments):
    games = backbones_by_width(arguments.cases)
    narrow = [game for width, game in games if width <= 5]
    width_two = sum(width <= 2 for width, _ in games)
    yield "all backbones", None, f"{width_two} of {len(games)} reduce to width 2 or less"
    for work, chosen, options in (
        ("backbones of width ≤ 5, treewidth", narrow, {"method": "treewidth", "time_limit": 10}),
        ("all backbones, detours", [game for _, game in games], {"method": "detours"}),
        ("all backbones, auto", [game for _, game in games], {}),
    ):
        runs = [timed(game, 0, **options) for game in chosen]
        times, proved = [run[0] for run in runs], sum(run[1].status == "optimal" for run in runs)
        yield work, sum(times), f"{proved} of {len(runs)} proved"
        yield "", None, f"median {shown(statistics.median(times))}, most {shown(max(times))}"
    searches = [timed(game, 0, method="local-search", time_limit=1) for _, game in games]
    shares = [
        float(found.revenue / best.revenue)
        for (_, found), (_, best) in zip(searches, runs, strict=True)
        if best.status == "optimal" and best.revenue
    ]
    missed = f"{1 - statistics.mean(shares):.4%} below the optimum on average"
    yield "all backbones, local-search, 1 s", sum(run[0] for run in searches), missed


def peers(arguments):
    def ours(method):
        def run(game, time_limit):
            solution = stackmst.solve(game, method, time_limit)
            return solution.revenue, solution.status == "optimal"

        return run

    def race(game):
        """Time all alike. A run that is stopped counts as the limit, which favours the peers."""
        times, optima = [], set()
        for solver in ours("auto"), highs_optimum, ours("milp"):
            seconds, (revenue, proved) = best_of(partial(solver, game, PEER_SECONDS), 0.1)
            times.append(seconds if proved else PEER_SECONDS)
            optima |= {revenue} if proved else set()
        assert len(optima) == 1, game.name
        return times

    narrow = [game for width, game in backbones_by_width(arguments.cases) if 3 <= width <= 5]
    sizes = [
        generate("planar", size=size, seed=seed) for size in (100, 200, 300) for seed in (0, 1, 2)
    ]
    for work, games in ("backbones of width 3–5", narrow), ("planar, 100 to 300 vertices", sizes):
        own, highs, milp = np.array([race(game) for game in games]).T
        better, mean = np.minimum(highs, milp), statistics.geometric_mean
        yield (
            f"{len(games)} {work}",
            mean(own),
            f"{mean(better / own):,.0f} × as fast as the better peer",
        )
        yield (
            "",
            None,
            f"{mean(highs / own):,.0f} × HiGHS's MIP solver, {mean(milp / own):,.0f} × milp",
        )
        stopped = sum(better >= PEER_SECONDS)
        yield "", None, f"least {min(better / own):,.1f} ×; both peers stopped on {stopped}"


def paper(_):
    for method, family, settings, all_costs in (
        ("sp", "2-tree", {"size": 300}, (2, 8, 32, 128)),
        ("treewidth", "grid", {"size": 30, "width": 3}, (2, 4, 8, 16)),
    ):
        for costs in all_costs:
            game = generate(family, costs=costs, **settings)
            seconds, ours = timed(game, 1, method=method)
            printed, theirs = timed(game, 1, method=f"{method}-paper", time_limit=600)
            assert (theirs.status, theirs.revenue) == ("optimal", ours.revenue)
            work = f"{method}, {family} of {settings['size']} vertices, k = {costs}"
            yield work, seconds, f"{printed / seconds:,.0f} × as fast as {method}-paper"


def start_up(_):
    def run(*command):
        return best_of(lambda: subprocess.run(command, check=True, capture_output=True))[0]

    seconds = run(Path(sys.executable).with_name("stackmst"), "--help")
    imports = run(sys.executable, "-c", "import celery, sqlalchemy, typer")
    yield "stackmst --help", seconds, f"{seconds / imports:.2f} × importing the packages"


def shown(seconds):
    if seconds is None:
        return ""
    amount, unit = (seconds, "s") if seconds >= 1 else (1000 * seconds, "ms")
    return f"{amount:.{max(0, 1 - math.floor(math.log10(amount)))}f} {unit}"


def plot(path):
    from matplotlib.figure import Figure

    axes = Figure(figsize=(6.4, 4.2), layout="constrained").subplots()
    for (name, points), marker in zip(sorted(curves.items()), "osD^xv", strict=False):
        style = {"color": "grey", "linestyle": "--"} if name.startswith("floor") else {}
        axes.loglog(*zip(*points, strict=True), marker=marker, label=name, **style)
    axes.set(xlabel="edges", ylabel="seconds to a proved optimum")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    axes.figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


def main():
    parts = series_parallel, grids, planar, profit, threads, backbones, reach, paper, start_up
    parts += peers, files
    by_name = {part.__name__.replace("_", "-"): part for part in parts}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; all by default")
    parser.add_argument("--cases", type=Path, help="backbones to use instead of seeded ones")
    parser.add_argument("--files", type=Path, nargs="+", default=[], help="more instances to solve")
    parser.add_argument("--plot", type=Path, help="draw time against size into this file")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(by_name):
        parser.error(f"no such part: {', '.join(unknown)}")
    load_everything()
    print(f"{processor()}, Python {platform.python_version()}\n")
    line = "| {:<48} | {:>8} | {:<44} |".format
    print(line("Work", "Time", "Result"), line(*("-" * n for n in (48, 8, 44))), sep="\n")
    for name in arguments.parts or by_name:
        for work, seconds, result in by_name[name](arguments):
            print(line(work, shown(seconds), result), flush=True)
    if arguments.plot:
        plot(arguments.plot)


if __name__ == "__main__":
    main()
