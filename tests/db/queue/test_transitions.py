from concurrent.futures import ThreadPoolExecutor

import pytest

from stackmst.core.errors import InputError
from stackmst.core.generators.families import generate
from stackmst.core.options import Options
from stackmst.db.queue import deletion, losses, outcomes
from support.cluster import small_games
from support.jobs import OPTIONS, answers, claim, column, lose, settle, work_off


def states(service):
    return column(service, "SELECT state FROM jobs ORDER BY id")


def attempts(service):
    return column(service, "SELECT attempts FROM jobs ORDER BY id")


def test_rivals_never_claim_the_same_job(service):
    for game in small_games(30):
        service.store([game], OPTIONS)

    def claim_all(name):
        return [job.id for each in iter(lambda: claim(service, name), None) for job in each.jobs]

    with ThreadPoolExecutor(4) as pool:
        claimed = [job for jobs in pool.map(claim_all, "abcd") for job in jobs]
    assert sorted(claimed) == list(range(1, 31))


def test_the_order_is_priority_then_age_even_for_recovered_jobs(service):
    for game, priority in zip(small_games(4), (-1, 0, 0, 5), strict=True):
        service.store([game], OPTIONS, priority=priority)
    assert claim(service).batch == 4
    lose(service, claim(service))
    assert [claim(service).batch for _ in range(3)] == [2, 3, 1]


def test_a_process_that_was_presumed_dead_writes_nothing(service):
    service.store(small_games(1), OPTIONS)
    stale = claim(service, "stale")
    lose(service, stale)
    fresh = claim(service, "fresh")
    assert settle(service, stale, answers(stale)) == []
    assert lose(service, stale) == ([], {})
    assert states(service) == ["running"]
    assert len(settle(service, fresh, answers(fresh))) == 1
    assert settle(service, fresh, answers(fresh)) == []
    history = column(service, "SELECT worker || ' ' || outcome FROM attempts ORDER BY number")
    assert history == ["stale lost", "fresh done"]


def test_neighbours_are_handed_back_uncharged(service):
    service.store(small_games(5), OPTIONS)
    claimed = claim(service)
    settle(service, claimed, answers(claimed, claimed.jobs[:1]), keep=[2], most_jobs=2)
    assert states(service) == ["done", "running", "queued", "queued", "queued"]
    assert attempts(service) == [1, 1, 0, 0, 0]
    assert [len(claim(service).jobs) for _ in range(2)] == [2, 1]


def test_a_death_is_charged_only_to_a_job_that_was_alone(service):
    service.store(small_games(2), OPTIONS)
    assert lose(service, claim(service)) == ([1, 2], {})
    assert attempts(service) == [0, 0]
    assert len(claim(service).jobs) == 1
    lost = [lose(service, claim(service)) for _ in range(3)]
    given_up = {2: "gave up after 3 lost attempts; in the last, it died"}
    assert lost == [([2], {}), ([2], {}), ([], given_up)]
    assert service.retry("last") == 1
    assert lose(service, claim(service)) == ([2], {})
    assert attempts(service) == [1, 4]


@pytest.mark.parametrize("story", ["s" * 10, "ssdsdsd", "dsssssssds"])
def test_a_job_outlasts_more_silent_workers_than_deaths_of_its_own_process(service, story):
    service.store(small_games(1), OPTIONS)
    reasons = {"s": losses.silence("node:7"), "d": "it died"}
    for _ in range(2):  # a retry forgives them all
        *earlier, last = (lose(service, claim(service), reasons[kind]) for kind in story)
        assert earlier == [([1], {})] * (len(story) - 1)
        assert last.failed[1].startswith(f"gave up after {len(story)} lost attempts")
        assert column(service, "SELECT error FROM jobs WHERE state = 'failed'") == [last.failed[1]]
        service.retry("last")
    assert column(service, "SELECT outcome FROM attempts") == ["lost"] * 2 * len(story)


def test_a_cancelled_job_gets_no_result_and_its_neighbour_does(service):
    service.store(small_games(2), OPTIONS)
    claimed = claim(service)
    assert service.cancel(jobs=[1]) == 1
    assert [outcome.job for outcome in settle(service, claimed, answers(claimed))] == [2]
    assert service.cancel("last") == 0
    assert states(service) == ["cancelled", "done"]
    assert column(service, "SELECT outcome FROM attempts ORDER BY job_id") == states(service)
    assert column(service, "SELECT id FROM chunks") == []


def test_retry_takes_the_kinds_asked_for_and_changes_only_what_is_given(service):
    games = [generate("dense", size=30), *small_games(2), generate("harmonic", size=3)]
    service.store(games, Options.parse(method="single-price", max_price=10**6))
    service.cancel(jobs=[3, 4])
    claimed = claim(service)
    failure = outcomes.failure(2, claimed.moment, claimed.moment, "no")
    settle(service, claimed, [*answers(claimed, claimed.jobs[:1]), failure])

    assert service.retry("last", kinds=["unproved"], time_limit=5) == 1
    assert states(service) == ["queued", "failed", "cancelled", "cancelled"]
    assert column(service, "SELECT job_id FROM results") == []
    (job,) = claim(service).jobs
    assert job.options == Options.parse("single-price", time_limit=5, max_price=10**6)

    assert service.retry("last", method="auto") == 3
    work_off(service)
    assert service.retry("last") == 0
    assert column(service, "SELECT error FROM jobs WHERE status = 'optimal'") == [None] * 3
    with pytest.raises(InputError, match="time limit"):
        service.retry("last", time_limit=-1)


def test_delete_keeps_what_another_batch_uses(service):
    service.store(small_games(2), OPTIONS, tags={"a": "b"})
    work_off(service)
    service.store(small_games(2, first_seed=1), OPTIONS)
    claimed = claim(service)

    assert deletion.delete_jobs(service.database, service.select(1)) == 2
    assert column(service, "SELECT job_id FROM results") == [3]
    assert column(service, "SELECT count(*) FROM instances") == [2]
    assert deletion.delete_jobs(service.database, service.select(None, [4])) == 1
    assert settle(service, claimed, answers(claimed)) == []
    assert column(service, "SELECT size FROM batches") == [1]

    deletion.delete_jobs(service.database, service.select(None, [3]))
    for table in ("batches", "chunks", "jobs", "tags", "attempts", "results", "instances"):
        assert column(service, f"SELECT count(*) FROM {table}") == [0]
    assert service.store(small_games(1), OPTIONS) == 3
