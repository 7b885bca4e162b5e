from dataclasses import replace

import pytest

from stackmst import solve
from stackmst.core.checking.sales import sure_sales
from stackmst.core.errors import VerificationError
from stackmst.core.options import Options
from stackmst.db.encoding.answers import StoredAnswer
from stackmst.db.encoding.entries import Started
from stackmst.db.queue import checkpoints, outcomes, proofs
from stackmst.db.queue.checkpoints import Holder, extend_trace
from support.cli import stackmst
from support.jobs import OPTIONS, claim, column, lose, settle, work_off
from support.samples import STAR


@pytest.fixture
def poor():
    """It earns 10, where 16 are possible."""
    return solve(STAR, "single-price")


@pytest.fixture
def good():
    return solve(STAR)


def save(service, claimed, solution, bound, worker="worker"):
    holder, answer = Holder(claimed.chunk, worker, claimed.moment), StoredAnswer.of(solution)
    with service.database.write() as connection:
        return checkpoints.save(connection, 1, holder, answer, bound, [(1, answer.revenue, bound)])


def best(job=1):
    record = stackmst("show", job, "--format", "json").json()
    return record["best_revenue"], record["best_bound"]


def test_each_figure_only_improves(service, poor, good):
    service.store([STAR], OPTIONS)
    assert best() == (None, None)
    claimed = claim(service)
    for solution, bound, kept in (poor, 30, (10, 30)), (good, 40, (16, 30)), (poor, 20, (16, 20)):
        assert save(service, claimed, solution, bound)
        assert best() == kept
    record = stackmst("show", 1, "--format", "json").json()
    assert record["best"]["witness"] == good.witness
    assert (record["state"], record["revenue"], record["status"]) == ("running", None, None)
    assert column(service, "SELECT job_id FROM results") == []


@pytest.mark.parametrize("bound_comes_first", [True, False])
def test_prices_that_beat_a_bound_are_an_error(service, poor, good, bound_comes_first):
    service.store([STAR], OPTIONS)
    claimed = claim(service)
    first, second = [(poor, 12), (good, 30)][:: 1 if bound_comes_first else -1]
    save(service, claimed, *first)
    with pytest.raises(VerificationError, match="prices earn 16, above the stored bound of 12"):
        save(service, claimed, *second)
    assert best() == (first[0].revenue, first[1])


@pytest.mark.parametrize("is_stored_by_then", [True, False])
def test_a_start_that_beats_a_proof_fails_its_job_and_ends_that_reuse(
    service, good, is_stored_by_then
):
    started = [Started(STAR, sure_sales(STAR, good.prices, (), OPTIONS))]
    service.store([STAR], OPTIONS)
    claimed = claim(service)
    if not is_stored_by_then:
        service.store(started, OPTIONS)
    wrong = replace(solve(STAR, "single-price"), upper_bound=10, status="optimal")
    settle(service, claimed, [outcomes.success(1, claimed.moment, claimed.moment, wrong)])
    if is_stored_by_then:
        service.store(started, OPTIONS)
    work_off(service)
    record = stackmst("show", 2, "--format", "json").json()
    assert (record["state"], record["best_revenue"]) == ("failed", 16)
    assert "earn 16, above the stored bound of 10 of job 1. This is a bug" in record["error"]
    assert stackmst("retry", "--job", 2).code == 0
    work_off(service)
    assert column(service, "SELECT revenue FROM jobs ORDER BY id") == [10, 16]


def test_it_outlives_losses_and_failure_and_goes_when_the_job_is_done(service, good):
    service.store([STAR], Options.parse("single-price"))
    save(service, claimed := claim(service), good, 20)
    lose(service, claimed)
    claimed = claim(service)
    settle(service, claimed, [outcomes.failure(1, claimed.moment, claimed.moment, "no")])
    assert best() == (16, 20)
    assert "it keeps a revenue of 16 of at most 20" in stackmst("results").err
    service.retry(1)
    work_off(service)
    assert column(service, "SELECT revenue FROM results") == ["16"]
    assert column(service, "SELECT job_id FROM checkpoints") == []


