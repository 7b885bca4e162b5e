from decimal import Decimal

import networkx as nx
import pytest

from stackmst import read_instances
from support.cli import stackmst
from support.files import collection, feature

TABLE = "source,target,color,cost\na,b,red,3\nb,c,red,5\na,c,blue,\n"
GLOBE = """graph [
  node [ id 0 label "origin" Longitude 0 Latitude 0 ]
  node [ id 1 label "east" Longitude 1 Latitude 0 ]
  node [ id 2 label "pole" Longitude 77 Latitude 90 ]
  node [ id 3 label "unknown" ]
  edge [ source 0 target 1 owner "them" fee 4 ]
  edge [ source 1 target 2 owner "them" fee 5 ]
  edge [ source 2 target 3 owner "them" fee NAN ]
  edge [ source 0 target 3 owner "us" ]
]"""
OWNED = ("convert", "-", "--color-attr", "owner", "--blue", "us")
GRID = (
    "".join(
        f"{one} {other} {one + other}\n"
        for one, other in nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6)).edges
    )
    + "50 51 1\n7 7 2\n"
)


def costs(outcome):
    return [edge.get("cost") for edge in outcome.json()["edges"]]


def graph_of(edges):
    return nx.MultiGraph((edge["source"], edge["target"]) for edge in edges)


def test_a_table_passes_through_every_format_unchanged(tmp_path):
    path = tmp_path / "net.csv"
    path.write_text(TABLE)
    for suffix in "xlsx", "graphml.gz", "gml", "gr", "json", "tsv", "txt":
        outcome = stackmst("convert", path, "-o", path := tmp_path / f"net.{suffix}")
        assert outcome == (0, "", "")
    assert stackmst("convert", path, "--format", "csv").out == TABLE


def test_costs_from_coordinates_an_attribute_or_a_default():
    measured = stackmst(*OWNED, stdin=GLOBE)
    assert costs(measured) == [Decimal("111.195"), Decimal("10007.557"), 1, None]
    assert "edge 2: an end has no coordinates, so it costs 1" in measured.err
    by_fee = (*OWNED, "--cost-attr", "fee")
    assert costs(stackmst(*by_fee, "--default-cost", "9", stdin=GLOBE)) == [4, 5, 9, None]
    for flags in by_fee, (*OWNED, "--distances"):
        refused = stackmst(*flags, stdin=GLOBE)
        assert refused.code == 2
        assert "line 8, edge 2" in refused.err


def test_a_gap_in_a_coloured_file_is_not_filled_unasked():
    outcome = stackmst("convert", "-", stdin="source,target,color\na,b,red\n")
    assert (outcome.code, outcome.out) == (2, "")


@pytest.mark.parametrize(("share", "blue"), [("0", 0), ("0.25", 16), ("1", 26)])
def test_random_colours_keep_each_edge_and_a_red_spanning_forest(share, blue):
    edges = stackmst("convert", "-", "--blue-share", share, stdin=GRID).json()["edges"]
    given = [list(map(int, line.split())) for line in GRID.splitlines()]
    for edge, (source, target, cost) in zip(edges, given, strict=True):
        assert (edge["source"], edge["target"], edge.get("cost", cost)) == (source, target, cost)
    red = graph_of(edge for edge in edges if edge["color"] == "red")
    assert len(edges) - red.number_of_edges() == blue
    assert sorted(map(len, nx.connected_components(red))) == [2, 36]


def test_the_seed_decides_the_colours():
    first, again, other = (stackmst("convert", "-", "--seed", n, stdin=GRID).out for n in (1, 1, 2))
    assert first == again != other


def test_doubling_keeps_every_link_with_its_cost():
    edges = stackmst("convert", "-", "--double", stdin=GRID).json()["edges"]
    given = {tuple(map(int, line.split()[:2])): int(line.split()[2]) for line in GRID.splitlines()}
    assert len(edges) > len(given)
    assert {(edge["source"], edge["target"]) for edge in edges} == set(given)
    assert all(e["cost"] == given[e["source"], e["target"]] for e in edges if e["color"] == "red")


def test_a_doubled_link_has_its_id_on_both_edges():
    table = "id,u,v\n" + "".join(f"{at},{at % 3},{at % 5 + 3}\n" for at in range(40))
    edges = stackmst("convert", "-", "--double", stdin=table).json()["edges"]
    assert all((e["source"], e["target"]) == (e["id"] % 3, e["id"] % 5 + 3) for e in edges)
    assert {edge["id"] for edge in edges} == set(range(40))
    assert len({(edge["id"], edge["color"]) for edge in edges}) == len(edges) > 40


def test_x_and_y_are_degrees_only_on_request():
    plane = GLOBE.replace("Longitude", "x").replace("Latitude", "y")
    assert costs(stackmst(*OWNED, stdin=plane)) == [1, 1, 1, None]
    asked = stackmst(*OWNED, "--distances", "--default-cost", "1", stdin=plane)
    assert costs(asked)[0] == Decimal("111.195")
    assert "x and y taken as longitude and latitude" in asked.err


