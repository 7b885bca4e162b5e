"""Several workers, and the servers that they share."""

import json
import pickle
import sys
from base64 import b64encode
from urllib.parse import quote

import pytest
import trustme

from stackmst.core.options import Options
from stackmst.worker.broker import queue_name
from stackmst.worker.service import Service
from support.cli import stackmst
from support.cluster import Gate, endless_game, small_games
from support.jobs import OPTIONS
from support.servers import PASSWORD, Valkey, tls_front, until

ESCAPED = quote(PASSWORD, safe="")
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


def is_secret(text):
    return PASSWORD not in text and ESCAPED not in text


def test_an_operators_day(cluster, tmp_path):
    endless = endless_game()
    long = cluster.submit([endless], Options.parse(time_limit=3600))
    worker = cluster.worker()
    worker.await_event("claimed")
    (listed,) = stackmst("workers", "--format", "json").json()
    assert (listed["pid"], listed["slots"], listed["jobs"]) == (worker.pid, 1, [1])

    ordinary = cluster.submit(small_games(150))
    urgent = cluster.submit(small_games(2, first_seed=200), priority=1)
    assert stackmst("cancel", long).err.startswith("cancelled 1 job of batch 1 (owner ")
    cluster.finish(ordinary, done=150)
    assert [event["batch"] for event in worker.events("claimed")][:3] == [long, urgent, ordinary]
    assert worker.await_event("interrupted")["job"] == 1
    assert stackmst("wait", long).code == 1

    failed = stackmst("retry", long, "--method", "sp", "--wait")
    assert (failed.code, "1 failed" in failed.err) == (1, True)
    assert "series-parallel" in worker.await_event("failed")["error"]
    assert stackmst("retry", long, "--method", "single-price", "--wait").code == 0
    assert cluster.outcomes(endless.name) == ["cancelled", "failed", "done"]
    assert is_secret("".join(worker.err))
    assert all(json.loads(line)["event"] != "library" for line in worker.err)


@on_postgresql
def test_plain_celery_joins_in_mid_batch_without_a_shared_folder(cluster, tmp_path):
    gate = Gate(tmp_path)
    batch = cluster.submit([gate.game, *small_games(250)])
    cluster.worker()
    gate.await_start()
    plain = cluster.start(
        *(sys.executable, "-P", "-m", "celery", "-A", "stackmst.worker", "worker"),
        *("--concurrency", 2, "--loglevel", "info"),
        STACKMST_HOME=str(tmp_path / "elsewhere"),
    )
    until(lambda: cluster.service.progress(batch).done == 250)
    gate.open()
    cluster.finish(batch, done=251)
    plain.popen.terminate()
    assert plain.finish() == 0
    assert len(cluster.query("SELECT name FROM workers")) == 1
    assert is_secret("".join(plain.out + plain.err))


@on_sqlite
def test_a_worker_on_another_database_is_noticed_and_takes_nothing(cluster, tmp_path):
    batch = cluster.submit(small_games(3))
    stray = cluster.worker(STACKMST_DATABASE_URL=f"sqlite:///{tmp_path}/other.db")
    assert "STACKMST_DATABASE_URL" in stray.await_event("other_database")["message"]
    assert "use another database" in stackmst("status").err
    assert "has workers for another database" in stackmst("doctor").out
    assert cluster.service.progress(batch).queued == 3


@on_sqlite
def test_only_json_messages_are_accepted(cluster, valkey, tmp_path):
    cluster.submit(small_games(1))
    client, queue = valkey.connect(), queue_name(cluster.service.identity)
    message = json.loads(client.lindex(queue, 0))
    assert message["content-type"] == "application/json"
    pickled = b64encode(pickle.dumps(((), {}, {}))).decode()
    message |= {"content-type": "application/x-python-serialize", "body": pickled}
    client.rpush(queue, json.dumps(message | {"content-encoding": "binary"}))
    worker = cluster.worker()
    cluster.finish(1, done=1)
    assert "Refusing to deserialize" in worker.await_event("library")["message"]


@on_sqlite
def test_a_broker_with_tls_and_a_password(cluster, tmp_path, monkeypatch):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(trusted := tmp_path / "authority.pem")
    with Valkey(password=PASSWORD) as valkey, tls_front(valkey.socket, authority) as port:
        url = f"rediss://:{ESCAPED}@127.0.0.1:{port}/0"
        for wrong, cause in {
            url: "certificate verify failed",
            f"{url}?ssl_ca_certs={trusted}".replace(ESCAPED, f"{ESCAPED}x"): "password",
        }.items():
            monkeypatch.setenv("STACKMST_BROKER_URL", wrong)
            code, _, err = stackmst("worker")
            assert (code, cause in err, is_secret(err)) == (4, True, True), err

        monkeypatch.setenv("STACKMST_BROKER_URL", f"{url}?ssl_ca_certs={trusted}")
        worker = cluster.worker()
        with Service() as service:
            service.store(small_games(3), OPTIONS)
            service.dispatch()
        cluster.finish(1, done=3)
    worker.await_event("unavailable")
    worker.await_event("library")
    assert is_secret("".join(worker.err))


def test_a_certificate_for_another_host_is_not_blamed_on_its_authority(
    valkey, tmp_path, monkeypatch
):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(trusted := tmp_path / "authority.pem")
    with tls_front(valkey.socket, authority, "broker.example.org") as port:
        monkeypatch.setenv(
            "STACKMST_BROKER_URL", f"rediss://127.0.0.1:{port}?ssl_ca_certs={trusted}"
        )
        code, _, err = stackmst("worker")
    assert (code, "use the host name in its certificate" in err) == (4, True), err


def test_doctor_passes_a_fresh_machine_and_leaves_it_empty():
    for _ in range(2):
        findings = stackmst("doctor", "--format", "json").json()
        assert {finding["status"] for finding in findings} == {"ok"}
        assert findings[2]["detail"].startswith("empty")


def test_doctor_names_each_fix_and_no_password(postgres, tmp_path, monkeypatch):
    url = postgres.new_database()
    monkeypatch.setenv("STACKMST_DATABASE_URL", url)
    with Service() as service:
        service.store(small_games(1), OPTIONS)
    code, out, _ = stackmst("doctor")
    assert (code, "start one with 'stackmst worker'" in out, is_secret(out)) == (0, True, True)

    monkeypatch.setenv("STACKMST_DATABASE_URL", url.replace(ESCAPED, f"{ESCAPED}x"))
    monkeypatch.setenv("STACKMST_BROKER_URL", f"redis+socket://:{ESCAPED}@{tmp_path}/none")
    report = stackmst("doctor", "--format", "json")
    fixes = {each["check"]: each["fix"] for each in report.json() if each["status"] == "error"}
    assert report.code == 4
    assert "STACKMST_DATABASE_URL" in fixes["database"]
    assert "STACKMST_BROKER_URL" in fixes["broker"]
    assert "password authentication failed" in report.out
    assert is_secret(report.out + stackmst("status").err)