def test_an_attempt_that_lost_its_job_writes_nothing(service, poor, good):
    service.store([STAR], OPTIONS)
    lose(service, stale := claim(service, "stale"))
    save(service, claim(service), poor, 30)
    assert not save(service, stale, good, 16, "stale")
    service.cancel(1)
    assert not save(service, stale, good, 16, "stale")
    assert best() == (10, 30)


def test_a_cancelled_attempt_has_the_last_word_until_the_job_is_retried(service, poor, good):
    service.store([STAR], OPTIONS)
    claimed = claim(service)
    service.cancel(1)
    assert save(service, claimed, poor, 30)
    service.retry(1, max_price=1)
    assert not save(service, claimed, good, 16)
    service.cancel(1)
    assert not save(service, claimed, good, 16)
    assert best() == (None, None)


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ({}, True),
        ({"max_price": "100.0", "seed": 3}, True),
        ({"max_price": 2}, False),
        ({"undercut": "1%"}, False),
        ({"undercut": 0}, True),
        ({"from_scratch": True}, False),
    ],
)
def test_a_retry_keeps_the_result_as_long_as_the_game_is_the_same(service, changes, kept):
    service.store([STAR], Options.parse("single-price", max_price=100))
    work_off(service)
    before = best()
    for _ in range(2):  # first from a result, then from a checkpoint
        assert service.retry(1, **changes) == 1
        assert best() == (before if kept else (None, None))
        service.cancel(1)
    assert service.retry(1, from_scratch=True) == 1
    assert best() == (None, None)


def test_a_release_can_declare_earlier_proofs_and_bounds_unusable(service, monkeypatch):
    service.store([STAR], OPTIONS)
    unproved = service.store([STAR], Options.parse("single-price"))
    work_off(service)
    assert service.count_reused(service.store([STAR], OPTIONS)) == 1

    monkeypatch.setattr(proofs, "GENERATION", proofs.GENERATION + 1)
    service.retry(unproved)
    assert best(2) == (10, None)
    afresh = service.store([STAR], OPTIONS)
    work_off(service)
    assert service.count_reused(afresh) == 0
    assert service.count_reused(service.store([STAR], OPTIONS)) == 1


def test_jobs_of_an_experiment_never_start_from_each_other(service):
    for _ in range(2):
        service.store([STAR], [OPTIONS, Options.parse("single-price")])
        work_off(service)
    assert column(service, "SELECT revenue FROM jobs ORDER BY id") == [16, 10, 16, 10]


@pytest.mark.parametrize(("method", "reused"), [("auto", 1), ("single-price", 0)])
def test_a_proof_with_a_head_start_is_reused_only_for_auto(service, good, method, reused):
    service.store([STAR], Options.parse(method))
    save(service, claimed := claim(service), good, 16)
    lose(service, claimed)
    work_off(service)
    assert column(service, "SELECT status FROM jobs") == ["optimal"]
    assert service.count_reused(service.store([STAR], Options.parse(method))) == reused


def test_edge_ids_belong_to_the_job_and_not_to_the_proof(service):
    for ids in list("abcdef"), None, [1, 2, 3, 4, "5", "nul\x00"]:
        service.store([replace(STAR, edge_ids=ids)], OPTIONS)
        work_off(service)
    records = stackmst("results", "--full", "--format", "jsonl").lines()
    assert [record["reused_from"] for record in records] == [None, 1, 1]
    ids = [[entry.get("id") for entry in record["prices"]] for record in records]
    assert ids == [["d", "e", "f"], [None] * 3, [4, "5", "nul\x00"]]
    assert stackmst("results", 1, "--prices", "-f", "csv").out.split()[0].endswith("sold,id")
    assert stackmst("results", 2, "--prices", "-f", "csv").out.split()[0].endswith("price,sold")


def test_a_long_trace_keeps_its_ends_and_stays_short():
    trace = []
    for attempt in range(5):
        steps = range(100 * attempt, 100 * attempt + 100)
        trace = extend_trace(trace, [(step % 100 + 1, step, 1000 - step) for step in steps])
    assert len(trace) == checkpoints.MOST_TRACE_POINTS
    assert (trace[0], trace[-1]) == ([1, 0, 1000], [500, 499, 501])
    assert trace == sorted(trace)
