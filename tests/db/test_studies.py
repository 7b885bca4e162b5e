"""A study in the database: how it is stored, in what order it is solved, and how it is ranked."""

from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from stackmst import Client, solve
from stackmst.core.errors import VerificationError
from stackmst.core.generators.families import generate
from stackmst.core.options import Options
from stackmst.core.scenarios.study import vary
from stackmst.core.solution import named_price_entries
from stackmst.db.encoding import entries
from stackmst.db.encoding.content import encode
from stackmst.db.models import Base
from stackmst.db.queue import outcomes, studies
from support.cli import stackmst
from support.games import with_operating_costs
from support.jobs import OPTIONS, answers, claim, column, lose, reconcile, settle, work_off
from support.samples import STAR, TINY, saved, solved_batch
from support.studies import faults_of_ranking, random_study

GRID = generate("grid", size=30, seed=1)
WEAK = Options.parse("single-price")


@pytest.fixture
def client(service):
    with Client() as opened:
        yield opened


def by_job(rows):
    return sorted(rows, key=lambda row: row["job"])


def sold(record):
    return {entry["edge"]: entry["price"] for entry in record["prices"]}


def finish_with(service, claimed, *solutions):
    """Store these answers in place of the jobs' own."""
    moment = claimed.moment
    pairs = zip(claimed.jobs, solutions, strict=True)
    settle(service, claimed, [outcomes.success(job.id, moment, moment, s) for job, s in pairs])


@pytest.mark.parametrize("has_costs", [False, True])
def test_every_scenario_comes_back_whole_from_its_patches(service, client, has_costs, monkeypatch):
    monkeypatch.setattr(entries, "_SLICE_ENTRIES", 7)
    network = replace(
        with_operating_costs(GRID, 1) if has_costs else GRID,
        labels=[(vertex, "é\x00") if has_costs else f"v{vertex}" for vertex in GRID.labels],
        coordinates=np.linspace(0.1, 9, 2 * GRID.vertex_count).reshape(-1, 2),
        edge_ids=[f"e{edge}" for edge in range(GRID.edge_count)],
        edge_paths=[[[0.1, edge / 4], [2.5, 3.0]] for edge in range(GRID.edge_count)],
    )
    study = random_study(network, 3, 30)
    solved_batch(service, study)
    assert column(service, "SELECT count(base_id) FROM instances")[0] > 15
    assert column(service, "SELECT count(changes) FROM results")[0] > 15
    assert column(service, "SELECT DISTINCT job_id FROM edge_ids") == [1]
    for job, game in enumerate(study, 1):
        stored, record = client.instance(job), client.job(job)
        assert (encode(stored), stored.edge_ids) == (encode(game), list(game.edge_ids))
        expected = named_price_entries(game, sold(record))
        for name in "edge", "id", "price", *["operating_cost"] * has_costs:
            listed = [entry[name] for entry in record["prices"]]
            assert listed == [entry[name] for entry in expected]
            view = "edge_id" if name == "id" else name
            query = f"SELECT {view} FROM prices WHERE job_id = {job} ORDER BY edge"
            read = column(service, query)
            assert [Decimal(str(x)) if isinstance(x, float) else x for x in read] == listed
    assert stackmst("verify", 1).code == 0
    rows = by_job(client.rank(1))
    assert list(faults_of_ranking(study, rows, sold(client.job(1)))) == []


@pytest.mark.parametrize("color", ["blue", "red"])
def test_the_room_for_a_scenario_does_not_grow_with_the_network(service, color):
    sizes = []
    for size in 20, 200:
        study = list(vary(generate("ladder", size=size), drop_each=color))[:11]
        batch = solved_batch(service, study)
        texts = "length(content) + length(prices) + length(tree) + length(changes)"
        joined = (
            "jobs JOIN instances ON instances.id = instance_id JOIN results ON job_id = jobs.id"
        )
        sizes += column(service, f"SELECT sum({texts}) FROM {joined} WHERE batch_id = {batch}")
    assert 0 < sizes[1] < 2 * sizes[0]
    assert column(service, "SELECT count(changes) FROM results WHERE job_id > 12") == [10]
    assert bool(service.progress(2).unbounded) == (color == "red")


@pytest.mark.parametrize("end", ["done", "failed", "cancelled", "deleted"])
def test_scenarios_wait_until_the_unchanged_network_ends_in_any_way(service, client, end):
    client.submit(vary(STAR, drop_each="blue"))
    lose(service, claim(service))
    base = claim(service)
    assert ([job.id for job in base.jobs], claim(service)) == ([1], None)
    if end == "done":
        settle(service, base, answers(base))
    elif end == "failed":
        settle(service, base, [outcomes.failure(1, base.moment, base.moment, "no")])
    else:
        (client.cancel if end == "cancelled" else client.delete)(jobs=[1])
    scenarios = claim(service)
    assert [bool(job.guidance and job.guidance.unchanged.answer) for job in scenarios.jobs] == [
        end == "done"
    ] * 3
    settle(service, scenarios, answers(scenarios))
    assert [client.job(job)["revenue"] for job in (2, 3, 4)] == [6, 13, 13]
    assert [entry["id"] for entry in client.job(2)["prices"]] == [4, 5]


