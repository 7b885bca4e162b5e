"""Owners and their turns, priorities, the total time limit, and deleting by age."""

import time
from datetime import timedelta

import pytest
from sqlalchemy import update

from stackmst import Client
from stackmst.core.generators.families import generate
from stackmst.core.options import Method, Options
from stackmst.core.scenarios.study import vary
from stackmst.db.database import now
from stackmst.db.models import Base, Batch, Chunk, Job, Worker
from stackmst.db.queue import chunks, deletion, turns, workers
from support.cli import stackmst
from support.cluster import endless_game, small_games
from support.jobs import OPTIONS, answers, claim, column, lose, settle, work_off
from support.samples import STAR, saved


@pytest.fixture
def queue(service, monkeypatch):
    """Store batches in which each job is a chunk, as a long one is."""
    monkeypatch.setattr(chunks, "MOST_EDGES", 0)

    def store(owner, jobs, **terms):
        return service.store(small_games(jobs), OPTIONS, owner=owner, force=True, **terms)

    return store


def one_by_one(service, count):
    served = []
    for _ in range(count):
        claimed = claim(service)
        settle(service, claimed, answers(claimed))
        served.append(claimed.batch)
    return served


def write(service, statement):
    with service.database.write() as connection:
        connection.execute(statement)


def shift(service, model, seconds, *names, where=True):
    """Move times into the past."""
    with service.database.write() as connection:
        past = now(connection) - timedelta(seconds=seconds)
        connection.execute(update(model).where(where).values(dict.fromkeys(names, past)))


@pytest.mark.parametrize("owner", ["ann", "bob"])
def test_a_tiny_batch_waits_for_one_long_job_at_most(service, queue, owner):
    queue("ann", 10)
    running = claim(service)
    tiny = queue(owner, 1)
    settle(service, running, answers(running))
    assert claim(service).batch == tiny


def test_owners_take_turns_and_so_do_one_owners_batches(service, queue):
    for owner, jobs in ("bob", 3), ("bob", 2), ("bob", 1), ("ann", 4):
        queue(owner, jobs)
    urgent, idle = queue("cy", 2, priority=1), queue("dee", 1, priority=-1)
    assert one_by_one(service, 13) == [urgent, urgent, 1, 4, 2, 4, 3, 4, 1, 4, 2, 1, idle]
    assert column(service, "SELECT in_line_since FROM batches") == [None] * 6


def test_long_jobs_do_not_collect_all_the_slots(service, queue):
    long, short = queue("ann", 9), queue("bob", 9)
    assert [claim(service).batch for _ in range(3)] == [long, short, long]
    assert one_by_one(service, 5) == [short] * 5


def test_a_stream_of_new_batches_starves_no_older_one(service, queue):
    old, served = queue("ann", 5), []
    for _ in range(5):
        queue("ann", 1)
        served += one_by_one(service, 1)
    assert served.count(old) >= 2


def test_a_study_that_waits_for_its_base_holds_up_nobody(service, queue):
    study = service.store(vary(STAR, drop_each="blue"), OPTIONS, owner="ann")
    base, other = claim(service), queue("bob", 4)
    assert [claim(service).batch for _ in range(2)] == [other, other]
    settle(service, base, answers(base))
    assert [claim(service).batch for _ in range(2)] == [study, study]


def test_a_batch_leaves_the_line_and_a_retry_brings_it_back(service, queue):
    queue("ann", 3), queue("bob", 2)
    service.cancel(2)
    with service.database.write() as connection:
        turns.dismiss_finished(connection)
    assert column(service, "SELECT id FROM batches WHERE in_line_since IS NOT NULL") == [1]
    service.retry(2)
    assert one_by_one(service, 3) == [1, 2, 1]
    write(service, update(Batch).values(in_line_since=None))  # which must lose nothing
    assert (one_by_one(service, 2), claim(service)) == ([1, 2], None)


