"""``stackmst run`` and the embedded broker, from start to stop."""

import json
import re
import signal
import stat
from pathlib import Path

import psutil
import pytest

from stackmst.core.formats.writing import write_instances
from stackmst.db.errors import UnavailableError
from stackmst.worker.embedded import EmbeddedBroker
from support.cli import stackmst
from support.cluster import STACKMST, endless_game, small_games, still_running
from support.jobs import OPTIONS
from support.servers import until

EXAMPLES = Path(__file__).parents[2] / "examples"


def serving(home):
    """Return the embedded broker's processes."""
    processes = psutil.process_iter(["cwd"])
    return still_running(each for each in processes if each.info["cwd"] == str(home / "broker"))


def start_endless_run(laptop, folder):
    path = folder / "endless.jsonl"
    write_instances([*small_games(3), endless_game()], path)
    run = laptop.start(*STACKMST, "run", path, "--time-limit", 3600, "--concurrency", 1)
    until(lambda: laptop.query("SELECT job_id FROM checkpoints WHERE job_id = 4"))
    started = run.descendants()
    assert started
    return run, started


def test_two_runs_at_once_each_finish_their_own_batch(laptop, home):
    untouched = laptop.service.store(small_games(2), OPTIONS)
    command = *STACKMST, "run", EXAMPLES, "--force", "--format", "json", "--concurrency", 1
    for run in [laptop.start(*command) for _ in range(2)]:
        assert run.finish() == 0, run.err
        records = {record["name"]: record for record in json.loads("".join(run.out))}
        assert records["tiny"]["revenue"] == 7
        laptop.finish(records["tiny"]["batch"], done=len(records))
    assert laptop.service.progress(untouched).queued == 2
    assert laptop.query("SELECT name FROM workers") == []
    assert not serving(home)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_leaves_no_process_and_says_how_to_resume(laptop, tmp_path, number):
    run, started = start_endless_run(laptop, tmp_path)
    run.signal_group(number)
    assert run.finish() == 128 + number
    assert not still_running(started)
    kept = stackmst("show", 4, "--format", "json").json()["best_revenue"]
    assert f"keeps a revenue of {kept}" in run.err[-2].replace(",", "")
    assert run.err[-1] == "stopped; to finish the batch: stackmst run --resume 1\n"
    assert laptop.query("SELECT state, attempts FROM jobs WHERE id = 4") == [("queued", 0)]

    stackmst("cancel", 1)
    stackmst("retry", 1, "--method", "single-price")
    resumed = laptop.start(*STACKMST, "run", "--resume", 1, "--format", "jsonl")
    assert resumed.finish() == 0
    assert [json.loads(line)["status"] for line in resumed.out] == ["optimal"] * 3 + ["feasible"]
    assert json.loads(resumed.out[-1])["revenue"] >= kept


def test_a_long_job_gets_an_occasional_line(laptop, tmp_path):
    run, _ = start_endless_run(laptop, tmp_path)
    until(lambda: any(re.search(r"revenue \d.*, bound \d.*, gap", line) for line in run.err))
    run.signal_group(signal.SIGTERM)
    assert (run.finish(), run.out) == (143, [])


def test_sigkill_leaves_no_process_either(laptop, tmp_path):
    run, started = start_endless_run(laptop, tmp_path)
    run.kill()
    until(lambda: not still_running(started))
    assert laptop.query("SELECT state, attempts FROM jobs WHERE id = 4") == [("queued", 0)]


def test_run_says_why_it_is_held_up_and_that_its_worker_died(valkey, laptop, tmp_path):
    run, started = start_endless_run(laptop, tmp_path)
    valkey.stop()
    until(lambda: any(line.startswith("note: cannot use the broker") for line in run.err))
    started[0].kill()
    assert run.finish() == 1
    assert "--resume 1" in run.err[-2]
    assert run.err[-1] == "error: the worker ended with signal 9\n"


def test_a_worker_brings_back_the_embedded_broker(laptop, home):
    worker = laptop.worker()
    worker.await_event("ready")
    killed = serving(home)
    for process in killed:
        process.kill()
    laptop.finish(laptop.submit(small_games(3)), done=3)
    assert (len(killed), still_running(killed)) == (2, [])
    worker.signal_group(signal.SIGINT)
    assert worker.finish() == 0
    assert not serving(home)


@pytest.mark.parametrize("name", ["h", "a b?#%é", "long" * 50])
def test_the_broker_is_private_and_lives_until_its_last_user_leaves(name, tmp_path):
    home = tmp_path / name
    first = EmbeddedBroker(home).__enter__()
    with EmbeddedBroker(home) as second:
        first.__exit__()
        assert second.answers()
        socket = Path(second.url.removeprefix("redis+socket://"))
        assert stat.S_IMODE(socket.parent.stat().st_mode) == 0o700
        guardian, server = serving(home)
        assert guardian.net_connections("inet") == server.net_connections("inet") == []
    assert not serving(home)
    assert not socket.exists()


def test_a_broken_server_on_the_path_gives_way_to_the_wheels(home, tmp_path, monkeypatch):
    (broken := tmp_path / "redis-server").write_text(f"#!/bin/sh\n: > {tmp_path}/tried\nexit 1\n")
    broken.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with EmbeddedBroker(home) as broker:
        assert broker.answers()
    assert (tmp_path / "tried").exists()


def test_a_broker_folder_that_others_may_enter_is_refused(home):
    (home / "broker").mkdir(parents=True)
    (home / "broker").chmod(0o777)
    with pytest.raises(UnavailableError, match="not yours alone"), EmbeddedBroker(home):
        pass
