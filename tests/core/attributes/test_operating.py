"""Operating costs come in by a flag or by the file's objective, and survive every format."""

import json
from decimal import Decimal

import pytest

from stackmst import InputError, Instance, read_instances
from stackmst.core.formats.options import TABLES, FileFormat, ReadOptions
from stackmst.core.formats.prices.files import read_price_lists
from stackmst.core.formats.writing import PricedNetwork, write_instances, write_map
from support.cli import stackmst
from support.files import collection, feature, read, refusal

TABLE = "source,target,color,cost,operating_cost\na,b,red,3,\nb,c,red,5,0\na,c,blue,,2.5\n"
BY_COLUMN = {"operating_cost_attr": "operating_cost"}


def triangle(blue, red=None, **members):
    edges = [
        {"source": "a", "target": "b", "color": "red", "cost": 3, **(red or {})},
        {"source": "a", "target": "b", "color": "blue", **blue},
        {"source": "b", "target": "a", "color": "blue"},
    ]
    return json.dumps({**members, "edges": edges})


def test_the_objective_asks_for_profit_and_a_missing_cost_is_zero():
    reading = read("a.json", triangle({"operating_cost": 0.1}, objective="profit"))
    assert reading.instance.operating_costs == {1: Decimal("0.1"), 2: 0}
    assert (reading.notes, reading.instance.metadata, reading.costs[0]) == ("", {}, "3")
    assert "no edge has an 'op" in read("a.json", triangle({"fee": 1}, objective="profit")).notes


@pytest.mark.parametrize(("name", "text"), [("a", TABLE), ("a", triangle({"operating_cost": 2}))])
def test_unasked_they_only_get_a_note(name, text):
    reading = read(name, text)
    assert reading.instance.operating_units is None
    assert reading.notes.count("\n") == 0
    assert "--operating-cost-attr operating_cost" in reading.notes


def test_their_column_is_the_cost_only_while_nobody_asks_for_profit():
    text = "u,v,color,length,operating_cost\na,b,red,8,0\na,b,blue,4,1\n"
    assert read("a.csv", text).costs[0] == "0"
    reading = read("a.csv", text, **BY_COLUMN)
    assert (reading.costs[0], reading.instance.operating_costs) == ("8", {1: 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("2.5", "-2"), "line 4: operating cost -2 is negative"),
        (TABLE.replace("2.5", ""), "line 4: operating cost is missing"),
        (TABLE.replace("2.5", '"2,500"'), "line 4: operating cost '2,500' could be"),
        (TABLE.replace("5,0", "5,1"), "line 3: the operating cost '1' is on a red edge"),
        (TABLE.replace("operating_", "my"), "the edges have no 'operating_cost'"),
        ("p tw 2 1\n1 2 blue\n", "the edges have no 'operating_cost'"),
        (triangle({"operating_cost": True}), "edge 1: operating cost True is not a number"),
        (triangle({}, {"operating_cost": 1}), "edge 0: the operating cost 1 is on a red edge"),
    ],
)
def test_a_bad_one_is_refused_with_its_place(text, message):
    assert message in refusal("net", text, **BY_COLUMN)


@pytest.mark.parametrize(
    ("text", "rate", "expected"),
    [
        (TABLE, 40, 40),
        ("u,v,color,cost\na,b,red,3\na,b,red,3\na,b,blue,0.1\n", "12.5%", Decimal("0.0125")),
        ("u,v,color,cost,km\na,b,red,3,1\na,b,red,3,1\na,b,blue,,8\n", "25%", 2),
        (
            collection(*(feature([[0, 0], [1, 0]], color=each) for each in "rrb")),
            "10%",
            Decimal("11.1195"),
        ),
    ],
)
def test_an_amount_or_a_share_of_the_cost_or_length(text, rate, expected):
    reading = read("net", text, operating_cost=rate)
    assert reading.instance.operating_costs == {2: expected}
    assert "ignored" not in reading.notes


def test_a_share_needs_something_to_be_taken_of():
    assert "line 4: the blue edge has no cost or" in refusal("a.csv", TABLE, operating_cost="25%")
    nodes = [{"id": "a", "lon": 0, "lat": 0}, {"id": "b", "lon": 1, "lat": 0}]
    placed = read("a.json", triangle({}, nodes=nodes), operating_cost="100%")
    assert placed.instance.operating_costs[2] == Decimal("111.195")
    assert "100% of great-circle distances" in placed.notes


