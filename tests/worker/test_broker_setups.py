"""Brokers as they are found in the wild: each setup works, or is refused with its fix."""

import json
import os
import signal
from contextlib import closing
from pathlib import Path

import pytest

from stackmst.db.settings import Settings
from stackmst.worker.broker import ACL_RULES, Broker, queue_name
from stackmst.worker.service import Service
from support.cli import stackmst
from support.cluster import STACKMST, Gate, small_games
from support.jobs import OPTIONS
from support.servers import Valkey, free_port, until

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
TINY = ROOT / "examples" / "tiny.csv"
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def assert_refused(cause, fix):
    report = stackmst("doctor", "--format", "json")
    (finding,) = (each for each in report.json() if each["status"] == "error")
    assert (report.code, finding["check"]) == (4, "broker")
    assert cause in finding["detail"]
    assert fix in finding["fix"]
    for command in ["worker"], ["run", TINY]:
        code, _, err = stackmst(*command)
        assert (code, cause in err, fix in err) == (4, True, True), err


@pytest.mark.parametrize(
    ("command", "cause", "fix"),
    [
        ("ACL SETUSER default resetkeys ~stackmst.*", "permissions", "~_kombu.*"),
        ("ACL SETUSER default resetkeys ~_kombu.*", "permissions", "~stackmst.*"),
        ("ACL SETUSER default -brpop", "brpop", "+@write"),
        ("ACL SETUSER default -multi", "MULTI", "+@transaction"),
        ("REPLICAOF 127.0.0.1 {unused_port}", "replica", "name the primary"),
        ("CONFIG SET maxmemory 1", "maxmemory", "raise its maxmemory"),
        ("CONFIG SET min-replicas-to-write 1", "replicas", "min-replicas-to-write"),
        ("CONFIG SET requirepass other", "uthenticat", "password"),
    ],
)
def test_a_server_that_answers_but_cannot_serve(valkey, command, cause, fix):
    valkey.connect().execute_command(command.format(unused_port=free_port()))
    assert_refused(cause, fix)


@pytest.mark.parametrize("has_slots", [False, True])
def test_cluster_mode(monkeypatch, has_slots):
    bus = "--bind", "127.0.0.1", "--cluster-port", str(free_port())
    with Valkey("--cluster-enabled", "yes", *bus) as node:
        if has_slots:
            client = node.connect()
            client.execute_command("CLUSTER ADDSLOTSRANGE 0 16383")
            until(lambda: "'ok'" in str(client.execute_command("CLUSTER INFO")))
        monkeypatch.setenv("STACKMST_BROKER_URL", node.url)
        assert_refused("slot" if has_slots else "", "not in cluster mode")


@pytest.mark.parametrize(
    ("option", "cause", "fix"), [("db=99", "out of range", "lower"), ("dbb=1", "dbb", "remove")]
)
def test_a_bad_option(valkey, monkeypatch, option, cause, fix):
    monkeypatch.setenv("STACKMST_BROKER_URL", f"{valkey.url}?{option}")
    assert_refused(cause, fix)


def test_a_check_leaves_nothing_behind(valkey):
    assert stackmst("doctor").code == 0
    assert valkey.connect().keys() == []


def test_the_documented_acl_suffices_with_a_semicolon_in_the_password(valkey, laptop, monkeypatch):
    assert ACL_RULES in (ROOT / "docs" / "servers.md").read_text()
    client = valkey.connect()
    client.execute_command(f"ACL SETUSER ours on >hunter;two {ACL_RULES}")
    url = f"unix://ours:hunter;two@{valkey.socket}?db=3"
    run = laptop.start(*STACKMST, "run", TINY, STACKMST_BROKER_URL=url)
    assert run.finish() == 0, run.err
    assert client.acl_log() == []

    monkeypatch.setenv("STACKMST_BROKER_URL", url.replace("two", "three"))
    code, out, _ = stackmst("doctor")
    assert (code, "hunter" in out, "three" in out) == (4, False, False)