def test_a_new_priority_holds_for_waiting_and_returning_jobs(service, queue):
    queue("ann", 2, name="first"), queue("bob", 2)
    running = claim(service)
    said = stackmst("priority", "first", -1)
    assert said == (0, "", "batch 1 (first, owner ann) now has priority -1\n")
    lose(service, running)
    assert one_by_one(service, 1) == [2]
    with Client() as client:
        client.priority(1, 3)
        assert client.status(1)["priority"] == 3
    assert one_by_one(service, 3) == [1, 1, 2]
    assert "it is finished" in stackmst("priority", 1, 0).err
    for arguments in [3, 1], [1, 10**9], [1, "--high"], [1]:
        assert stackmst("priority", *arguments).code == 2


@pytest.fixture
def nightly(tmp_path, monkeypatch):
    """Ann's batch 1 and Bob's batch 2 have one name. The commands are then Ann's."""
    path = saved(tmp_path / "star.json", STAR)
    monkeypatch.setenv("STACKMST_OWNER", "ann")
    stackmst("submit", path, "--name", "nightly")
    stackmst("submit", path, "--name", "nightly", "--owner", "bob")
    return path


@pytest.mark.parametrize("name", ["nightly", "last"])
def test_a_name_does_not_reach_past_ones_own_batch(nightly, name):
    before = stackmst("status", "--format", "json").json()
    assert [batch["owner"] for batch in before] == ["ann", "bob"]
    changes = ["cancel", name], ["retry", name], ["delete", name, "-y"], ["priority", name, 1]
    for command in *changes, ["run", "--resume", name]:
        code, _, err = stackmst(*command)
        assert code == 2
        assert (
            "batch 2 (nightly, owner bob), which is newer than batch 1 (nightly, owner ann)" in err
        )
    assert stackmst("status", "--format", "json").json() == before


def test_a_change_names_its_batch_and_an_id_reaches_any(nightly, monkeypatch, caplog):
    assert stackmst("status", "nightly", "--format", "json").json()["batch"] == 2
    assert "newer than batch 1" in caplog.text
    assert stackmst("cancel", 2).err == "cancelled 1 job of batch 2 (nightly, owner bob)\n"
    monkeypatch.setenv("STACKMST_OWNER", "bob")
    assert "queued 1 job again in batch 2 (nightly, owner bob)" in stackmst("retry", "nightly").err
    monkeypatch.setenv("STACKMST_OWNER", "operator")
    assert stackmst("cancel", "nightly").code == 2
    assert "batch 1 (nightly, owner ann)" in stackmst("delete", "--job", 1, "-y").err
    assert stackmst("cancel", "nightly").err.startswith("cancelled 1 job of batch 2")


def test_the_owner_is_the_login_name_by_default(tmp_path, monkeypatch):
    monkeypatch.setenv("LOGNAME", "cy")
    stackmst("submit", saved(tmp_path / "star.json", STAR))
    assert stackmst("results", "--columns", "owner", "-f", "json").json() == [{"owner": "cy"}]


