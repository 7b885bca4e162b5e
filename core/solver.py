"""Solve one instance: reduce it, run a method, price the witness and let the follower check it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .budget import Budget, StopFlag, now
from .checking.priced import Priced, Result
from .errors import InputError, MethodError
from .instance import Instance, snapshot
from .jit.numba_setup import leave_compiler
from .options import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Options
from .progress import OnProgress, Start
from .reduce.reduction import Reduction
from .registry import Kind, Method
from .solution import Solution, Status, TracePoint
from .solving.dispatch import open_ledger, search_blocks
from .solving.ledger import Ledger
from .solving.long_costs import settle_rounding
from .solving.standing import Standing, check
from .solving.starts import bound_in_units, sold_edges, witness_in_minor
from .solving.tracker import Tracker
from .solving.warmup import helping_first_solve
from .undercutting import undercut_instance

if TYPE_CHECKING:
    import networkx as nx

    from .solving.proving import Prover


def solve(
    graph: Instance | nx.Graph[Any],
    method: str = "auto",
    time_limit: float | str = DEFAULT_TIME_LIMIT,
    *,
    memory_limit: int | str = DEFAULT_MEMORY_LIMIT,
    max_price: object = None,
    threads: int = 1,
    gap_limit: float | str = 0.0,
    seed: int = 0,
    start: Result | None = None,
    on_progress: OnProgress | None = None,
    undercut: object = None,
) -> Solution:
    """Price the blue edges of an instance or a networkx graph.

    At a limit the status is ``feasible``, with valid prices and a proven upper bound. The answer
    earns no less than ``start``: a solution, a record, its prices, or prices by position.
    ``on_progress`` gets a ``Progress`` when the profit or the bound has improved, and stops the
    search by returning true.
    With ``undercut``, a share such as "1%" or an amount, the prices still sell if every red cost
    falls that far.
    Raises ``InputError`` for a bad graph or option, and ``MethodError`` if the method does not
    apply.

    >>> solve(Instance.from_arrays([[0, 1], [1, 2]], [3, 5], [[0, 2]])).prices
    {2: 5}
    """
    options = Options.parse(
        method, time_limit, memory_limit, max_price, threads, gap_limit, seed, undercut
    )
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress {on_progress!r:.60} is not a function")
    instance = graph if isinstance(graph, Instance) else Instance.from_networkx(graph)
    earlier = None if start is None else _as_start(instance, start)
    return solve_instance(instance, options, start=earlier, on_progress=on_progress)


def _as_start(instance: Instance, start: Result) -> Start:
    try:
        priced = Priced.of(instance, start)
    except InputError as error:
        raise InputError(f"start: {error}") from None
    # A result's bound is not taken: it may be that of another game.
    return Start(priced.prices, witness=priced.claims.get("witness", ()))


def solve_instance(
    instance: Instance,
    options: Options,
    stop: StopFlag | None = None,
    *,
    start: Start | None = None,
    on_progress: OnProgress | None = None,
    prover: Prover | None = None,
) -> Solution:
    """Solve with checked options. Setting ``stop`` from another thread ends the search early.

    With a ``prover``, the bound is that of the certificate which it then holds.
    """
    # The gap limit sets a flag of the solve's own, and leaves the caller's alone.
    with helping_first_solve(), stop.branch() if stop else StopFlag() as own:
        try:
            return _solve(instance, options, own, start, on_progress, prover)
        except KeyboardInterrupt:
            leave_compiler()
            raise


def _solve(
    instance: Instance,
    options: Options,
    stop: StopFlag,
    start: Start | None,
    on_progress: OnProgress | None,
    prover: Prover | None,
) -> Solution:
    started, method = now(), options.method
    deadline = started + options.time_limit
    budget = Budget(deadline, options.memory_limit, options.threads, stop.cell, options.seed)
    if instance.operating_units is not None and not method.entry.takes_operating_costs:
        raise MethodError(f"{method} maximises revenue and takes no operating costs; use auto")
    game = snapshot(instance)
    reduction = Reduction(undercut_instance(game, options.undercut), options.max_price)
    today = game if options.undercut else None
    reducing = now() - started
    if reduction.origins.unbounded_edge >= 0:
        return _unbounded(instance, reduction.origins.unbounded_edge, options, reducing)

    build = partial(_solution_so_far, instance, today, options, reducing)
    tracker = Tracker(started, stop, options.gap_limit, on_progress, build)
    # A bad start is refused before any time is spent.
    earlier = _ledger_of_start(reduction, start, options) if start else None
    ledger = open_ledger(reduction, method, budget)
    if prover:
        ledger = prover.reopened(ledger, method, budget, stop)
        options = replace(options, method=Method.DETOURS)
        if earlier:
            earlier.bounds = ledger.bounds.copy()
    if start and earlier:
        tracker.trusted_bound = bound_in_units(start, reduction.decimals)
        tracker.consider(Standing.of(earlier))
        if ledger.one_level is None:
            ledger.offer(earlier.sold, start.method)
    is_open = ledger.is_open
    if is_open or method is not Method.AUTO:
        try:
            if is_open and options.method.entry.kind is not Kind.ALL_BLOCKS:
                tracker.watch(ledger)
            if prover:
                prover.search(ledger, budget)
            else:
                search_blocks(ledger, method, budget, stop, options.gap_limit)
        finally:
            tracker.close()
    best = tracker.consider(Standing.of(ledger))
    if best.gap > options.gap_limit and method.proves and not ledger.is_open and not prover:
        best = settle_rounding(best, partial(_search_all, method, budget, stop))

    solved = now()
    best = prover.certified(best, game, options) if prover else best
    checked = check(best, today)
    note = _why_unproved(best, ledger, options, budget) if best.profit < best.bound else None
    timings = _timings(reducing, ledger.decompose_seconds, solved - started, now() - solved)
    tracker.extend_trace(best, timings["total"])
    solution = checked.solution(instance, timings, note, tracker.trace, options)
    tracker.report_end(best, solution)
    return solution


def _search_all(method: Method, budget: Budget, stop: StopFlag, reduction: Reduction) -> Ledger:
    ledger = open_ledger(reduction, method, budget)
    search_blocks(ledger, method, budget, stop)
    return ledger


def _ledger_of_start(reduction: Reduction, start: Start, options: Options) -> Ledger:
    edges = sold_edges(reduction.instance, start, options.max_price)
    ledger = Ledger(reduction, start.method)
    ledger.bounds = reduction.quick_bounds()
    ledger.offer(witness_in_minor(reduction, edges), start.method)
    return ledger


def _solution_so_far(
    instance: Instance,
    today: Instance | None,
    options: Options,
    reducing: float,
    standing: Standing,
    trace: list[TracePoint],
) -> Solution:
    began, checked = now(), check(standing, today)
    decomposing = standing.ledger.decompose_seconds
    timings = _timings(reducing, decomposing, trace[-1].seconds, now() - began)
    return checked.solution(instance, timings, "the search had not ended", trace, options)


def _why_unproved(best: Standing, ledger: Ledger, options: Options, budget: Budget) -> str:
    open_blocks = ledger.open_blocks
    if options.gap_limit and best.gap <= options.gap_limit:
        return f"the gap limit of {100 * options.gap_limit:g}% was reached"
    if budget.stop[0]:
        return "stopped on request"
    if not open_blocks.any() and not (budget.expired() and options.method.proves):
        return "the costs have too many digits for an exact proof; the bound allows for rounding"
    if not options.method.proves:
        return f"{options.method} looks for good prices, not for a proof"
    for index, obstacle in ledger.obstacles.items():
        if open_blocks[index]:
            return obstacle
    if budget.expired() or budget.seconds_left() < options.time_limit / 10:
        return f"the time limit of {options.time_limit:g} s was reached"
    return "no proof fits within the limits on memory and precision"


def _unbounded(instance: Instance, edge: int, options: Options, seconds: float) -> Solution:
    source, target = (instance.labels[end] for end in instance.ends[edge].tolist())
    return Solution(
        instance=instance,
        status=Status.UNBOUNDED.value,
        revenue=None,
        upper_bound=None,
        method=options.method.value,
        width=None,
        timings=_timings(seconds, 0.0, seconds, 0.0),
        blocks=(),
        note=(
            f"no red path joins the ends of blue edge {edge} ({source} – {target}), so it can ask "
            "any price; a maximum price (--max-price) makes the game finite"
        ),
        unbounded_edge=edge,
        _bought=np.zeros(instance.edge_count, np.bool_),
        _price_units=instance.units,
        _decimals=instance.decimals,
        undercut=None if options.undercut is None else str(options.undercut),
    )


def _timings(reduce: float, decompose: float, solved_at: float, verify: float) -> dict[str, float]:
    searching = max(0.0, solved_at - reduce)
    decompose = min(decompose, searching)  # threads overlap
    return {
        "reduce": round(reduce, 6),
        "decompose": round(decompose, 6),
        "solve": round(searching - decompose, 6),
        "verify": round(verify, 6),
        "total": round(reduce + searching + verify, 6),
    }
