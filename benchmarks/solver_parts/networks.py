"""Real networks: pairs of carriers, backbones with random colours, and the user's own files."""

import json
import statistics
from functools import cache, partial

import stackmst
from stackmst.core.certificates.checker import check_certificate
from stackmst.core.generators.families import generate_many
from stackmst.core.generators.recipe import Recipe
from stackmst.core.options import Options
from stackmst.core.solver import solve_instance
from stackmst.core.solving.inspection import inspect_instance
from stackmst.core.solving.proving import Prover

from .carriers import carrier_pairs
from .timing import best_of, shown, timed


def solved_together(work, games, **options):
    """Yield the rows for one run of each game, and return the solutions."""
    times, solutions = zip(*(timed(game, 0, **options) for game in games), strict=True)
    gaps = [each.gap for each in solutions if each.status != "optimal"]
    rest = f"; the widest gap is {max(gaps):.3%}" if gaps else ""
    yield work, sum(times), f"{len(games) - len(gaps)} of {len(games)} proved{rest}"
    yield "", None, f"median {shown(statistics.median(times))}, most {shown(max(times))}"
    return solutions


def carriers(_):
    yield from solved_together("pairs of carriers", carrier_pairs())
    work = "the same with operating costs, 10 s each"
    yield from solved_together(work, carrier_pairs(for_profit=True), time_limit=10)


def files(arguments):
    for path in arguments.files:
        yield from solved_together(path.name, [*stackmst.read_instances(path)])


def certificates(arguments):
    sets = {"pairs of carriers": carrier_pairs()}
    sets["backbones"] = [game for _, game in backbones_by_width(arguments.cases)]
    sets |= {path.name: [*stackmst.read_instances(path)] for path in arguments.files}
    for work, games in sets.items():
        seconds, proved, sizes, checks = zip(*map(certified, games), strict=True)
        yield f"certificates, {work}", sum(seconds), f"{sum(proved)} of {len(games)} proved"
        yield "", None, f"at most {max(sizes) / 1000:,.0f} kB, checked in {shown(max(checks))}"


def certified(game):
    prover = Prover()
    seconds, solution = best_of(partial(solve_instance, game, Options.parse(), prover=prover), 0)
    text = json.dumps(prover.certificate, separators=(",", ":"), default=str)
    checking, _ = best_of(partial(check_certificate, prover.certificate, game), 0)
    return seconds, solution.status == "optimal", len(text), checking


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
        optima = yield from solved_together(work, chosen, **options)
    searches = [timed(game, 0, method="local-search", time_limit=1) for _, game in games]
    shares = [
        float(found.revenue / best.revenue)
        for (_, found), best in zip(searches, optima, strict=True)
        if best.status == "optimal" and best.revenue
    ]
    missed = f"{1 - statistics.mean(shares):.4%} below the optimum on average"
    yield "all backbones, local-search, 1 s", sum(run[0] for run in searches), missed