def test_stopped_and_lost_attempts_use_up_the_total_time(service):
    service.store([endless_game()], Options.parse(time_limit="1h"), total_time_limit="100s")

    def spent():
        return column(service, "SELECT spent_seconds FROM jobs")[0]

    for stop, seconds in (settle, 40), (lose, 30):
        claimed, before = claim(service), spent()
        shift(service, Job, seconds, "started_at")
        stop(service, claimed), stop(service, claimed)  # as after a commit whose reply was lost
        assert seconds <= spent() - before < 2 * seconds
    claimed = claim(service, (profile := workers.Profile.new(1, 1)).name)
    with service.database.write() as connection:
        workers.beat(connection, profile, [], 30)
    shift(service, Job, 3600, "started_at")
    shift(service, Worker, 3500, "heartbeat_at")
    shift(service, Chunk, 3470, "expires_at")
    before = spent()
    lose(service, claimed)
    assert 100 <= spent() - before < 130  # and not the hour until it was noticed

    work_off(service)
    record = stackmst("show", 1, "--format", "json").json()
    assert record["note"] == "the total time limit of 100 s was reached"
    assert (record["status"], stackmst("verify", 1).code) == ("feasible", 0)
    stackmst("retry", 1)
    assert (spent(), column(service, "SELECT total_time_limit FROM jobs")) == (0, [100])
    stackmst("cancel", 1), stackmst("retry", 1, "--total-time-limit", 0)
    assert column(service, "SELECT total_time_limit FROM jobs") == [None]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_every_method_ends_with_an_answer_when_no_time_is_left(service):
    game = generate("series-parallel", size=300)
    service.store([game], [Options.parse(method) for method in Method], total_time_limit=1)
    write(service, update(Job).values(spent_seconds=2))
    work_off(service)
    assert column(service, "SELECT error FROM jobs") == [None] * len(Method)
    assert stackmst("verify", 1).code == 0


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_method_that_is_too_slow_for_the_rest_of_the_total_time_leaves_an_answer(service):
    game = generate("2-tree", size=2000)
    service.store([game], Options.parse("sp-paper", 10))
    service.store([game], Options.parse("sp-paper", 10**9), total_time_limit=10)
    work_off(service)
    refusal, no_error = column(service, "SELECT error FROM jobs ORDER BY id")
    assert ("too many for the time limit" in refusal, no_error) == (True, None)
    assert stackmst("verify", 2).code == 0


def test_only_batches_that_finished_long_ago_are_deleted(service, monkeypatch):
    monkeypatch.setattr(deletion, "_STEP_JOBS", 2)
    study = service.store(vary(STAR, drop_each="blue"), OPTIONS, name="study", owner="ann")
    plain, late = (service.store(small_games(5), OPTIONS, owner="bob") for _ in range(2))
    work_off(service)
    waiting = service.store(small_games(1, 9), OPTIONS)
    shift(service, Batch, 40 * 86_400, "submitted_at")
    shift(service, Job, 40 * 86_400, "submitted_at", "queued_at")
    shift(service, Job, 35 * 86_400, "finished_at", where=Job.id < 14)

    def batches():
        return column(service, "SELECT id FROM batches ORDER BY id")

    listed = stackmst("delete", "--older-than", "30d", "--dry-run", "--format", "json")
    assert [(row["batch"], row["jobs"]) for row in listed.json()] == [(study, 4), (plain, 5)]
    assert listed.err == "would delete 2 batches with 9 jobs\n"
    assert stackmst("delete", "--older-than", "30d", stdin="n\n").code == 1
    assert "nothing to delete" in stackmst("delete", "--older-than", "36d", "--yes").err
    for arguments in [1, "--older-than", "1d"], [1, "--owner", "ann"]:
        assert stackmst("delete", *arguments, "--yes").code == 2
    assert (stackmst("delete", 1, "--dry-run").code, len(batches())) == (0, 4)

    said = stackmst("delete", "--older-than", "30d", "--owner", "ann", "--yes").err
    assert said.startswith("deleted batch 1 (study, owner ann) and its 4 jobs\n")
    assert stackmst("delete", "--older-than", "30d", "--yes").code == 0
    assert (batches(), stackmst("verify", late).code) == ([late, waiting], 0)
    work_off(service)
    stackmst("delete", "--older-than", 0, "--yes")
    for table in Base.metadata.tables.keys() - {"identity"}:
        assert column(service, f"SELECT count(*) FROM {table}") == [0], table


def test_others_write_between_the_steps_and_a_retry_keeps_the_rest(service, monkeypatch):
    service.store(small_games(5), OPTIONS)
    service.cancel(1)
    with service.database.read() as connection:
        (old,) = deletion.old_batches(connection, 0, None)
    with monkeypatch.context() as patch:
        patch.setattr(deletion, "_STEP_JOBS", 2)
        patch.setattr(time, "sleep", lambda _: service.retry(1))
        assert deletion.delete_in_steps(service.database, old) == 2
    work_off(service)
    assert deletion.delete_in_steps(service.database, old) == 0
    assert (column(service, "SELECT size FROM batches"), service.progress(1).done) == ([3], 3)