def test_a_retry_waits_again_and_keeps_patched_answers(service, client):
    client.submit(vary(GRID, drop_each="blue"), method="single-price")
    work_off(service)
    before = list(client.results(columns="prices,witness,tree"))
    assert client.retry(1, method="auto") == len(before)
    assert column(service, "SELECT count(changes) FROM checkpoints")[0] > len(before) / 2
    assert [
        {name: row["best"][name] for name in before[0]} for row in client.results(columns="best")
    ] == before
    base = claim(service)
    assert (len(base.jobs), claim(service)) == (1, None)
    settle(service, base, answers(base))
    work_off(service)
    assert client.status(1)["optimal"] == len(before)
    assert max(row["change"] for row in client.rank(1)) == 0


def test_deleting_leaves_nothing_and_harms_no_other_batch(service, client):
    study = list(vary(GRID, drop_each="blue"))
    solved_batch(service, study)
    alone = replace(study[2], metadata={}, edge_ids=None)
    assert service.count_reused(solved_batch(service, [alone])) == 1
    deeper = list(vary(study[3], drop_each="blue"))
    solved_batch(service, deeper)
    client.delete(1)
    assert encode(client.instance(len(study) + 1)) == encode(alone)
    assert encode(client.instance(len(study) + 3)) == encode(deeper[1])
    assert (stackmst("verify", 2).code, stackmst("verify", 3).code) == (0, 0)
    client.delete(3)
    client.delete(2)
    for table in Base.metadata.tables.keys() - {"identity"}:
        assert column(service, f"SELECT count(*) FROM {table}") == [0], table


def test_methods_and_seeds_never_share_answers(service, client, monkeypatch):
    monkeypatch.setattr(entries, "_SLICE_ENTRIES", 8)
    study = list(vary(TINY, drop_each="blue"))
    client.submit(study, method="auto,single-price", seed="1,2")
    work_off(service)
    same = "own.options = base.options AND base.name = 'tiny'"
    joined = "scenarios JOIN jobs own ON own.id = job_id JOIN jobs base ON base.id = base_job_id"
    assert column(service, f"SELECT count(*) FROM {joined} WHERE {same}") == [12]
    weak = client.results(requested_method="single-price", columns="revenue")
    assert [row["revenue"] for row in weak][::2] == [
        solve(s, "single-price").revenue for s in study
    ]
    bases = {(row["base_job"], row["requested_method"], row["seed"]) for row in client.rank(1)}
    assert bases == {(1, "auto", 1), (2, "single-price", 1), (3, "auto", 2), (4, "single-price", 2)}


def lucky_study(service):
    """The unchanged network and one scenario get poor answers, and another scenario a good one."""
    changes = [{"action": "remove", "edge": 4}, {"action": "remove", "edge": 5}]
    base, lucky, other = vary(replace(STAR, edge_ids=list("abcdef")), changes=changes)
    service.store([base, lucky, other], WEAK, force=True)
    finish_with(service, claim(service), solve(base, "single-price"))
    poor = replace(solve(other, "single-price"), upper_bound=20)
    finish_with(service, claim(service), solve(lucky), poor)


def test_what_a_scenario_finds_is_ranked_and_then_stored_for_the_others(service, client):
    lucky_study(service)
    names = "base_profit", "profit", "change", "least_change", "most_change", "at_base_prices"
    figures = [[13, 13, 0, -3, 0, 13], [13, 10, -3, -3, 0, 10]]
    assert [[row[name] for name in names] for row in by_job(client.rank(1))] == figures
    with pytest.raises(TimeoutError):
        client.wait(1, timeout=0.1)

    lose(service, claim(service))
    reconcile(service, claim(service))
    assert client.wait(1)["done"] == 3
    stored = [(row["revenue"], row["upper_bound"]) for row in client.results(1)]
    assert stored == [(13, 16), (13, 13), (10, 16)]
    assert client.job(1)["trace"][-1][1:] == [13, 16]
    assert [[row[name] for name in names] for row in by_job(client.rank(1))] == figures
    assert stackmst("verify", 1).code == 0


