"""Prices go from one public function to another in whatever form a program holds them."""

import json
from dataclasses import replace
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest

from stackmst import Client, InputError, Instance, explain, solve, verify
from support.samples import DECIMAL, LOOSE, STAR, TINY, solved_batch

COSTLY = replace(
    DECIMAL.with_operating_costs(["0.05", 1]),
    metadata={"2nd try": Decimal("0.5"), "parts": {"a": [1]}, "none": None},
    coordinates=np.array([[1, 2], [3, 4], [np.nan, np.nan]]),
    edge_ids=["", "", "L1", "L2"],
    name="costly",
)


def test_every_form_of_prices_starts_verifies_and_explains(service):
    solved_batch(service, [STAR])
    with Client() as client:
        job = client.job(1)
    solution = solve(STAR)
    forms = (
        solution,
        solution.prices,
        solution.to_dict(),
        job,
        job["prices"],
        [None] * 3 + [10, 3, 3],
    )
    for form in forms:
        assert solve(STAR, "single-price", start=form).revenue == 16
        assert verify(STAR.to_networkx(), form)["revenue"] == 16
        assert explain(STAR, form) == explain(solution)


def test_entries_find_their_edges_after_the_positions_have_shifted(caplog):
    shifted = Instance.from_edges(list(STAR.edges())[::-1])
    assert verify(shifted, solve(STAR).to_dict()["prices"])["revenue"] == 16
    assert "positions have shifted" in caplog.text


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (None, "give a solution, or a network and its prices"),
        ("3,5", "neither a solution nor prices by position"),
        ({"revenue": 7}, "there are no 'prices'"),
        ({1.5: 2}, "1.5 is not the position of an edge"),
        ({3: -1}, "edge 3: price -1 is negative"),
        ([{"edge": 3}], "entry 0 has no price"),
        ([{"edge": 0, "price": 1}], "entry 0: edge 0 is not a blue edge"),
    ],
)
def test_bad_prices_are_refused(prices, message):
    with pytest.raises(InputError, match=message):
        verify(TINY, prices)


def test_a_portable_record_passes_through_json_and_still_verifies():
    solution = solve(COSTLY, "brute-force", undercut="1%")
    record = json.loads(json.dumps(solution.to_dict(portable=True)))
    assert (record["revenue"], record["profit"]) == (0.099, 0.049)
    assert verify(COSTLY, record) == verify(solution)
    assert verify(solution)["holds"]


@pytest.mark.parametrize("format", ["graphml", "gml", "gexf", "node_link"])
def test_a_portable_graph_passes_through_networkx_writers(tmp_path, format):
    graph, path = solve(COSTLY, "brute-force").to_networkx(portable=True), tmp_path / "graph"
    if format == "node_link":
        read = nx.node_link_graph(json.loads(json.dumps(nx.node_link_data(graph))))
    else:
        getattr(nx, f"write_{format}")(graph, path)
        read = getattr(nx, f"read_{format}")(path)
    edges = [edge for *_, edge in read.edges(data=True) if edge["color"] == "blue"]
    assert [(edge.get("price"), edge["operating_cost"]) for edge in edges] == [
        (0.1, 0.05),
        (None, 1),
    ]
    assert read.nodes["Köln"]["x"] == 3


def test_a_notebook_shows_the_prices_and_keeps_names_as_text():
    page = solve(DECIMAL, undercut="10%")._repr_html_()
    assert "optimal: revenue 0.27 with an undercut of 10%" in page
    assert "<td>Köln</td><td>&lt;i&gt;</td><td>0.18</td>" in page
    assert "</script>" not in page
    assert "unbounded: no red path" in solve(LOOSE)._repr_html_()


def test_a_result_may_claim_a_loss():
    game = Instance.from_arrays([[0, 1]], [3], [[0, 1]], operating_costs=["4.5"])
    checked = verify(game, {"prices": {1: 3}, "revenue": 3, "profit": -1.5})
    assert checked["profit"] == Decimal("-1.5")
    with pytest.raises(InputError, match="revenue -3 is negative"):
        verify(game, {"prices": {1: 3}, "revenue": -3})
