"""A long job's best answer through every kind of stop, with real processes."""

import os
import re
import signal
from dataclasses import replace

import pytest

from stackmst.core.options import Options
from support.cli import stackmst
from support.cluster import Gate, endless_game
from support.jobs import work_off
from support.samples import STAR
from support.servers import until

pytestmark = pytest.mark.slow

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)

# The job finds its optimum, waits, and would then end with less if it began afresh.
WEAK = Options.parse("single-price")


@pytest.fixture
def gate(tmp_path):
    gate = Gate(tmp_path, first="auto")
    gate.game = replace(STAR, metadata=gate.game.metadata)
    return gate


def shown(job=1):
    return stackmst("show", job, "--format", "json").json()


@pytest.mark.parametrize("fault", ["kill process", "kill worker", "terminate", "cancel"])
def test_the_best_answer_outlives(fault, cluster, gate):
    cluster.submit([gate.game], WEAK)
    worker = cluster.worker()
    pid = gate.await_start()
    best = until(lambda: shown()["best_revenue"], pause=0.2)
    assert stackmst("verify", "--job", 1, "--format", "json").json()[0]["revenue"] == best
    if fault == "cancel":
        stackmst("cancel", 1)
        worker.await_event("interrupted")
        assert "best prices so far" in stackmst("show", 1, "--explain").out
    elif fault == "kill process":
        os.kill(pid, signal.SIGKILL)
        gate.await_start(2)
    elif fault == "kill worker":
        worker.kill()
        worker = cluster.worker()
        gate.await_start(2)
    worker.popen.terminate()
    assert worker.finish() == 0
    assert shown()["best_revenue"] == best
    stackmst("retry", 1)

    cluster.service.store([gate.game], WEAK)
    work_off(cluster.service)
    record = shown()
    assert (record["revenue"], record["upper_bound"], record["best"]) == (best, best, None)
    assert record["trace"][-1][1:] == [best, best]
    assert shown(2)["revenue"] < best


def test_a_stored_bound_that_prices_beat_fails_the_job_and_a_retry_goes_on(cluster):
    cluster.service.store([STAR], WEAK)
    work_off(cluster.service)
    cluster.service.retry(1, method="auto")
    with cluster.service.database.write() as connection:
        connection.exec_driver_sql("UPDATE checkpoints SET upper_bound = '12'")
    worker = cluster.worker()
    assert stackmst("wait", 1).code == 1
    record = shown()
    assert (record["state"], record["best_revenue"], record["best_bound"]) == ("failed", 10, None)
    assert "prices earn 16, above the stored bound of 12. This is a bug" in record["error"]
    assert worker.await_event("error")["error"] == record["error"]
    advice = re.search("'stackmst (.*?)'", record["error"])[1].split()
    assert stackmst(*advice, "--wait").code == 0
    assert (shown()["revenue"], shown()["status"]) == (16, "optimal")


@on_sqlite
def test_a_search_that_reports_a_bound_below_its_prices_is_stopped(cluster, gate):
    cluster.submit([replace(gate.game, metadata=gate.game.metadata | {"bound": 12})], WEAK)
    cluster.worker()
    assert stackmst("wait", 1).code == 1
    record = shown()
    assert "prices earn 16, above the stored bound of 12" in record["error"]
    assert (record["best_revenue"], record["best_bound"]) == (16, None)


@on_sqlite
def test_an_orderly_stop_stores_what_no_checkpoint_had(cluster, tmp_path):
    silent = Gate(tmp_path)
    cluster.submit([silent.game])
    worker = cluster.worker()
    silent.await_start()
    assert shown()["best"] is None
    stackmst("cancel", 1)
    worker.await_event("interrupted")
    assert shown()["best"]["revenue"] > 0


@on_sqlite
def test_a_real_search_is_stored_as_it_improves(cluster):
    cluster.submit([endless_game()], Options.parse("local-search", time_limit=3600))
    cluster.worker()
    until(lambda: len(shown()["trace"]) > 1, pause=0.2)
    _, revenues, bounds = zip(*shown()["trace"], strict=True)
    assert (list(revenues), list(bounds)) == (sorted(revenues), sorted(bounds, reverse=True))
    assert stackmst("verify", "--job", 1).code == 0
