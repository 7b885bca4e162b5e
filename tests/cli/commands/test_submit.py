"""The service's commands, as far as they need no worker."""

import json
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from stackmst.cli.following import Pace
from stackmst.core.generators.families import generate
from stackmst.db.batches import Progress
from stackmst.worker.service import Service
from support.cli import stackmst
from support.jobs import column, work_off
from support.samples import DECIMAL, STAR, TINY, saved


def line(cost):
    ends = {"source": "a", "target": "b"}
    return json.dumps({"edges": [ends | {"color": "red", "cost": cost}, ends | {"color": "blue"}]})


@pytest.fixture
def good(tmp_path):
    path = tmp_path / "good.jsonl"
    path.write_text(f"{line(1)}\n{line(2)}\n")
    return path


@pytest.fixture
def mixed(tmp_path, good):
    bad = tmp_path / "bad.jsonl"
    bad.write_text(f"{line(3)}\n{line(-1)}\n{line(4)}\n{{\n")
    return good, bad, tmp_path / "missing.csv"


def batches():
    return stackmst("status", "--format", "json").json()


def test_submit_prints_only_the_id_and_says_that_no_worker_runs(good):
    code, out, err = stackmst("submit", good, "--name", "first", "--tag", "a=b=c")
    assert (code, out) == (0, "1\n")
    assert "no worker is alive" in err
    status = stackmst("status", "first", "--format", "json")
    assert (status.json()["queued"], "no worker is alive" in status.err) == (2, True)
    with Service() as service:
        assert column(service, "SELECT value FROM tags WHERE key = 'a'") == ["b=c"] * 2


@pytest.mark.parametrize("command", ["submit", "run"])
def test_every_fault_is_listed_and_nothing_is_queued(command, mixed):
    code, out, err = stackmst(command, *mixed)
    assert (code, out, batches()) == (2, "", [])
    for fault in ("line 2", "line 4", "missing.csv", "would queue the 4 valid instances"):
        assert fault in err


def test_skip_invalid_queues_the_rest(mixed):
    code, _, err = stackmst("submit", *mixed, "--skip-invalid")
    assert (code, err.count("skipped: "), batches()[0]["jobs"]) == (0, 3, 4)
    assert stackmst("submit", mixed[2], "--skip-invalid").code == 2


def test_a_dry_run_only_checks(good, mixed, home):
    assert stackmst("submit", good, "--dry-run") == (0, "", "would queue 2 jobs\n")
    assert stackmst("submit", *mixed, "--dry-run").code == 2
    assert not home.exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--tag", "plain"], "KEY=VALUE"),
        (["--tag", "a=1", "--tag", "a=2"], "two values"),
        (["--tag", "a=" + "x" * 201], "at most 200"),
        (["--name", "12"], "another batch"),
        (["--name", "last"], "another batch"),
        (["--priority", 10**30], "priority"),
        (["--time-limit", 0], "time limit"),
        (["--total-time-limit", 0], "total time limit"),
        (["--total-time-limit", "inf"], "total time limit"),
        (["--owner", ""], "owner"),
    ],
)
def test_a_bad_flag_queues_nothing(good, flags, cause):
    code, _, err = stackmst("submit", good, *flags)
    assert (code, cause in err, batches()) == (2, True, [])


def test_the_exit_codes_of_wait(good):
    stackmst("submit", good)
    assert stackmst("wait", "last", "--timeout", 0).code == 3
    assert stackmst("wait", "nightly").code == 2
    stackmst("cancel", "--job", 1)
    with Service() as service:
        work_off(service)
        assert stackmst("wait", 1) == (1, "", "batch 1: 2 jobs: 1 optimal, 1 cancelled\n")
        stackmst("retry", 1)
        work_off(service)
    assert stackmst("wait", 1).code == 0


@pytest.mark.parametrize("command", ["cancel", "retry", "delete"])
def test_control_commands_act_only_on_what_exists(command, good):
    stackmst("submit", good)
    stackmst("submit", good)
    for target in ([], [3], ["--job", 1, "--job", 10**30], [1, "--job", 3]):
        assert stackmst(command, *target, stdin="y\n").code == 2
    assert [batch["queued"] for batch in batches()] == [2, 2]


