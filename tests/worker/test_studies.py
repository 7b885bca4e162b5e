"""A study across real workers, and their faults."""

import os
import signal
from dataclasses import replace

import pytest

from stackmst import Client
from stackmst.core.generators.families import generate
from stackmst.core.options import Options
from stackmst.core.scenarios.study import vary
from support.cli import stackmst
from support.cluster import Gate
from support.games import with_operating_costs
from support.servers import until
from support.studies import faults_of_ranking, random_study

pytestmark = pytest.mark.slow


def test_workers_and_processes_die_in_mid_study(cluster, tmp_path):
    study = random_study(with_operating_costs(generate("grid", size=30), 1), 1, 40)
    first, later = Gate(tmp_path, "first"), Gate(tmp_path, "later")
    study[0] = replace(study[0], metadata=study[0].metadata | first.game.metadata)
    # Only a scenario that needs a search comes to its gate.
    for at in range(20, 30):
        study[at] = replace(study[at], metadata=study[at].metadata | later.game.metadata)
    batch = cluster.submit(study)
    doomed = cluster.worker(2)
    first.await_start()
    assert cluster.service.progress(batch).queued == 40
    doomed.kill()
    for _ in range(2):
        cluster.worker()
    first.await_start(2)
    first.open()
    os.kill(later.await_start(), signal.SIGKILL)
    later.open()
    cluster.finish(batch, done=41)
    assert cluster.query("SELECT outcome FROM attempts WHERE job_id = 1 ORDER BY number") == [
        ("lost",),
        ("done",),
    ]
    assert until(lambda: sum(len(each.events("requeued")) for each in cluster.processes) >= 2)
    from_nothing = "JOIN results ON job_id = id WHERE NOT from_checkpoint AND reused_from IS NULL"
    assert cluster.query(f"SELECT id FROM jobs {from_nothing}") == [(1,)]
    with Client() as client:
        rows = sorted(client.rank(batch), key=lambda row: row["job"])
    assert list(faults_of_ranking(study, rows)) == []


def test_with_little_time_no_lost_link_gains(cluster):
    study = list(vary(generate("planar", size=300, blue_share=0), drop_each="blue"))[:21]
    batch = cluster.submit(study, Options.parse("local-search", time_limit=0.02))
    workers = [cluster.worker(2) for _ in range(2)]
    assert cluster.service.wait(batch, timeout=60).feasible == 21
    assert until(lambda: any(each.events("reconciled") for each in workers))
    with Client() as client:
        base, *others = (row["revenue"] for row in client.results(batch))
        rows = sorted(client.rank(batch), key=lambda row: row["job"])
    assert [row["change"] for row in rows] == [revenue - base for revenue in others]
    assert all(row["at_base_prices"] <= row["revenue"] <= base for row in rows)
    assert {row["most_change"] for row in rows} == {0}
    assert stackmst("verify", batch).code == 0
