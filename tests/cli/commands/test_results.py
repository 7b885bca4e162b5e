"""results and show, on both databases."""

import json
from dataclasses import replace
from decimal import Decimal

import pandas as pd
import pytest

from stackmst import read_instances
from stackmst.db.queue import outcomes
from support import jobs
from support.cli import stackmst
from support.samples import DECIMAL, HOSTILE, LOOSE, STAR, TINY, network, saved, solved_batch

BROKEN = network("broken", [("x", "y", 4)], ["xy"])


@pytest.fixture
def stored(service):
    """Jobs 1 to 4 are done, 5 failed at its second attempt, and 6 is queued."""
    star = replace(STAR, metadata={"size": 4, "team": "theirs"})
    solved_batch(service, [TINY, DECIMAL, LOOSE, star], name="first", tags={"team": HOSTILE})
    service.store([BROKEN], jobs.OPTIONS)
    jobs.lose(service, jobs.claim(service))
    claimed = jobs.claim(service)
    jobs.settle(service, claimed, [outcomes.failure(5, claimed.moment, claimed.moment, "no luck")])
    service.store([replace(BROKEN, name="100%_[a]")], jobs.OPTIONS)
    return service


def listed(*arguments):
    return [row["job"] for row in stackmst("results", *arguments, "--format", "json").json()]


def test_a_stored_result_has_all_that_solve_gives(stored, tmp_path):
    direct = stackmst(
        "solve", saved(tmp_path / "a.jsonl", TINY, DECIMAL, LOOSE), "-f", "json"
    ).json()
    records = stackmst("results", "first", "--full", "--format", "jsonl").lines()
    for solved, record in zip(direct, records[:3], strict=True):
        assert record["timings"].keys() == solved.pop("timings").keys()
        assert [at[1:] for at in record["trace"]] == [at[1:] for at in solved.pop("trace")]
        assert {name: record[name] for name in solved} == solved
        assert (record["batch"], record["state"], record["attempts"]) == (1, "done", 1)
        assert record["queue_wait"] >= 0
    assert records[3]["tags"] == {"size": 4, "team": HOSTILE}

    code, out, err = stackmst("results")
    statuses = [line.split()[-6] for line in out.splitlines()[1:]]
    assert statuses == ["optimal", "optimal", "unbounded", "optimal", "failed", "queued"]
    assert code == 0
    assert "job 5 (broken): failed: no luck" in err
    assert "\x1b" not in out + stackmst("results", "--full").out + stackmst("show", 2).out


def test_flags_filter_sort_and_pick_columns(stored):
    assert listed("--sort", "-revenue", "--limit", "4") == [4, 1, 2, 6]
    assert listed("1", "--status", "optimal", "--revenue", ">0.3") == [1, 4]
    assert listed("--state", "failed", "--state", "queued", "--since", "1h") == [5, 6]
    assert listed("--tag", "size=4") == [4]
    assert listed("--sort", "-blue-edges,name", "--offset", "1", "-n", "2") == [1, 2]
    out = stackmst("results", "--name", "s*", "--columns", "name,tag.size", "-f", "csv").out
    assert out == "name,tag.size\nstar,4\n"

    # Names and tags are never SQL, and only * and ? are wild.
    assert listed("--name", HOSTILE, "--tag", f"team={HOSTILE}") == [2]
    assert listed("--name", "100%_[a]") == listed("--name", "*[a]") == [6]
    assert listed("--name", "%") == listed("--name", "t_ny") == listed("--name", "TINY") == []

    for arguments, message in [
        (["results", "nameless"], "there is no batch 'nameless'"),
        (["results", "--sort", "revnue"], "did you mean revenue?"),
        (["results", "--columns", "jobs.id"], "is not a column"),
        (["results", "--limit", "-1"], "limit -1"),
        (["stats", "--by", "colour"], "is not a field to group by"),
        (["show", 10**30], "there is no job"),
        (["show", 5, "--explain"], "job 5 has no prices to explain: no luck"),
    ]:
        code, out, err = stackmst(*arguments)
        assert (code, out) == (2, "")
        assert message in err


def test_exports_load_in_pandas(stored, tmp_path):
    for suffix, read in ("csv", pd.read_csv), ("json", pd.read_json), ("parquet", pd.read_parquet):
        path = tmp_path / f"out.{suffix}"
        assert stackmst("results", "--full", "--output", path).code == 0
        frame = read(path)
        assert float(frame.revenue.sum()) == pytest.approx(23.3)
        assert frame.seconds.count() == 4
        assert pd.to_datetime(frame.finished_at).count() == 5
        stackmst("results", "--prices", "--output", path)
        frame = read(path)
        assert frame.groupby("job").size().to_dict() == {1: 3, 2: 2, 3: 1, 4: 3}
        assert float(frame[frame.sold].price.sum()) == pytest.approx(23.3)


def test_show_gives_attempts_an_explanation_and_the_instance(stored, tmp_path):
    history = stackmst("show", 5, "--format", "json").json()["history"]
    assert [(each["outcome"], each["error"]) for each in history] == [
        ("lost", "it died"),
        ("failed", "no luck"),
    ]
    assert "it died" in stackmst("show", 5).out

    record = stackmst("show", 4, "--explain", "--format", "json").json()
    assert {cap["edge"]: cap["cap_edge"] for cap in record["caps"]} == {3: 0, 4: 1, 5: 2}
    assert record["single_price"] == {"price": 10, "sold": 1, "revenue": 10, "profit": 10}
    page = stackmst("show", 4, "--explain").out
    assert "red edge 0, a – b" in page
    assert (
        "sells 1 edge for 10. These prices earn 16, which is 60% more.\n\nOf the revenue, 16"
        in page
    )

    stackmst("show", 2, "--instance", "--output", tmp_path / "back.json")
    (instance,) = read_instances(tmp_path / "back.json")
    assert (instance.name, list(instance.edges())) == (HOSTILE, list(DECIMAL.edges()))


def test_explain_blames_the_maximum_price_where_that_is_lower(service):
    solved_batch(service, [STAR, LOOSE], max_price="4.5")
    star, loose = (stackmst("show", job, "--explain", "-f", "json").json() for job in (1, 2))
    assert [cap["cap_edge"] for cap in star["caps"] + loose["caps"]] == [None, 1, 2, None]
    assert loose["single_price"]["revenue"] == Decimal("4.5")


def test_show_writes_a_map_and_markdown(service, tmp_path):
    placed = replace(STAR, coordinates=[[0, 0], [1, 0], [1, 1], [2, 1]], edge_ids=list("uvwxyz"))
    solved_batch(service, [placed], method="single-price")
    service.retry(1)
    assert stackmst("show", 1, "--output", tmp_path / "map.geojson").code == 0
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    assert [each["properties"].get("price") for each in features[3:]] == [10, None, None]
    assert stackmst("show", 1, "--format", "markdown").out.startswith("|")


def test_new_fields_follow_those_of_the_first_release(stored):
    later = ["requested_method", "best_revenue", "best_bound"]
    header = stackmst("results", "--full", "--format", "csv").out.partition("\n")[0]
    profit = ["profit", "best_profit", "objective", "undercut"]
    assert header.strip().split(",")[-8:] == ["blocks", *later, *profit]
    record = stackmst("show", 1, "--format", "json").json()
    assert list(record)[-11:] == ["blocks", "history", *later, "trace", "best", *profit]
    assert listed("--sort", "-best_revenue", "--limit", 2) == [4, 1]
