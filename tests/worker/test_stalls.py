"""A server that keeps its connections open and does not answer, or that is only slow."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from stackmst.db.backends import deadlines
from stackmst.worker.service import Service
from support.cli import stackmst
from support.cluster import STACKMST, Gate, small_games
from support.jobs import OPTIONS, column
from support.proxy import Proxy
from support.samples import saved
from support.servers import PgBouncer, until

pytestmark = pytest.mark.slow

STALLED = "it has not answered for"
SLOW_STORING = """
    CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN PERFORM pg_sleep(1.5); RETURN NULL; END';
    CREATE TRIGGER linger AFTER INSERT ON jobs EXECUTE FUNCTION linger()"""


@pytest.fixture(autouse=True)
def impatient(home, monkeypatch):
    monkeypatch.setenv("STACKMST_STALL_SECONDS", "0.5")
    monkeypatch.setattr(deadlines, "GRACE_SECONDS", 0.3)


@pytest.fixture
def database_url(postgres, monkeypatch):
    postgres.start()
    monkeypatch.setenv("STACKMST_DATABASE_URL", url := postgres.new_database())
    return url


@pytest.fixture
def proxy(service, postgres, database_url, monkeypatch):
    """All that starts later goes through it. ``service`` does not."""
    with Proxy(postgres) as opened:
        monkeypatch.setenv("STACKMST_DATABASE_URL", opened.url(database_url))
        yield opened


@pytest.fixture
def games(tmp_path):
    return saved(tmp_path / "games.jsonl", *small_games(3))


def test_a_worker_replaces_connections_that_have_stalled(cluster, proxy, tmp_path):
    gate = Gate(tmp_path)
    batch = cluster.submit([gate.game])
    worker = cluster.worker(STACKMST_LEASE_SECONDS="30")
    gate.await_start()
    proxy.stall()
    gate.open()
    assert STALLED in worker.await_event("unavailable")["error"]
    cluster.finish(batch, done=1)
    worker.await_event("recovered")
    assert (cluster.outcomes("gated"), proxy.held > 0) == (["done"], True)


def test_a_workers_stalled_commits_count_once(cluster, proxy):
    worker = cluster.worker(STACKMST_LEASE_SECONDS="600")  # so no lease or time-out can help
    worker.await_event("ready")
    traps = [
        (b"COMMIT", after, delivered)
        for after in (b"UPDATE chunks SET worker", b"COPY results")
        for delivered in (True, False)
    ]
    for seed, (word, after, delivered) in enumerate([*traps, (b"COPY results", b"", True)]):
        held = proxy.held
        proxy.stall_at(word, after=after, delivered=delivered)
        cluster.finish(cluster.submit(small_games(1, seed)), done=1)
        until(lambda: proxy.held > held and len(worker.events("done")) > seed)  # noqa: B023
    proxy.resume()
    assert cluster.query("SELECT state, attempts FROM jobs") == [("done", 1)] * 5
    assert (len(worker.events("done")), worker.events("discarded")) == (5, [])


@pytest.mark.parametrize("delivered", [True, False])
def test_submit_learns_what_became_of_its_commit(service, proxy, games, delivered):
    proxy.stall_at(b"COMMIT", after=b"COPY jobs", delivered=delivered)
    code, out, err = stackmst("submit", games)
    assert proxy.held
    assert (code, out, STALLED in err) == ((0, "1\n", False) if delivered else (4, "", True))
    proxy.resume()  # which delivers the commit, too late
    assert stackmst("submit", games).code == 0
    assert column(service, "SELECT count(*) FROM jobs") == [6 if delivered else 3]


def test_submit_says_so_if_it_cannot_learn_that(service, proxy, games):
    proxy.stall_at(b"COMMIT", after=b"COPY jobs", delivered=True, everything=True)
    code, out, err = stackmst("submit", games)
    assert (code, out, "the change may have been made" in err) == (4, "", True)
    assert column(service, "SELECT count(*) FROM jobs") == [3]


def test_a_submit_that_stalls_in_mid_copy_leaves_no_lock(service, proxy, games):
    proxy.stall_at(b"COPY jobs", delivered=True)
    code, _, err = stackmst("submit", games)
    assert (code, STALLED in err, err.count("\n")) == (4, True, 1)
    assert column(service, "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'") == [0]


def test_a_slow_batch_and_one_that_waits_for_it_are_stored(service, postgres, database_url, caplog):
    postgres.execute(database_url, SLOW_STORING)
    with ThreadPoolExecutor() as threads:
        stores = [threads.submit(service.store, small_games(1), OPTIONS) for _ in range(2)]
    assert {store.result() for store in stores} == {1, 2}
    assert caplog.text.count("the database is busy") >= 2


def test_a_time_out_holds_however_the_server_fails_to_answer(service, proxy, monkeypatch):
    service.store(small_games(1), OPTIONS)
    monkeypatch.setenv("STACKMST_STALL_SECONDS", "3600")
    with service.database.write() as connection:  # as a migration would
        connection.exec_driver_sql("LOCK TABLE jobs")
        code, _, err = stackmst("wait", 1, "--timeout", 0.1)
        assert (code, STALLED in err) == (4, True)
    proxy.stall_at(b"FROM chunks", delivered=False)
    code, _, err = stackmst("wait", 1, "--timeout", 0.1)
    assert (code, STALLED in err, proxy.held > 0) == (4, True, True)


def test_doctor_ends_and_names_both_stalls(proxy, valkey, monkeypatch):
    with Proxy(valkey) as front:
        monkeypatch.setenv("STACKMST_BROKER_URL", front.url(valkey.url))
        front.stall(new_ones_too=True)
        proxy.stall_at(b"alembic_version", delivered=False)
        report = stackmst("doctor", "--format", "json")
    fixes = {each["check"]: each["fix"] for each in report.json() if each["status"] == "error"}
    assert (report.code, list(fixes)) == (4, ["database", "broker"])
    assert all("proxy before it" in fix for fix in fixes.values())


def test_signals_hold_while_the_database_stalls(cluster, proxy, monkeypatch):
    monkeypatch.setenv("STACKMST_STALL_SECONDS", "3600")
    program = """