@pytest.mark.parametrize("flags", [{"operating_cost": "-1%"}, {"operating_cost": 1, **BY_COLUMN}])
def test_bad_flags_are_refused(flags):
    with pytest.raises(InputError, match=r"operating.cost"):
        read_instances("unread", **flags)


@pytest.mark.parametrize("ids", [None, ["", "L1", ""]])
@pytest.mark.parametrize("format", FileFormat)
def test_a_round_trip_keeps_the_game(format, ids, tmp_path):
    costs = [Decimal("1.234"), Decimal("0.12345678901234567890123") if ids else 0]
    plain = Instance([[0, 1]] * 3, [0, 1, 1], [3, 0, 0], 0, "ab", edge_ids=ids)
    game, notes = plain.with_operating_costs(costs), []
    write_instances([game], tmp_path / f"net.{format}", note=notes.append)
    assert ("--operating-cost-attr operating_cost" in "".join(notes)) == (format in TABLES)
    (back,) = read_instances(tmp_path / f"net.{format}", **BY_COLUMN if format in TABLES else {})
    assert (back.operating_costs, list(back.edges())) == (game.operating_costs, list(game.edges()))
    assert (back.metadata, back.edge_ids) == ({}, ids)


def test_networkx_graphs_keep_them(caplog):
    game = read("a.csv", TABLE, **BY_COLUMN).instance
    graph = game.to_networkx()
    assert Instance.from_networkx(graph).operating_costs == {2: Decimal("2.5")}
    del graph.graph["objective"]
    assert Instance.from_networkx(graph).operating_costs == {}
    assert "'operating_cost' is not read" in caplog.text


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--operating-cost-attr", "upkeep"], "0.25"),
        (["--operating-cost", "25%"], "2"),
        (["--operating-cost", "25%", "--cost-attr", "fee"], "5"),
        (["--operating-cost", "25%", "--cost-attr", "cost"], "2"),
    ],
)
def test_they_come_from_the_blue_file(tmp_path, flags, expected):
    (tmp_path / "theirs").write_text("u,v,cost,fee\na,b,9,9\n")
    (tmp_path / "ours").write_text("u,v,km,fee,upkeep\nb,a,8,20,0.25\n")
    files = "--red-file", tmp_path / "theirs", "--blue-file", tmp_path / "ours"
    rows = stackmst("convert", *files, *flags, "-f", "csv").out.splitlines()
    assert rows[1:] == ["a,b,red,9,", f"b,a,blue,,{expected}"]


@pytest.mark.parametrize("how", [["--blue-share", "1"], ["--double"]])
def test_edges_that_turn_blue_at_random_get_them(how):
    table = "u,v,km\n" + "".join(f"{u},{v},{u + v}0\n" for u in range(5) for v in range(u))
    game = stackmst("convert", "-", "--operating-cost", "10%", *how, stdin=table).json()
    blue = [edge for edge in game["edges"] if edge["color"] == "blue"]
    assert blue
    assert all(edge["operating_cost"] == edge["source"] + edge["target"] for edge in blue)


def test_a_map_of_prices_has_them_and_they_are_no_prices(tmp_path):
    game = read("a.csv", TABLE, **BY_COLUMN).instance
    write_map([PricedNetwork(game, {2: 5}, [0, 2])], tmp_path / "map.geojson", lambda _: None)
    (back,) = read_instances(tmp_path / "map.geojson")
    (prices,) = read_price_lists(tmp_path / "map.geojson", ReadOptions(), pytest.fail)
    assert (back.operating_costs, prices.prices_for(back)) == (game.operating_costs, {2: 5})
    (tmp_path / "costs.csv").write_text("edge,operating_cost\n2,1\n")
    with pytest.raises(InputError, match="no header names the columns"):
        read_price_lists(tmp_path / "costs.csv", ReadOptions(), pytest.fail)


def test_a_result_claims_its_profit_and_undercut(tmp_path):
    (tmp_path / "r.json").write_text('{"prices": [1], "profit": -1.5, "undercut": "1%"}')
    (prices,) = read_price_lists(tmp_path / "r.json", ReadOptions(), pytest.fail)
    assert prices.claims == {"profit": Decimal("-1.5"), "undercut": "1%"}
