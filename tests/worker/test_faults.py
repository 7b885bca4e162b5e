"""Each fault, with real processes, on both databases. ``finish`` checks every result."""

import os
import resource
import signal
import sys
from contextlib import suppress

import psutil
import pytest
from sqlalchemy import func, select, text

from stackmst.core.formats.writing import write_instances
from stackmst.core.options import Options
from stackmst.db.models import Chunk
from stackmst.db.queue.chunks import MOST_JOBS
from stackmst.worker.broker import queue_name
from support.cli import stackmst
from support.cluster import Gate, endless_game, scripted_game, small_games
from support.jobs import OPTIONS, work_off
from support.servers import until

pytestmark = pytest.mark.slow


@pytest.fixture
def gate(tmp_path):
    return Gate(tmp_path)


def submit_around(cluster, game, options=None):
    """Submit a job in the middle of a chunk of twenty others."""
    return cluster.submit([*small_games(10), game, *small_games(10, first_seed=10)], options)


def await_alone(cluster, gate):
    """Wait until the gated job runs, and its chunk's other jobs have left it."""
    pid = gate.await_start()
    neighbours = f"SELECT id FROM jobs WHERE chunk_id = {cluster.job('gated').chunk_id}"
    until(lambda: len(cluster.query(neighbours)) == 1)
    return pid


def test_a_killed_pool_process(cluster, gate):
    batch = submit_around(cluster, gate.game)
    # With a lease this long, only the worker's own notice of the death can recover the job.
    cluster.worker(STACKMST_LEASE_SECONDS="600")
    os.kill(await_alone(cluster, gate), signal.SIGKILL)
    gate.open()
    cluster.finish(batch, done=21)
    assert cluster.outcomes("gated") == ["lost", "done"]
    assert "SIGKILL" in cluster.query("SELECT error FROM attempts WHERE outcome = 'lost'")[0][0]


def test_a_killed_worker(cluster, gate):
    batch = submit_around(cluster, gate.game)
    worker = cluster.worker()
    await_alone(cluster, gate)
    worker.kill()
    gate.open()
    cluster.worker()
    cluster.finish(batch, done=21)
    assert cluster.outcomes("gated") == ["lost", "done"]


def test_a_worker_frozen_past_its_lease(cluster, gate):
    batch = submit_around(cluster, gate.game)
    frozen = cluster.worker()
    await_alone(cluster, gate)
    # SQLite cannot take its write lock from a frozen process, so it must not freeze holding it.
    with cluster.service.database.write():
        frozen.signal_group(signal.SIGSTOP)
    gate.open()
    rescuer = cluster.worker()
    cluster.finish(batch, done=21)
    stored = cluster.job("gated")
    assert stored.worker == rescuer.await_event("ready")["worker"]

    rescuer.kill()
    frozen.signal_group(signal.SIGCONT)
    cluster.finish(cluster.submit(small_games(3, first_seed=50)), done=3)
    assert frozen.events("discarded") or frozen.events("interrupted")
    assert cluster.job("gated") == stored
    assert cluster.outcomes("gated") == ["lost", "done"]


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_worker_frozen_inside_a_transaction_loses_its_locks(cluster):
    batch = cluster.submit(small_games(3))
    program = """
import os, signal
from stackmst.db import database, settings
from stackmst.db.queue import claims
with database.Database(settings.Settings.load(), for_worker=True).write() as connection:
    assert claims.claim(connection, "frozen", 1, 2).jobs
    os.kill(os.getpid(), signal.SIGSTOP)
"""
    frozen = cluster.start(sys.executable, "-P", "-c", program)
    until(lambda: psutil.Process(frozen.pid).status() == psutil.STATUS_STOPPED)
    cluster.worker()
    cluster.finish(batch, done=3)
    frozen.signal_group(signal.SIGCONT)
    assert frozen.finish() == 1
    assert "cannot use the database" in frozen.err[-1]


def test_messages_doubled_flushed_and_lost_in_a_restart(cluster, valkey, tmp_path):
    worker = cluster.worker()
    queue, client = queue_name(cluster.service.identity), valkey.connect()

    def double():
        assert client.rpush(queue, *client.lrange(queue, 0, -1)) >= 4

    def restart():
        valkey.stop()
        worker.await_event("unavailable")
        valkey.start()

    count = MOST_JOBS + 1
    for number, fault in enumerate((double, client.flushall, restart)):
        gate = Gate(tmp_path, f"gate{number}", seed=number)
        cluster.submit([gate.game])
        gate.await_start()  # the only slot is taken, so the next messages stay in the broker
        batch = cluster.submit(small_games(count, first_seed=count * number))
        messages = set(client.lrange(queue, 0, -1))
        assert len(messages) >= 2
        fault()
        assert messages.isdisjoint(client.lrange(queue, 0, -1)) == (fault is not double)
        gate.open()
        cluster.finish(batch, done=count)
    assert cluster.query("SELECT DISTINCT state, attempts FROM jobs") == [("done", 1)]


