"""Progress, the trace and the gap limit."""

import queue
from itertools import pairwise

import pytest

from stackmst import Instance, VerificationError, solve
from stackmst.core.budget import StopFlag, now
from stackmst.core.generators.families import generate
from stackmst.core.options import Options
from stackmst.core.reduce.reduction import Reduction
from stackmst.core.solver import solve_instance
from stackmst.core.solving.ledger import BlockOutcome, Ledger
from stackmst.core.solving.standing import Standing
from stackmst.core.solving.tracker import Tracker
from support.games import endless_game, recosted, side_by_side, with_orphans

A_DAY = "24h"


@pytest.fixture(scope="module")
def endless():
    return endless_game()


def test_a_true_return_stops_with_the_best_so_far(endless):
    seen = []
    solution = solve(endless, time_limit=A_DAY, on_progress=lambda now: seen.append(now) or True)
    assert (solution.status, solution.note) == ("feasible", "stopped on request")
    assert (seen[-1].revenue, seen[-1].gap) == (solution.revenue, solution.gap)


def test_an_error_in_the_function_ends_the_search_and_is_raised(endless):
    calls = iter([False])
    with pytest.raises(ZeroDivisionError):
        solve(endless, time_limit=A_DAY, on_progress=lambda _: next(calls, None) is None and 1 / 0)


def test_even_the_smallest_solve_reports_its_answer():
    seen = []
    solution = solve(Instance.from_arrays([[0, 1]], [3], [[0, 1]]), on_progress=seen.append)
    assert [each.solution() for each in seen] == [solution]
    assert solution.to_dict()["trace"] == [[solution.timings["total"], 3, 3]]


def test_progress_with_long_costs_is_exact_and_only_improves():
    game = with_orphans("k-tree", size=40, width=3, costs=8)
    game, seen = recosted(game, lambda cost: cost * 10**30 + cost**2 % 7), []
    solution = solve(game, "treewidth", on_progress=seen.append)
    assert [each.solution().revenue for each in seen] == sorted(each.revenue for each in seen)
    assert seen[0].upper_bound > seen[-1].upper_bound == solution.upper_bound
    assert solution.gap < 1e-15


@pytest.mark.parametrize("threads", [1, 2])
def test_the_gap_limit_ends_a_solve_that_has_a_day(endless, threads):
    game, stop = side_by_side(endless, endless, endless), StopFlag()
    first_gap = solve(game, time_limit=1e-9).gap
    options = Options.parse(time_limit=A_DAY, threads=threads, gap_limit=0.95 * first_gap)
    solution = solve_instance(game, options, stop)
    assert 0 < solution.gap <= options.gap_limit
    assert (solution.status, "gap limit" in solution.note) == ("feasible", True)
    assert not stop.is_set()


def test_a_gap_of_zero_is_optimal_under_any_gap_limit():
    assert solve(generate("ladder", size=30), gap_limit="5%").status == "optimal"


def test_the_seed_changes_the_random_choices(endless):
    gap = 0.9 * solve(endless, time_limit=1e-9).gap
    runs = (solve(endless, "local-search", A_DAY, gap_limit=gap, seed=seed) for seed in range(3))
    assert len({tuple(run.witness) for run in runs}) == 3


def old_tracker(on_progress):
    reduction = Reduction(Instance.from_arrays([[0, 1]], [1000], [[0, 1]]))
    ledger = Ledger(reduction, "sp")
    ledger.bounds = reduction.quick_bounds()
    return Tracker(now() - 60, StopFlag(), 0.0, on_progress, build=print), ledger


def test_a_burst_is_throttled_and_its_last_report_still_arrives():
    reports = queue.Queue()
    tracker, ledger = old_tracker(lambda progress: reports.put(progress.upper_bound))
    tracker.watch(ledger)
    for bound in range(999, 0, -1):
        ledger.record(0, BlockOutcome(ledger.answer(0)._replace(bound=bound), None))
    delivered = list(iter(lambda: reports.get(timeout=60), 1))
    tracker.close()
    assert delivered[0] == 1000
    assert len(delivered) < 500


def test_the_trace_stays_short_and_keeps_every_stage():
    tracker, ledger = old_tracker(None)
    for second in range(1, 5001):
        tracker.extend_trace(Standing(ledger, second, 5000), second)
    times = [point.seconds for point in tracker.trace]
    assert (len(times), times[0], times[-1]) == (40, 1, 5000)
    assert all(1 < later / earlier <= 2 for earlier, later in pairwise(times))


@pytest.mark.parametrize(
    ("gap_limit", "stored", "stops_at"), [(0.0, None, None), (0.0, 900, 900), (0.25, 800, 600)]
)
def test_a_stored_bound_counts_at_once_towards_the_goal(gap_limit, stored, stops_at):
    _, ledger = old_tracker(None)
    stop = StopFlag()
    tracker = Tracker(now() - 60, stop, gap_limit, None, build=print)
    tracker.trusted_bound = stored
    tracker.watch(ledger)
    for profit in range(100, (stops_at or 1000) + 1, 100):
        assert not stop.is_set()
        ledger.record(0, BlockOutcome(ledger.answer(0)._replace(profit=profit), None))
        assert tracker.consider(Standing.of(ledger.copy()))[1:] == (profit, stored or 1000)
    tracker.close()
    assert stop.is_set() == bool(stops_at)
    assert 60 <= tracker.trace[0].seconds < 600
    if stored:
        with pytest.raises(
            VerificationError, match=f"earn 950, above the stored bound of {stored}"
        ):
            tracker.consider(Standing(ledger, 950, 1000))


def test_each_new_profit_or_bound_is_reported_once():
    seen, (_, ledger) = [], old_tracker(None)
    tracker = Tracker(now() + 600, StopFlag(), 0.0, seen.append, build=print)  # never throttled
    tracker.watch(ledger)
    for profit, bound in (1, 1000), (1, 900), (900, 900):
        ledger.record(0, BlockOutcome(ledger.answer(0)._replace(profit=profit, bound=bound), None))
        ledger.on_change()
    points = [(each.profit, each.upper_bound) for each in seen]
    assert points == [(0, 1000), (1, 1000), (1, 900), (900, 900)]