def test_reconciling_leaves_a_retried_job_alone_and_ends_with_its_batch(service, client):
    lucky_study(service)
    claimed = claim(service)
    client.retry(jobs=[1], max_price=1)
    reconcile(service, claimed)
    work_off(service)
    assert [row["revenue"] for row in client.results(1)] == [3, 13, 10]
    assert "maximum price or undercut" in client.rank(1)[0]["note"]

    lucky_study(service)
    client.cancel(2)
    assert column(service, "SELECT id FROM chunks") == []


def test_a_job_that_is_deleted_in_mid_reconciling_makes_it_begin_again(
    service, client, monkeypatch
):
    lucky_study(service)
    deleted, improve = [], studies.improve

    def delete_then_improve(connection, *arguments):
        deleted.append(connection.exec_driver_sql("DELETE FROM jobs WHERE id = 3").rowcount)
        return improve(connection, *arguments)

    monkeypatch.setattr(studies, "improve", delete_then_improve)
    reconcile(service, claim(service))
    assert (deleted, column(service, "SELECT reconciles FROM chunks")) == ([1], [1])
    work_off(service)
    assert "for the ranking: stackmst rank 1" in stackmst("wait", 1).err


def test_a_job_that_is_not_done_is_ranked_by_its_best_answer(service, client):
    client.submit(vary(STAR, changes=[{"edge": 0, "cost": 20}]), method="single-price")
    work_off(service)
    for state in "queued", "cancelled":
        (client.retry if state == "queued" else client.cancel)(1)
        (row,) = client.rank(1)
        assert (row["rank"], row["status"], row["revenue"], row["change"]) == (1, state, 20, 10)


def test_a_wrong_bound_of_the_unchanged_network_fails_a_scenario_only_once(service, client):
    base, scenario = vary(STAR, changes=[{"edge": 0, "cost": 9}])
    service.store([base, scenario], OPTIONS)
    finish_with(service, claim(service), replace(solve(base, "single-price"), upper_bound=10))
    claimed = claim(service)
    assert claimed.jobs[0].guidance.unchanged.answer.upper_bound == 10
    settle(service, claimed, [outcomes.failure(2, claimed.moment, claimed.moment, "beaten")])
    client.retry(jobs=[2])
    work_off(service)
    assert client.job(2)["revenue"] == 15
    with pytest.raises(VerificationError, match="jobs 1 and 2 contradict each other"):
        client.rank(1)


def test_a_note_names_the_unbounded_edge_as_the_unchanged_network_does(service, client):
    client.submit(vary(STAR, drop_each="red"))
    work_off(service)
    for row, edge in zip(by_job(client.rank(1)), (3, 4, 5), strict=True):
        assert f"blue edge {edge} (" in row["note"]
        assert client.job(row["job"])["unbounded_edge"] == edge - 1
        assert row["at_base_prices"] == 16


@pytest.mark.parametrize("is_named", [True, False])
def test_a_start_for_the_unchanged_network_seeds_its_scenarios(service, client, tmp_path, is_named):
    best, path = solve(GRID), tmp_path / "prices.csv"
    rows = (f"{GRID.name}," * is_named + f"{edge},{best.prices[edge]}\n" for edge in best.witness)
    path.write_text("name," * is_named + "edge,price\n" + "".join(rows))
    network = saved(tmp_path / "grid.json", GRID)
    flags = "--drop-each", "blue", "--start", path, "--method", "single-price"
    code, _, err = stackmst("submit", network, *flags)
    assert (code, "no prices" in err) == (0, False)
    client.submit(vary(GRID, drop_each="blue"), start=best.to_dict())
    expected = [best.revenue, *(best.revenue - (price or 0) for price in best.prices.values())]
    for batch in 1, 2:
        assert [row["best_revenue"] for row in client.results(batch)] == expected
    assert column(service, "SELECT count(changes) FROM checkpoints") == [2 * GRID.blue_count]
    work_off(service)
    assert all(
        row["revenue"] >= least for row, least in zip(client.results(1), expected, strict=True)
    )


def test_a_file_of_vary_is_stored_as_the_shorter_way_stores_it(service, tmp_path):
    (table := tmp_path / "plans.csv").write_text("action,source,target,color\nadd,0,far,blue\n")
    network, flags = saved(tmp_path / "grid.json", GRID), ("--drop-each", "red", "--changes", table)
    stackmst("vary", network, *flags, "-o", tmp_path / "study.jsonl")
    assert stackmst("submit", tmp_path / "study.jsonl").code == 0
    assert stackmst("submit", network, *flags).code == 0
    for name in "instance_id", "name":
        query = f"SELECT {name} FROM jobs WHERE batch_id = {{}} ORDER BY id"
        assert column(service, query.format(1)) == column(service, query.format(2))
    assert column(service, "SELECT count(*) FROM instances WHERE base_id IS NULL") == [1]
    assert column(service, "SELECT job_id FROM scenarios WHERE new_ids IS NULL") == []
