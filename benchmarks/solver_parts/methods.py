"""Each method's reach, and ours against the peers and the paper's forms."""

import math
import statistics
from functools import partial

import numpy as np

import stackmst
from stackmst.core.generators.families import generate

from .carriers import carrier_pairs
from .highs_peer import highs_optimum
from .networks import backbones_by_width
from .timing import best_of, outcome, timed

PEER_SECONDS = 10
EVERY_NTH_PAIR = 10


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


def peers(arguments):
    narrow = [game for width, game in backbones_by_width(arguments.cases) if 3 <= width <= 5]
    planar = [generate("planar", size=size, seed=seed) for size in (100, 300) for seed in (0, 1)]
    for work, games in (
        ("pairs of carriers", carrier_pairs()[::EVERY_NTH_PAIR]),
        ("backbones of width 3–5", narrow),
        ("planar, 100 and 300 vertices", planar),
    ):
        own, *others = np.array([race(game) for game in games]).T
        proved = f"{np.isfinite(own).sum()} proved by auto"
        yield f"{len(games)} {work}", statistics.geometric_mean(own.clip(max=PEER_SECONDS)), proved
        for peer, times in zip(("HiGHS's MIP solver", "milp"), others, strict=True):
            yield f"  against {peer}", None, compared(own, times)


def race(game):
    """Time all alike. A run that ends without a proof has no time."""

    def ours(method, game, time_limit):
        solution = stackmst.solve(game, method, time_limit)
        return solution.revenue, solution.status == "optimal"

    times, optima = [], set()
    for solver in partial(ours, "auto"), highs_optimum, partial(ours, "milp"):
        seconds, (revenue, proved) = best_of(partial(solver, game, PEER_SECONDS), 0.1)
        times.append(seconds if proved else math.inf)
        optima |= {revenue} if proved else set()
    assert len(optima) <= 1, game.name
    return times


def compared(own, peer):
    unfinished = f"it did not finish {np.isinf(peer).sum()}"
    if not (both := np.isfinite(own) & np.isfinite(peer)).any():
        return unfinished
    ratios = peer[both] / own[both]
    mean = statistics.geometric_mean(ratios)
    return f"{unfinished}; on the rest we are {mean:,.1f} × as fast, at least {min(ratios):.1f} ×"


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
