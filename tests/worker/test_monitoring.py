"""The health check, the metrics, and the query that an autoscaler follows."""

import math
import os
import re
import signal
import socket
from pathlib import Path

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from stackmst.core.options import Options
from stackmst.core.scenarios.study import vary
from stackmst.db.queue import outcomes
from support.cli import stackmst
from support.cluster import Gate, small_games
from support.jobs import OPTIONS, answers, claim, column, lose, settle, work_off
from support.proxy import Proxy
from support.samples import STAR
from support.servers import http_get, until

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs" / "monitoring.md").read_text()
(WANTED,) = re.findall(r"```sql\n(.*?)```", PAGE, re.DOTALL)
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def samples(text):
    return {
        " ".join((each.name.removeprefix("stackmst_"), *each.labels.values())): each.value
        for family in text_string_to_metric_families(text)
        for each in family.samples
    }


def metrics():
    return samples(stackmst("metrics").out)


def test_the_metrics_count_what_is_stored(service):
    empty = metrics()
    assert {name for name, value in empty.items() if value and not math.isnan(value)} == set()
    for name in empty:
        assert f"`stackmst_{name.split()[0]}" in PAGE

    service.store(small_games(4), OPTIONS, name="secret", owner="secret", tags={"secret": 1})
    service.cancel(jobs=[4])
    claimed = claim(service)
    failure = outcomes.failure(3, claimed.moment, claimed.moment, "secret")
    settle(service, claimed, [*answers(claimed, claimed.jobs[:2]), failure])
    service.store(small_games(1, 10), OPTIONS)
    lose(service, claim(service))
    claim(service)
    service.store(small_games(3, 20), Options.parse(time_limit=10))
    service.store(small_games(2, 30), OPTIONS, total_time_limit=7)
    stackmst("delete", "--job", 6, "--yes")

    found = metrics()
    states = "queued", "running", "done", "failed", "cancelled"
    assert [found[f"jobs {state}"] for state in states] == [4, 1, 2, 1, 1]
    assert (found["queued_work_seconds"], found["lost_attempts"]) == (2 * 10 + 2 * 7, 1)
    assert (found["slots_wanted"], found["busy_slots"], found["workers"]) == (3, 1, 0)
    times = sorted(column(service, "SELECT seconds FROM jobs WHERE state = 'done'"))
    assert [found["solve_seconds 0.5"], found["solve_seconds 1"]] == times
    assert 0 < found["oldest_wait_seconds"] < metrics()["oldest_wait_seconds"]
    assert "secret" not in stackmst("metrics").out


def test_a_study_wants_a_slot_for_each_part_that_can_run(service):
    def wanted():
        assert column(service, WANTED) == [metrics()["slots_wanted"]]
        return column(service, WANTED)[0]

    service.store(vary(STAR, drop_each="blue"), Options.parse("single-price"))
    assert (column(service, "SELECT count(*) FROM chunks"), wanted()) == ([2], 1)
    for _ in range(2):
        claimed = claim(service)
        assert wanted() == 1
        settle(service, claimed, answers(claimed))
    assert (service.progress(1).unfinished, wanted()) == (0, 1)  # it is still to be reconciled
    work_off(service)
    assert wanted() == 0


def test_a_fleet_that_follows_the_query_grows_from_none_and_back(cluster, tmp_path):
    fleet, sizes = [], []

    def follow():
        ((wanted,),) = cluster.query(WANTED)
        fleet.extend(cluster.worker() for _ in range(wanted - len(fleet)))
        while len(fleet) > wanted:  # an autoscaler does not know which is idle
            (leaving := fleet.pop(0)).await_event("ready")
            leaving.popen.terminate()
            assert leaving.finish() == 0
        sizes.append(len(fleet))
        return len(fleet)

    assert follow() == 0
    gates = [Gate(tmp_path, f"gate{seed}", seed) for seed in range(3)]
    batch = cluster.submit([gate.game for gate in gates])
    until(lambda: follow() and all(gate.starts() for gate in gates))
    assert (metrics()["workers"], metrics()["busy_slots"]) == (3, 3)
    for left, gate in enumerate(gates, 1):
        gate.open()
        until(lambda: follow() <= 3 - left)  # noqa: B023
    cluster.finish(batch, done=3)
    assert (max(sizes), sizes[-1], metrics()["workers"]) == (3, 0, 0)


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_worker_is_healthy_only_while_it_can_work(
    cluster, postgres, database_url, valkey, tmp_path
):
    def await_health(*answer):
        until(lambda: http_get(address, "/health") == answer)

    with Proxy(postgres) as database, Proxy(valkey) as broker:
        worker = cluster.worker(
            *(1, "--http", 0),
            STACKMST_DATABASE_URL=database.url(database_url),
            STACKMST_BROKER_URL=broker.url(valkey.url),
            STACKMST_STALL_SECONDS="0.5",
        )
        address = worker.await_event("ready")["http"]
        assert address.startswith("127.0.0.1:")
        assert http_get(address, "/health") == (200, "ok\n")
        assert http_get(address, "/../etc/passwd")[0] == 404

        broker.stall(new_ones_too=True)
        await_health(503, "cannot take jobs\n")
        broker.resume()
        gate = Gate(tmp_path)
        cluster.submit([gate.game])
        solver = gate.await_start()
        await_health(200, "ok\n")
        found = samples(http_get(address, "/metrics")[1])
        assert [found[name] for name in ("busy_slots", "worker_healthy", "database_up")] == [1] * 3

        database.stall(new_ones_too=True)
        await_health(503, "cannot use the database\n")
        assert samples(http_get(address, "/metrics")[1]) == {"worker_healthy": 0, "database_up": 0}
        database.resume()
        await_health(200, "ok\n")

        os.kill(solver, signal.SIGSTOP)
        await_health(503, "a pool process is frozen\n")
        assert psutil.Process(solver).net_connections("inet") == []
        worker.signal_group(signal.SIGSTOP)
        with pytest.raises(TimeoutError):
            http_get(address, "/health", seconds=0.2)


@on_sqlite
def test_nothing_listens_unless_asked_and_a_bad_address_is_named(cluster):
    worker = cluster.worker()
    assert "http" not in worker.await_event("ready")
    assert psutil.Process(worker.pid).net_connections("inet") == []
    for address in "nine", "70000", "127.0.0.1", ":80":
        code, _, err = stackmst("worker", "--http", address)
        assert (code, "is not [HOST:]PORT" in err) == (2, True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        second = cluster.worker(1, "--http", taken.getsockname()[1])
        assert second.finish() == 2
    assert "address already in use" in second.err[-1]