def test_the_database_away_for_longer_than_the_lease(cluster, gate, request):
    batch = submit_around(cluster, gate.game)
    worker = cluster.worker(2)
    await_alone(cluster, gate)
    if cluster.service.database.is_sqlite:
        with cluster.service.database.write():
            gate.open()
            complaint = worker.await_event("unavailable")
    else:
        postgres = request.getfixturevalue("postgres")
        postgres.stop()
        gate.open()
        complaint = worker.await_event("unavailable")
        assert stackmst("status").code == 4
        with pytest.raises(psutil.TimeoutExpired):
            psutil.Process(worker.pid).wait(2.5)
        postgres.start()
    assert complaint["error"].startswith("cannot use the database")
    cluster.finish(batch, done=21)
    assert cluster.outcomes("gated") == ["done"]
    worker.await_event("recovered")


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's files")
def test_a_full_disk(cluster, gate):
    batch = submit_around(cluster, gate.game)
    worker = cluster.worker()
    solver = psutil.Process(await_alone(cluster, gate))

    def set_full(full):
        if cluster.service.database.is_sqlite:
            _, hard = solver.rlimit(resource.RLIMIT_FSIZE)
            solver.rlimit(resource.RLIMIT_FSIZE, (1 if full else hard, hard))
            return
        # Only root can fill a disk of its own, so a trigger raises the server's error for it.
        fill = """
            CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql AS
            'BEGIN RAISE disk_full USING MESSAGE = ''No space left on disk''; END';
            CREATE TRIGGER no_space BEFORE INSERT ON results EXECUTE FUNCTION no_space()"""
        with cluster.service.database.write() as connection:
            connection.execute(text(fill if full else "DROP FUNCTION no_space CASCADE"))

    set_full(True)
    gate.open()
    assert "disk" in worker.await_event("unavailable")["error"]
    assert cluster.job("gated").state == "running"
    set_full(False)
    cluster.finish(batch, done=21)
    assert cluster.outcomes("gated") == ["done"]


def test_submit_killed_before_publishing_or_without_a_broker(cluster, valkey, tmp_path):
    path = tmp_path / "games.jsonl"
    write_instances(small_games(5), path)
    valkey.process.send_signal(signal.SIGSTOP)  # holds submit between its commit and its publish
    submit = cluster.start(sys.executable, "-P", "-m", "stackmst", "submit", path)
    until(lambda: submit.out)
    submit.kill()
    assert (submit.finish(), submit.out) == (-signal.SIGKILL, ["1\n"])

    valkey.stop()
    code, out, err = stackmst("submit", path, "--force")
    assert (code, out) == (4, "2\n")
    assert "the jobs are stored" in err

    valkey.start()
    cluster.worker()
    cluster.finish(1, done=5)
    cluster.finish(2, done=5)


def test_a_job_that_always_kills_its_process(cluster):
    batch = submit_around(cluster, scripted_game("poison", 0, crash=True))
    cluster.worker(2)
    cluster.finish(batch, done=20)
    poison = cluster.job("poison")
    assert (poison.state, cluster.outcomes("poison")) == ("failed", ["lost"] * 3)
    assert "killed by SIGKILL" in poison.error
    assert cluster.query("SELECT DISTINCT attempts FROM jobs WHERE state = 'done'") == [(1,)]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_job_on_workers_that_keep_being_stopped_ends_at_its_total_limit(cluster):
    cluster.submit([endless_game()], Options.parse(time_limit="1h"), total_time_limit=2)
    stops = 0
    while cluster.service.progress(1).unfinished:
        worker = cluster.worker()
        worker.await_event("claimed")
        with suppress(TimeoutError):
            cluster.service.wait(1, timeout=1.2)
        worker.popen.terminate()
        assert worker.finish() == 0
        stops += len(worker.events("interrupted"))
        assert stops < 5
    record = stackmst("show", 1, "--format", "json").json()
    assert (stops > 0, record["note"]) == (True, "the total time limit of 2 s was reached")
    assert cluster.audit(1, proved=False) == {"lost": 0, "twice": 0, "wrong": 0}


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_solver_that_hangs_is_stopped(cluster):
    cluster.submit([scripted_game("hung", 0, hang=True)], Options.parse(time_limit=0.1))
    worker = cluster.worker(STACKMST_LEASE_SECONDS="1")
    assert "far past the time limit" in worker.await_event("requeued")["reason"]


def test_a_long_job_runs_once_and_holds_up_no_neighbour(cluster, gate):
    batch = submit_around(cluster, gate.game)
    cluster.worker(2)
    gate.await_start()
    until(lambda: cluster.service.progress(batch).done == 20)

    def lease_end():
        with cluster.service.database.read() as connection:
            return connection.scalar(select(func.max(Chunk.expires_at)))

    started = cluster.job("gated").started_at
    until(lambda: (lease_end() - started).total_seconds() > 3 * 2)
    gate.open()
    cluster.finish(batch, done=21)
    assert (len(gate.starts()), cluster.outcomes("gated")) == (1, ["done"])


@pytest.mark.parametrize(
    ("database_url", "whole_group"),
    [("sqlite", False), ("postgresql", False), ("sqlite", True)],
    indirect=["database_url"],
)
def test_sigterm_hands_jobs_back_uncharged(cluster, gate, whole_group):
    batch = cluster.service.store([*small_games(5), gate.game, *small_games(5, 5)], OPTIONS)
    worker = cluster.worker(STACKMST_LEASE_SECONDS="600")
    gate.await_start()
    (os.killpg if whole_group else os.kill)(worker.pid, signal.SIGTERM)
    assert worker.finish() == 0
    job = cluster.job("gated")
    assert (job.state, job.attempts, cluster.outcomes("gated")) == ("queued", 0, [])
    assert cluster.query("SELECT name FROM workers") == []
    gate.open()
    work_off(cluster.service)
    cluster.finish(batch, done=11)
