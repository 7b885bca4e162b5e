"""Generated graphs of growing size, on one thread and on two."""

from functools import cache, partial

import stackmst
from stackmst.core.generators.families import generate

from .timing import floor, growth, in_fresh_process, in_turns, outcome, peak_bytes, timed

EDGES_PER_VERTEX = {"2-tree": 3.2, "ladder": 2.45, "doubled-cycle": 3.2, "fan": 3.2}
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


def solved_with_peak(size, operating_cost=None):
    seconds, solution = timed(planar_graph(size, operating_cost), 0)
    return seconds, f"{outcome(solution)}; {peak_bytes() / 1e9:.2f} GB, whole process"


def planar(_):
    for size in 1000, 10_000, 100_000, 1_000_000:
        yield f"planar, {size:,} vertices", *in_fresh_process(solved_with_peak, size)
    for size in 10_000, 100_000:
        seconds, solution = timed(generate("planar", size=size, blue_share=0), 0, time_limit=20)
        yield f"planar without twins, {size:,} vertices", seconds, outcome(solution)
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
