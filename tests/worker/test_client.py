import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import networkx as nx
import pytest

from stackmst import Client, InputError, solve
from support.jobs import work_off
from support.samples import DECIMAL, STAR, TINY

DOCS = Path(__file__).parents[2] / "docs"


def test_the_manuals_examples_print_what_it_says(compiled, tmp_path):
    """They run a real broker and real workers."""
    manual = (DOCS / "python.md").read_text() + (DOCS / "client.md").read_text()
    blocks = re.findall(r"(?s)```(python|text)\n(.*?)```", manual)
    script, expected = ("".join(x for kind, x in blocks if kind == k) for k in ("python", "text"))
    (tmp_path / "example.py").write_text(script)
    command = [sys.executable, "example.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (done.stdout, done.stderr) == (expected, "")


def test_submit_query_and_cancel(service):
    with Client() as client:
        batch = client.submit([TINY.to_networkx(), DECIMAL, STAR], name="mine", tags={"round": 2})
        with pytest.raises(TimeoutError):
            client.wait(batch, timeout=0)
        assert client.cancel(jobs=[3]) == 1
        work_off(service)
        status = client.wait("mine")
        assert (status["optimal"], status["cancelled"]) == (2, 1)
        assert status == client.status("last")

        rows = client.results(
            tags={"round": 2}, state="done", sort="revenue", columns="job,revenue"
        )
        assert list(rows) == [{"job": 2, "revenue": Decimal("0.3")}, {"job": 1, "revenue": 7}]
        assert next(client.results(batch, full=True, offset=1))["witness"] == [2, 3]
        assert client.job(1)["history"][0]["outcome"] == "done"
        assert list(client.instance(3).edges()) == list(STAR.edges())


def test_graphs_are_named_and_a_bad_one_stores_nothing(tmp_path):
    graph = nx.Graph([("a", "b", {"color": "red", "cost": 1})])
    with Client(home=tmp_path / "elsewhere") as client:
        for bad, message in [
            ([graph, nx.path_graph(2)], "graph 1: edge 0"),
            ("network.csv", "read_instances"),
            (7, "expected a networkx graph"),
            ([], "no instance"),
        ]:
            with pytest.raises(InputError, match=message):
                client.submit(bad)
        client.submit(graph)
        client.submit({"east": graph, "west": TINY})
        assert [row["name"] for row in client.results()] == ["graph-0", "east", "west"]
    assert (tmp_path / "elsewhere" / "stackmst.db").exists()


def test_experiments_retry_and_delete(service):
    with Client() as client:
        batch = client.submit(STAR, method=["single-price", "sp"], time_limit="1m", seed=2)
        work_off(service)
        assert [row["revenue"] for row in client.results(requested_method="sp")] == [16]
        assert client.retry(batch, failed=True) == 0
        assert client.retry(batch, method="auto", gap_limit="1%") == 1
        assert client.job(1)["best"]["revenue"] == 10
        work_off(service)
        assert client.wait(batch, "1m")["optimal"] == 2
        assert (client.delete(jobs=[1]), client.delete(batch)) == (1, 1)
        assert list(client.results()) == []


def test_a_start_is_checked_capped_and_never_lost(service):
    with Client() as client:
        client.submit(STAR, method="single-price", start=solve(STAR))
        client.submit([TINY, STAR], start={"star": {3: 99, 4: 2.5, 5: None}}, max_price=9)
        assert [row["best_revenue"] for row in client.results()] == [16, None, Decimal("11.5")]
        work_off(service)
        assert [row["revenue"] for row in client.results()] == [16, 7, 15]
        for graphs, start, message in [
            (STAR, {0: 1}, "start of 'star': edge 0 is not a blue edge"),
            (STAR, {3: -1}, "negative"),
            (STAR, "prices.csv", "neither a solution nor prices"),
            ([TINY, STAR], solve(TINY), "a dictionary by name"),
            ([TINY, STAR], {"moon": {}}, "names 'moon'"),
        ]:
            with pytest.raises(InputError, match=message):
                client.submit(graphs, start=start)
        assert client.status("last")["batch"] == 2