@pytest.mark.parametrize(
    "url",
    [
        "unix://:a;b+c@{socket}?db=3",
        "unix://{socket}?db=3&password=a;b%2Bc",
        "redis+socket://default:a%3Bb+c@{socket}?virtual_host=3",
        "redis://:a;b+c@127.0.0.1:{port}/3",
        "redis://127.0.0.1:{port}?db=3&username=default&password=a%3Bb%2Bc",
    ],
)
def test_each_spelling_reaches_the_database_that_it_names(url):
    port = free_port()
    with Valkey("--bind", "127.0.0.1", "--port", str(port), password="a;b+c") as valkey:
        settings = Settings.load(broker_url=url.format(socket=valkey.socket, port=port))
        assert Settings.load(broker_url=settings.broker_url) == settings
        with Service(settings) as service:
            service.store(small_games(1), OPTIONS)
            service.dispatch()
            assert "a%3B" not in str(service.broker)
        assert list(valkey.connect().info("keyspace")) == ["db3"]


def test_another_programs_celery_settings_are_ignored_and_kept(laptop, valkey, monkeypatch):
    elsewhere = f"{valkey.url}?virtual_host=9"
    theirs = {
        **dict.fromkeys(["CELERY_BROKER_URL", "CELERY_BROKER_READ_URL"], elsewhere),
        "CELERY_BROKER_WRITE_URL": f"{valkey.url}?virtual_host=8",
        "CELERY_CONFIG_MODULE": "theirs.settings",
        "CELERY_LOADER": "theirs.Loader",
        "CELERY_RESULT_BACKEND": "theirs.Backend",
        "CELERY_LOG_REDIRECT": "1",
        "DJANGO_SETTINGS_MODULE": "theirs.settings",
        "FORKED_BY_MULTIPROCESSING": "1",
    }
    for name, value in theirs.items():
        monkeypatch.setenv(name, value)
    run = laptop.start(*STACKMST, "run", TINY)
    assert run.finish() == 0, run.err

    laptop.service.store(small_games(1), OPTIONS)
    with closing(Broker(Settings.load(), laptop.service.identity)) as broker:
        broker.top_up(laptop.service.database)
    assert valkey.connect().llen(queue_name(laptop.service.identity)) == 1
    assert list(valkey.connect().info("keyspace")) == ["db0"]
    assert theirs.items() <= os.environ.items()


@on_sqlite
def test_a_broker_that_turns_bad_is_logged_once_and_its_worker_is_not_alive(cluster, valkey):
    worker, client = cluster.worker(), valkey.connect()
    cluster.finish(cluster.submit(small_games(1)), done=1)
    client.execute_command("ACL SETUSER default -brpop")
    assert "ACL rules" in worker.await_event("unavailable")["error"]
    until(lambda: not cluster.service.has_workers())
    until(lambda: client.acl_log()[0]["count"] > 30)

    client.execute_command("ACL SETUSER default +brpop")
    cluster.finish(cluster.submit(small_games(1, first_seed=1)), done=1)
    until(cluster.service.has_workers)
    assert worker.await_event("recovered")["failures"] > 1
    worker.popen.terminate()
    assert worker.finish() == 0
    assert len(worker.events("unavailable")) == 1
    assert 1 <= len(worker.events("library")) <= 3
    assert max(event["times"] for event in worker.events("repeated")) > 5


@on_sqlite
def test_every_line_is_json_when_a_pool_process_is_killed(cluster, tmp_path):
    gate = Gate(tmp_path)
    batch = cluster.submit([gate.game])
    worker = cluster.worker()
    os.kill(gate.await_start(), signal.SIGKILL)
    gate.open()
    cluster.finish(batch, done=1)
    worker.popen.terminate()
    assert worker.finish() == 0
    assert [line for line in worker.err if not line.startswith("{")] == []
    assert {"requeued", "stopped"} <= {json.loads(line)["event"] for line in worker.err}
    assert "SIGKILL" in worker.events("library")[0]["message"]
    assert worker.out == []
