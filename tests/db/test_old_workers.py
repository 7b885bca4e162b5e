"""A worker of an earlier release never takes a job that it would get wrong."""

import os
import subprocess
from dataclasses import replace

import pytest
from sqlalchemy import exc, text

from stackmst.core.generators.families import generate
from stackmst.core.options import Options
from stackmst.core.scenarios.study import vary
from stackmst.db.errors import UnavailableError
from stackmst.db.instances import load_instance
from support.cli import stackmst
from support.cluster import Cluster, Process, endless_game, small_games
from support.jobs import OPTIONS, work_off
from support.samples import STAR, saved
from support.servers import until

OLD_COMMAND = os.environ.get("STACKMST_TEST_OLD_RELEASE")
REFUSAL = "needs a newer release"
COSTED = STAR.with_operating_costs([2, 4, 1])


def write(service, sql):
    with service.database.write() as connection:
        return connection.execute(text(sql)).rowcount


def assert_refused(service, sql):
    with pytest.raises((exc.IntegrityError, UnavailableError), match=REFUSAL):
        write(service, sql)


def claiming(batch, version):
    lease = f"worker = 'old', pid = 1, schema_version = {version}"
    return f"UPDATE chunks SET {lease} WHERE batch_id = {batch}"


def test_version_1_may_claim_only_what_it_understands(service):
    game = generate("dense", size=12)
    retried = service.store([game], Options.parse("single-price"))
    work_off(service)
    assert service.retry(retried, method="auto") == 1
    seeded = service.store([game], Options.parse(seed=1))
    lenient = service.store([game], Options.parse(gap_limit="1%"))
    for batch in retried, seeded, lenient:
        assert_refused(service, claiming(batch, "NULL"))
        assert write(service, claiming(batch, 2)) == 1
    assert write(service, claiming(service.store([game], OPTIONS), "NULL")) == 1


@pytest.mark.parametrize("version", ["NULL", 2])
def test_neither_may_claim_a_job_of_version_3(service, version):
    assert_refused(service, claiming(service.store([COSTED], OPTIONS), version))
    assert_refused(service, claiming(service.store([STAR], Options.parse(undercut=1)), version))
    study = service.store(vary(STAR, drop_each="blue"), OPTIONS)
    assert write(service, f"{claiming(study, version)} AND waits_for IS NULL") == 1
    assert_refused(service, f"{claiming(study, version)} AND waits_for IS NOT NULL")
    with service.database.read() as connection:
        patched = replace(load_instance(connection, 4), metadata={})
    assert_refused(service, claiming(service.store([patched], OPTIONS), version))


def test_neither_may_give_such_a_job_a_stored_proof(service):
    service.store([STAR], OPTIONS)
    work_off(service)
    service.store([COSTED], OPTIONS)
    service.store([STAR], Options.parse(undercut=1))
    service.store([STAR], OPTIONS, force=True)
    columns = """revenue, reduce_seconds, decompose_seconds, solve_seconds, verify_seconds,
        version, blocks, witness, tree, prices"""
    copy = f"INSERT INTO results (job_id, {columns}) SELECT {{}}, {columns} FROM results"
    assert_refused(service, copy.format(2))
    assert_refused(service, copy.format(3))
    assert write(service, copy.format(4)) == 1


@pytest.mark.skipif(not OLD_COMMAND, reason="STACKMST_TEST_OLD_RELEASE names no old 'stackmst'")
def test_a_real_old_worker_works_through_the_upgrade(database_url, valkey, compiled, tmp_path):
    path = saved(tmp_path / "games.jsonl", endless_game(), STAR, *small_games(19))
    submit = [OLD_COMMAND, "submit", path, "--time-limit", "15"]
    subprocess.run(submit, check=True, capture_output=True)
    worker = Process([OLD_COMMAND, "worker", "-c", 1, "--log-format", "json"], os.environ)
    try:
        until(lambda: worker.events("claimed"), seconds=600)  # it may have to compile
        assert stackmst("db", "upgrade").code == 0
        with Cluster() as cluster:
            assert cluster.query("SELECT state FROM jobs WHERE id = 1") == [("running",)]
            assert cluster.service.wait(1, timeout=120).done == 21
            assert cluster.query("SELECT profit FROM jobs WHERE name = 'star'") == [(16,)]

            def assert_left_alone(games, options):
                refusals = "".join(worker.err).count(REFUSAL)
                batch = cluster.submit(games, options)
                until(lambda: "".join(worker.err).count(REFUSAL) > refusals)
                assert cluster.service.cancel(batch) == 1
                cluster.finish(cluster.submit(small_games(2, 100 * batch)), done=2)
                return batch

            batches = [
                assert_left_alone([COSTED], Options.parse("brute-force")),
                # But for its undercut, this one has a stored proof.
                assert_left_alone([STAR], Options.parse(time_limit=15, undercut=1)),
                # It may solve the unchanged network.
                assert_left_alone(vary(STAR, changes=[{"edge": 2, "cost": 2}]), OPTIONS),
            ]
            cluster.worker()
            for batch, profit in zip(batches, (10, 13, 15), strict=True):
                assert stackmst("retry", batch, "--wait").code == 0
                assert stackmst("results", batch, "-f", "json").json()[-1]["profit"] == profit
        assert stackmst("verify", 1).code == 0
    finally:
        worker.kill()