def test_a_repeat_is_reused_and_says_so(good):
    stackmst("submit", good)
    with Service() as service:
        work_off(service)
    code, _, err = stackmst("submit", good, "--wait")
    assert (code, "reused 2 proved results" in err, "no worker" in err) == (0, True, False)


def test_retry_with_a_price_cap_takes_unbounded_jobs():
    stackmst("submit", "-", stdin='{"edges": [{"source": 1, "target": 2, "color": "blue"}]}')
    with Service() as service:
        work_off(service)
        assert "nothing to retry" in stackmst("retry", 1).err
        stackmst("retry", 1, "--max-price", 9)
        work_off(service)
        assert column(service, "SELECT revenue FROM results") == ["9"]


def test_delete_asks_first(good):
    stackmst("submit", good)
    refused = stackmst("delete", 1, stdin="n\n")
    assert (refused.code, ") and its 2 jobs" in refused.err) == (1, True)
    assert stackmst("delete", 1).code == 2
    assert stackmst("delete", "--job", 2, stdin="y\n").code == 0
    assert batches()[0]["jobs"] == 1
    assert stackmst("delete", 1, "--yes").code == 0
    assert batches() == []


def test_the_rate_leaves_out_the_wait_for_a_worker():
    idle = Progress(1, None, 1000, 1000, 0, 0, 0, 0, 0, 0, 0, 0, datetime.now(UTC))
    pace = Pace()
    assert pace.describe(idle, 0) == pace.describe(idle, 500) == "0/1,000, waiting"
    busy = replace(idle, queued=900, done=99, failed=1)
    assert pace.describe(busy, 510) == "100/1,000, 1 failed, 10 jobs/s, 1 min 30 s left"


def test_status_loads_no_solver_and_no_celery():
    command = [sys.executable, "-P", "-X", "importtime", "-m", "stackmst", "status"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "sqlalchemy" in loaded
    assert loaded.isdisjoint({"numba", "highspy", "celery", "numpy"})


def test_several_methods_give_a_job_each_and_a_failure_keeps_its_method(tmp_path):
    path = saved(tmp_path / "games.jsonl", STAR, generate("dense", size=12))
    flags = "--method", "sp, milp,sp", "--time-limit", "2m", "--gap-limit", "1%", "--seed", 5
    assert stackmst("submit", path, *flags, "--dry-run").err == "would queue 4 jobs\n"
    stackmst("submit", path, *flags)
    with Service() as service:
        work_off(service)
    records = stackmst("results", "--requested-method", "sp", "--format", "json").json()
    assert [(each["job"], each["state"]) for each in records] == [(1, "done"), (3, "failed")]
    table = stackmst("results", 1).out.splitlines()
    assert [row.split()[-1] for row in table] == ["requested_method", "sp", "milp", "sp", "milp"]
    options = records[1]["options"]
    assert (options["time_limit"], str(options["gap_limit"]), options["seed"]) == (120, "0.01", 5)
    stackmst("retry", 1, "--failed", "--method", "milp", "--time-limit", "1h", "--gap-limit", 0)
    record = stackmst("show", 3, "--format", "json").json()
    assert (record["requested_method"], record["options"]["time_limit"]) == ("milp", 3600)
    assert "gap_limit" not in record["options"]


def test_jobs_start_from_a_file_of_prices(tmp_path):
    prices = tmp_path / "prices.json"
    stackmst("solve", saved(tmp_path / "star.json", STAR), "--output", prices)
    path = saved(tmp_path / "games.jsonl", TINY, STAR)
    submitted = stackmst("submit", path, "--method", "single-price", "--start", prices)
    assert "has no prices for tiny" in submitted.err
    record = stackmst("show", 2, "--format", "json").json()
    assert (record["best_revenue"], record["best_bound"]) == (16, None)
    with Service() as service:
        work_off(service)
        assert column(service, "SELECT revenue FROM results WHERE job_id = 2") == ["16"]

    others = saved(tmp_path / "others.jsonl", TINY, DECIMAL)
    refused = stackmst("submit", others, "--start", prices)
    assert (refused.code, "for other instances" in refused.err, len(batches())) == (2, True, 1)
