"""Operating costs and undercuts, from the stored instance to the queries."""

from decimal import Decimal

from stackmst import Client, solve
from stackmst.core.options import Options
from stackmst.db.batches import any_operating_costs
from stackmst.db.encoding.answers import StoredAnswer
from stackmst.db.encoding.content import encode
from stackmst.db.queries.comparison import Side, paired_jobs
from stackmst.db.queries.filters import Filters
from stackmst.db.queries.statistics import group_statistics
from stackmst.db.queue import checkpoints
from support.cli import stackmst
from support.jobs import claim, column, work_off
from support.samples import STAR, TINY, saved, solved_batch

COSTED = STAR.with_operating_costs([8, 4, "0.5"])
"""Its best profit is 4.5 from a revenue of 13. Selling all gives 3.5 from 16."""
SURE = {"method": "brute-force"}
ALL_SOLD = {3: 10, 4: 3, 5: 3}


def figures(client, names, **query):
    return [tuple(row.values()) for row in client.results(columns=names, **query)]


def test_a_record_has_what_solve_prints(service):
    with Client() as client:
        client.submit(COSTED, undercut="10%", **SURE)
        assert figures(client, "objective,undercut,profit") == [("profit", "10%", None)]
        work_off(service)
        record, expected = client.job(1), solve(COSTED, undercut="10%", **SURE).to_dict()
        assert client.instance(1).operating_costs == COSTED.operating_costs
    assert (record["revenue"], record["profit"]) == (Decimal("11.7"), Decimal("3.2"))
    for name in expected.keys() - {"timings", "trace"}:
        assert record[name] == expected[name], name
    assert list(record)[-4:] == ["profit", "best_profit", "objective", "undercut"]
    assert column(service, "SELECT profit FROM jobs") == [3.2]


def test_a_proof_is_reused_for_its_own_game_alone(service):
    assert encode(STAR.with_operating_costs([0, 0, 0])) == encode(STAR)
    games = (STAR, None), (COSTED, None), (STAR, 1), (STAR, "1%"), (COSTED, 1)
    for reused in 0, 1:
        for game, undercut in games:
            assert (
                service.count_reused(solved_batch(service, [game], undercut=undercut, **SURE))
                == reused
            )
    assert column(service, "SELECT profit FROM jobs ORDER BY id") == [16, 4.5, 13, 15.84, 2.5] * 2


def test_filters_sorting_and_comparisons_go_by_profit(service):
    solved_batch(service, [TINY])
    solved_batch(service, [COSTED], **SURE)
    with Client() as client:
        client.submit(COSTED, start={3: 9}, force=True)
        assert figures(client, "job", sort="-revenue") == [(2,), (1,), (3,)]
        assert figures(client, "job", sort="-profit", limit=5) == [(1,), (2,), (3,)]
        assert figures(client, "best_profit", sort="best_profit") == [(1,), (4.5,), (7,)]
        assert figures(client, "job", profit="..7") == [(1,), (2,)]
    assert [row["job"] for row in stackmst("results", "--profit", 4.5, "-f", "json").json()] == [2]
    with service.database.read() as connection:
        (pair,) = paired_jobs(connection, Side(job=1), Side(job=2), None)
        assert (pair["better"], pair["change"], pair["profit_b"]) == ("a", -2.5, 4.5)
        assert [any_operating_costs(connection, each) for each in (1, 2, None)] == [0, 1, 1]


def test_a_shortfall_is_measured_within_one_game(service):
    solved_batch(service, [STAR])
    solved_batch(service, [STAR], method="single-price", undercut=1, seed=2)
    solved_batch(service, [STAR], undercut=1, seed=10)
    with service.database.read() as connection:
        rows = group_statistics(connection, None, Filters(), ["seed", "undercut"])
    found = [(row["seed"], row["undercut"], row["max_shortfall"]) for row in rows]
    assert found == [(0, None, 0), (2, "1", 1 - 9 / 13), (10, "1", 0)]


def test_statistics_span_batches_and_count_prices_that_local_search_lent(service):
    for method in "local-search", "milp", "auto", "milp":
        solved_batch(service, [STAR], method=method)
    with service.database.write() as connection:
        connection.exec_driver_sql("UPDATE jobs SET method = 'local-search'")
        rows = group_statistics(connection, [1, 2, 3], Filters(), ["batch"])
    assert [row["by_local_search"] for row in rows] == [0, 1, 0]


def test_a_checkpoint_gives_up_revenue_for_profit(service):
    with Client() as client:
        client.submit(COSTED, start={3: 10, 5: 1})
        assert figures(client, "best_revenue,best_profit") == [(11, 2.5)]
        claimed = claim(service)
        holder = checkpoints.Holder(claimed.chunk, "worker", claimed.moment)
        leaner = StoredAnswer.of(solve(COSTED, **SURE))._replace(revenue=6, profit=3)
        with service.database.write() as connection:
            checkpoints.save(connection, 1, holder, leaner, 5, [])
        assert figures(client, "best_revenue,best_profit,best_bound") == [(6, 3, 5)]
        assert service.running_jobs(1, 9)[0].profit == 3


def test_a_start_counts_only_what_sells_after_the_cut_and_at_no_loss(service):
    with Client() as client:
        client.submit(COSTED, start=ALL_SOLD, **SURE)
        client.submit(STAR, start=ALL_SOLD | {3: 9}, undercut=1)
        assert figures(client, "best_revenue,best_profit") == [(13, 4.5), (9, 9)]
        work_off(service)
        assert figures(client, "profit,status") == [(4.5, "optimal"), (13, "optimal")]


def test_a_retry_keeps_the_undercut_and_the_profit(service, tmp_path):
    path = saved(tmp_path / "star.json", STAR)
    assert stackmst("submit", path, "--undercut", "1", "--method", "single-price").code == 0
    work_off(service)
    assert stackmst("retry", 1, "--method", "auto").code == 0
    (job,) = claim(service).jobs
    assert (job.options, job.checkpoint.profit) == (Options.parse(undercut=1), 9)

    solved_batch(service, [COSTED], **SURE)
    with service.database.write() as connection:
        checkpoints.keep_results(connection, [2])
    assert column(service, "SELECT profit FROM checkpoints WHERE job_id = 2") == ["4.5"]