from stackmst.cli.main import main
from stackmst.worker import node
node._STOP_SECONDS = 0.5
main(["worker", "--concurrency", "1", "--log-format", "json"])
"""
    worker = cluster.start(sys.executable, "-P", "-c", program)
    worker.await_event("ready")
    proxy.stall_at(b"alembic_version", delivered=False)
    command = cluster.start(*STACKMST, "status")
    until(lambda: proxy.held)
    proxy.stall(new_ones_too=True)
    until(lambda: proxy.held > 1)
    for process in worker, command:
        process.popen.send_signal(signal.SIGTERM)
    assert (worker.finish(30), command.finish(30)) == (0, 143)
    assert "has not answered" in worker.await_event("unavailable")["error"]


def test_a_worker_replaces_connections_to_a_broker_that_stalls(cluster, valkey):
    with Proxy(valkey) as front:
        worker = cluster.worker(STACKMST_BROKER_URL=front.url(valkey.url))
        cluster.finish(cluster.submit(small_games(1)), done=1)
        for seed, new_ones_too in enumerate((False, True), 1):
            held, recoveries = front.held, len(worker.events("recovered"))
            front.stall(new_ones_too=new_ones_too)
            batch = cluster.submit(small_games(1, seed))
            if new_ones_too:
                until(lambda: front.held > held + 4)  # noqa: B023
                front.stall()  # those that it has opened meanwhile stay stalled
            cluster.finish(batch, done=1)
            until(lambda: len(worker.events("recovered")) > recoveries)  # noqa: B023
    assert "cannot use the broker" in worker.await_event("unavailable")["error"]
    assert cluster.query("SELECT DISTINCT attempts FROM jobs") == [(1,)]


@pytest.mark.extra_setup
def test_pgbouncer_paused_or_with_its_only_session_busy(postgres, database_url, games, monkeypatch):
    Service().close()
    postgres.execute(database_url, SLOW_STORING)
    with PgBouncer(postgres, sessions=1) as pooler, pooler.connect("pgbouncer") as console:
        monkeypatch.setenv("STACKMST_DATABASE_URL", pooler.url(urlsplit(database_url).path[1:]))
        assert stackmst("submit", games).code == 0
        console.execute("PAUSE")
        for command in ["wait", 1, "--timeout", 1], ["doctor"], ["submit", games]:
            code, out, err = stackmst(*command)
            assert (code, STALLED in out + err) == (4, True), out + err
        console.execute("RESUME")
        assert len(stackmst("status", "--format", "json").json()) == 1