def test_colours_are_not_replaced_in_silence():
    own = stackmst("convert", "-", stdin=TABLE.replace("red", "them").replace("blue,", "us,1"))
    assert "colours 'them', 'us' are replaced; to keep them, name those" in own.err
    asked = stackmst("convert", "-", "--double", stdin=TABLE.replace("blue,", "blue,1"))
    assert "colours 'red', 'blue' are replaced" in asked.err


def joined(tmp_path, red, blue, *flags):
    (tmp_path / "theirs").write_text(red)
    (tmp_path / "ours").write_text(blue)
    files = "--red-file", tmp_path / "theirs", "--blue-file", tmp_path / "ours"
    return stackmst("convert", *files, "-f", "csv", *flags)


def test_two_files_are_joined_by_name(tmp_path):
    red = "from,to,fee\n1,2,3\n2,Bonn,0.5\n"
    outcome = joined(tmp_path, red, "link_id,u,v\nL1,2,1\nL2,1,bonn\n", "--cost-attr", "fee")
    rows = ["1,2,red,3,", "2,Bonn,red,0.5,", "2,1,blue,,L1", "1,bonn,blue,,L2"]
    assert outcome.out.splitlines()[1:] == rows
    assert "1 matched nothing, so the game needs --max-price: 'bonn'; 'bonn' looks" in outcome.err
    assert "the red vertex 'Bonn' is not in the blue file" in outcome.err
    assert "matched 2 of 2" in joined(tmp_path, red, "u,v\n1,2\n", "--cost-attr", "fee").err
    strangers = joined(tmp_path, red, "u,v\nx,y\n")
    assert (strangers.code, strangers.out) == (2, "")
    assert "no vertex of the blue file ('x', 'y') matches" in strangers.err


def test_two_maps_are_joined_by_position(tmp_path):
    red = collection(feature([[7, 50], [8, 50]], u="a", v="b", cost=4))
    blue = collection(feature([[8, 50.000001], [7, 50.0001]]))  # 11 cm and 11 m away
    near = joined(tmp_path, red, blue)
    assert near.out.splitlines()[2] == 'b,"7.0 50.0001",blue,'
    assert "1 by position, within --tolerance 1 m" in near.err
    assert "matched 2 of 2" in joined(tmp_path, red, blue, "--tolerance", "20").err


def test_a_decomposition_survives_the_trip_to_json(tmp_path):
    (tmp_path / "net.gr").write_text("p tw 3 2\n1 2\n2 3\n")
    (tmp_path / "net.td").write_text("s td 2 2 3\nb 1 1 2\nb 2 2 3\n1 2\n")
    outcome = stackmst("convert", tmp_path, "-o", tmp_path / "net.json")
    assert "skipped" not in outcome.err
    (instance,) = read_instances(tmp_path / "net.json")
    assert instance.elimination_order.tolist()[0] == 2
    assert (
        "leaves out: the tree decomposition"
        in stackmst("convert", tmp_path / "net.json", "-f", "csv").err
    )


def test_several_instances_need_json_or_a_folder(tmp_path):
    line = stackmst("convert", "-", stdin=TABLE).out.replace("stdin", "../up")
    assert stackmst("convert", "-", "-f", "csv", stdin=line * 2)[:2] == (2, "")
    assert len(stackmst("convert", "-", "-f", "json", stdin=line * 2).json()) == 2
    assert stackmst("convert", "-", "-f", "csv", "-o", f"{tmp_path}/out/", stdin=line * 2).code == 0
    assert sorted(path.name for path in tmp_path.rglob("*.csv")) == ["_up-2.csv", "_up.csv"]


def test_a_fault_leaves_the_output_file_as_it_was(tmp_path):
    path = tmp_path / "batch.jsonl"
    path.write_text(before := stackmst("convert", "-", stdin=TABLE).out + "oops\n")
    assert stackmst("convert", path, "-o", path).code == 2
    assert (path.read_text(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize(
    "flags",
    [
        ("--blue-share", "nan"),
        ("--blue", "us", "--double"),
        ("--default-cost", "-1"),
        ("--distances",),
        ("--format", "dot"),
        ("--output", "net.dot"),
        ("--input-format", "dot"),
        ("--encoding", "zip"),
        ("--decimal", "dot"),
        ("--format", "tntp"),
        ("--tolerance", "-1"),
        ("--red-file", "theirs.csv"),
    ],
)
def test_bad_usage_gets_one_line(flags):
    outcome = stackmst("convert", "-", *flags, stdin=TABLE)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)


def test_lines_are_split_where_those_of_the_other_file_end(tmp_path):
    red = collection(feature([[0, 0], [4, 0]], cost=8), feature([[4, 0], [1, 1]], cost=3))
    blue = collection(feature([[1, 0], [1, 2]], id="L"), feature([[0, 0], [1, 2]], id="M"))
    assert "or --split-lines" in joined(tmp_path, red, blue).err
    rows = [
        row.split(",")[2:] for row in joined(tmp_path, red, blue, "--split-lines").out.split("\n")
    ]
    assert [cost for _, cost, _ in rows[1:4]] == ["2", "6", "3"]
    assert [id for *_, id in rows[4:-1]] == ["L#1", "L#2", "M"]
