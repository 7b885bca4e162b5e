"""Profit and undercuts, as the commands show and check them."""

import csv
from decimal import Decimal

import pytest

from stackmst.core.numeric import jsontext
from support import jobs
from support.cli import stackmst
from support.samples import STAR, TINY, saved, solved_batch

COSTLY = STAR.with_operating_costs([4, 1, 5])
"""It sells edges 3 and 4 for 13, at a profit of 8. Edge 5 would make a loss."""


def table(outcome, rows=1):
    header, *lines = (line.split() for line in outcome.out.splitlines()[: 1 + rows])
    return [dict(zip(header, line, strict=False)) for line in lines]


def test_tables_show_profit_only_where_there_are_operating_costs(service, tmp_path):
    for batch, (game, profit) in enumerate([(STAR, None), (COSTLY, "8")], 1):
        solved_batch(service, [game])
        path = saved(tmp_path / "game.json", game)
        for line in f"solve {path}", f"solve {path} {path}", f"results {batch}", f"verify {batch}":
            assert table(stackmst(*line.split()))[0].get("profit") == profit, line
        assert table(stackmst("compare", batch, batch))[0].get("profit_a") == profit
        for line in f"show {batch}", f"show {batch} --explain", f"solve {path} --full":
            page = stackmst(*line.split()).out
            assert ("profit" in page, "operating_cost" in page) == (bool(profit),) * 2, line
        for line in f"solve {path}", f"results {batch}":
            (row,) = csv.DictReader(stackmst(*line.split(), "-f", "csv").out.splitlines())
            assert row["profit"] == (profit or "16")
            header = stackmst(*line.split(), "--prices", "-f", "csv").out.splitlines()[0]
            assert header.endswith("sold,operating_cost" if profit else "sold")


def test_operating_costs_that_come_too_late_for_a_column_get_a_note(tmp_path):
    outcome = stackmst("solve", saved(tmp_path / "in.jsonl", TINY, COSTLY), "--prices", "-f", "csv")
    assert "only later instances have operating costs" in outcome.err


def test_a_job_that_is_compared_is_better_by_its_profit(service):
    solved_batch(service, [STAR, STAR.with_operating_costs([1, 0, 0])])
    (row,) = table(stackmst("compare", 1, 2, "--jobs", "--changed"))
    assert (row["profit_a"], row["profit_b"], row["better"]) == ("16", "15", "a")


def test_an_explanation_warns_of_ties_unless_the_prices_have_a_margin(tmp_path):
    path = saved(tmp_path / "game.json", COSTLY)
    page = stackmst("solve", path, "--explain").out
    assert "Of the revenue, 13 (100%) rests on ties" in page
    assert "8 of the profit. --undercut 1%" in page
    assert "The best single price, 10, sells 1 edge for a profit of 6." in page
    page = stackmst("solve", path, "--explain", "--undercut", "0.5").out
    assert "still sell if every red cost falls by up to 0.5." in page
    assert "rests on ties" not in page


def verified(tmp_path, record, *flags):
    (tmp_path / "prices.json").write_text(jsontext.dumps(record))
    path = saved(tmp_path / "game.json", COSTLY)
    outcome = stackmst("verify", path, "--prices", tmp_path / "prices.json", "-f", "json", *flags)
    (row,) = outcome.json()
    assert outcome.code == (0 if row["holds"] else 1)
    return row


@pytest.mark.parametrize(
    ("claims", "problem"),
    [
        ({"revenue": 13, "profit": 8, "upper_bound": 8, "status": "optimal"}, None),
        ({"profit": 13}, "the profit is 8, not 13"),
        ({"upper_bound": 7}, "the prices earn more than the upper bound 7"),
        (
            {"revenue": 13, "upper_bound": 13, "status": "optimal"},
            "it is called optimal below its upper bound 13",
        ),
        ({"undercut": "1%"}, "after a cut of 1% the prices earn 0, not 13"),
    ],
)
def test_claims_of_profit_and_of_a_margin_are_checked(tmp_path, claims, problem):
    assert verified(tmp_path, {"prices": [10, 3, None], **claims})["problem"] == problem


def test_own_prices_are_tried_against_a_cut(tmp_path):
    assert verified(tmp_path, [9, 2, 2], "--undercut", "10%")["holds"]
    row = verified(tmp_path, [9, 3, 2], "--undercut", "10%")
    figures = "holds", "revenue", "profit", "revenue_after_cut", "profit_after_cut"
    assert [row[name] for name in figures] == [False, 14, 4, 11, 2]


def test_a_stored_undercut_result_is_checked_at_both_costs(service, tmp_path):
    solved_batch(service, [COSTLY], undercut="10%")
    (row,) = stackmst("verify", "last", "-f", "json").json()
    assert (row["holds"], row["undercut"], row["profit_after_cut"]) == (True, "10%", Decimal("6.7"))
    assert stackmst("verify", "last", "--undercut", "11%").code == 1
    assert stackmst("plot", 1, "-o", tmp_path / "job.svg").code == 0
    caption = "profit 6.7, proved optimal, revenue 11.7, undercut 10%"
    assert caption in (tmp_path / "job.svg").read_text()


def test_a_job_that_waits_shows_its_objective(service):
    service.store([COSTLY], jobs.OPTIONS)
    assert table(stackmst("results"))[0]["profit"] == "-"
