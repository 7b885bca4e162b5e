import codecs
import gzip
from decimal import Decimal
from unittest.mock import Mock

import networkx as nx
import numpy as np
import pytest

from stackmst.core.formats.tables import name_column
from support.files import TRIANGLE, read, refusal

HEADER = "source,target,color,cost\n"
CLEAN = HEADER + "a,b,red,3\nb,c,red,5\na,c,blue,\n"
GERMAN = CLEAN.replace("a,", "Köln,")

SAME_TABLE = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "dos end of file": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "  "),
    "padding": CLEAN.replace(",", " , "),
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "quotes": HEADER + '"a","b","red","3"\n"b", "c", "red", "5"\n"a","c","blue",""\n',
    "synonyms": "From Node,TO, Colour ,Cost (EUR)\na,b,RED,3\nb,c, r,5\na,c,Blue,\n",
    "german": "von;nach;Farbe;Kosten\na;b;rot;3\nb;c;rot;5\na;c;blau;\n",
    "other order": "cost,color,target,source\n3,red,b,a\n5,red,c,b\n,blue,c,a\n",
    "cost before colour": "source target cost color\na b 3 red\nb c 5 red\na c blue\n",
    "title": "Links from Berlin to Bonn to Ulm,,,\n\n" + CLEAN,
    "title with a quote": '"Backbone, 2024\n' + CLEAN,
    "title above spaces": "Links from Berlin to Bonn\n" + CLEAN.replace(",", " "),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "comments": "# exported\n" + CLEAN + "# the end\n",
    "extra columns": ",source,target,note,color,cost\n"
    '0,a,b,"x,\ny",red,3\n1,b,c,,red,5\n2,a,c,,blue,\n',
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "short blue row": CLEAN.replace("blue,", "blue"),
    "two files joined": CLEAN.replace("a,c", "\ufeff" + HEADER + "a,c"),
    "no header": CLEAN.removeprefix(HEADER),
    "unknown names for the ends": CLEAN.replace("source,target", "left,right"),
    "cost beats weight": "source,target,color,cost,weight\na,b,red,3,9\nb,c,red,5,9\na,c,blue,,9\n",
    "blank markers": CLEAN.replace("blue,", "blue,NA"),
}


@pytest.mark.parametrize("kind", SAME_TABLE)
def test_a_table_as_people_save_it_reads_as_the_clean_one(kind):
    assert read("net.csv", SAME_TABLE[kind]).edges == TRIANGLE


@pytest.mark.parametrize(
    "data",
    [
        GERMAN.encode("utf-8-sig"),
        GERMAN.encode("utf-16"),
        codecs.BOM_UTF16_BE + GERMAN.encode("utf-16-be"),
        GERMAN.encode("utf-16-le"),
        GERMAN.encode("utf-32"),
        gzip.compress(GERMAN[:30].encode()) + gzip.compress(GERMAN[30:].encode()),
    ],
    ids=["utf-8 mark", "utf-16", "utf-16-be", "no mark", "utf-32", "gzip in two parts"],
)
def test_encodings_that_a_file_marks_need_no_note(data):
    reading = read("net.csv", data)
    assert (reading.instance.labels, reading.notes) == (["Köln", "b", "c"], "")


def test_a_code_page_is_guessed_with_a_note_or_named():
    late = (HEADER + "x,y,red,1\n" * 10_000 + "Köln,y,blue,\n").encode("cp1252")
    guessed = read("net.csv", late)
    assert guessed.instance.labels == ["x", "y", "Köln"]
    assert "Windows-1252" in guessed.notes
    polish = CLEAN.replace("a,", "Łódź,").encode("cp1250")
    assert read("net.csv", polish, encoding="cp1250").edges[0].source == "Łódź"


def test_one_name_in_two_encodings_does_not_become_two_vertices():
    mixed = GERMAN.encode() + "Köln,b,red,1\n".encode("cp1252")
    assert "line 5" in refusal("net.csv", mixed)


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_names_are_kept_as_they_are(separator):
    names = ["NA", "007", "7", "Köln", "B#1", "#2", "null", "1e3", "nan", "True", "source"]
    rows = [separator.join((name, "hub", "red", "1")) for name in names]
    text = HEADER.replace(",", separator) + "\n".join(rows)
    assert [edge.source for edge in read("net.txt", text).edges] == names


def test_names_are_numbers_only_if_all_are():
    assert read("net.csv", HEADER + "10,-2,red,1\n").instance.labels == [10, -2]
    assert read("net.csv", HEADER + "1,01,red,1\n").instance.labels == ["1", "01"]


@pytest.mark.parametrize("pair", ["Bonn,bonn", "1,1.0", "K\u00f6ln,Ko\u0308ln"])
def test_names_that_look_alike_stay_apart_with_a_note(pair):
    reading = read("net.csv", f"{HEADER}{pair},red,1\n")
    assert reading.instance.vertex_count == 2
    assert "look alike" in reading.notes


def test_names_with_equal_hashes_stay_apart(monkeypatch):
    monkeypatch.setattr(name_column, "hash", weak_hash := Mock(wraps=len), raising=False)
    pairs = [(f"v{n * 7 % 300}", f"v{n * n % 120}") for n in range(1200)]
    reading = read("net.csv", HEADER + "".join(f"{one},{other},red,1\n" for one, other in pairs))
    assert weak_hash.called
    assert [edge[:2] for edge in reading.edges] == pairs
    assert reading.instance.labels == list(dict.fromkeys(name for pair in pairs for name in pair))


def costs_table(separator, *costs):
    rows = [f'a{separator}b{separator}red{separator}"{cost}"\n' for cost in costs]
    return HEADER.replace(",", separator) + "".join(rows)


@pytest.mark.parametrize(
    ("separator", "costs", "expected"),
    [
        (";", ["0,1", "2,5", "1,234"], ["0.1", "2.5", "1.234"]),
        (";", ["0,125", "1234,567"], ["0.125", "1234.567"]),
        (";", ["1.234,5", "1 234,5", "1.234.567"], ["1234.5", "1234.5", "1234567"]),
        (";", ["1.234", "2.5"], ["1.234", "2.5"]),
        (",", ["1.234"], ["1.234"]),
        (",", ["1,234.5", "1'234", "1,234,567"], ["1234.5", "1234", "1234567"]),
        (",", ["€5", "2.5 €", "+1", "1E+3", ".5"], ["5", "2.5", "1", "1000", "0.5"]),
        (",", ["9007199254740993", "0.10000000000000001"], None),
        (",", ["999999999999999", "0.0000000000001"], ["999999999999999", "1E-13"]),
    ],
)
def test_numbers_are_read_exactly(separator, costs, expected):
    assert read("net.csv", costs_table(separator, *costs)).costs == (expected or costs)


@pytest.mark.parametrize(
    ("separator", "costs"),
    [
        (";", ["1,234", "7"]),
        (",", ["1,234", "0.5"]),
        ("\t", ["1,234"]),
        (";", ["1.234", "7"]),
        (";", ["1.234", "2,5"]),
        (",", ["1.234", "2,5"]),
        (";", ["1,234", "2,5", "1,000,000"]),
    ],
)
def test_a_number_that_reads_two_ways_is_refused_with_both(separator, costs):
    message = refusal("net.csv", costs_table(separator, *costs))
    assert message.startswith(f"net.csv: line 2: cost '{costs[0]}' could be 1.234 (--decimal")
    assert "or 1234 (--decimal" in message


def test_the_decimal_flag_settles_it():
    table = costs_table(";", "1,234", "1.234")
    assert read("net.csv", table, decimal="comma").costs == ["1.234", "1234"]
    assert read("net.csv", table, decimal="point").costs == ["1234", "1.234"]
    assert "decimal point" in refusal("net.csv", costs_table(";", "2,5"), decimal="point")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "a,b,red,-1\n", "line 5: cost -1 is negative"),
        (CLEAN + "a,b,red,\n", "line 5: cost is missing"),
        (CLEAN + "a,b,red,nan\n", "line 5: cost NaN is not finite"),
        (CLEAN + "a,b,red,inf\n", "line 5: cost Infinity is not finite"),
        (CLEAN + "a,b,red,1_0\n", "line 5: cost '1_0' is not a number"),
        (CLEAN + "a,b,red,1.2.3\n", "line 5: cost '1.2.3' is not a number"),
        (CLEAN + "a,b,red,1 2\n", "line 5: cost '1 2' is not a number"),
        (CLEAN + "a,b,red,€1\na,b,red,$1\n", "the costs are in several currencies"),
        (CLEAN + "\na,b,green,1\n", "line 6: color is 'green', not red or blue"),
        (CLEAN + "a,,red,1\n", "line 5: target is missing"),
        (CLEAN + "a,b\0,red,1\n", "line 5: 'b\\x00' holds a NUL"),
        (CLEAN + "a,b,red,1,5\n", "line 5: there are more values than the 4 columns"),
        (CLEAN.replace("\n", ",,\n") + "a,b,red,1,5,\n", "line 5: '5' follows the cost"),
        (CLEAN + '"a,b,red,1\nb,c,red,2\n', "line 5: a quote is not closed"),
        (CLEAN + '"a,b,red,1\nb,c,red,2\nc",d,red,2\n', "line 5: a quote is not closed"),
        (CLEAN + '"a,b,red,1\nc",d,red,2\n', "line 5: a quote is not closed"),
        (CLEAN + '"x\ny",b,red,1\na,b,red,x\n', "line 7: cost 'x'"),
        ("a,b,red,3\n" + CLEAN, "line 1: an edge stands above the header"),
        ("a,b,rde,3\nb,c,red,5\n", "line 2: the edges need a header"),
        ("source,target,color,cost,Cost\na,b,red,1,2\n", "'cost', 'Cost' could each be the cost"),
        ("source,target,cost\na,b,1\n", "line 2: color is missing among"),
        ("source,target,color,fee\na,b,red,1\n", "line 2: cost is missing among"),
        ("target,color,cost\nb,red,1\n", "line 1: no column 'source'"),
        ("u v\nv w\n", "'u v' could be the header or an edge"),
        (HEADER, "there is a header, but no edge"),
        ("", "there is nothing to read"),
    ],
)
def test_a_fault_names_its_line_and_cause(text, message):
    assert refusal("net.csv", text).startswith(f"net.csv: {message}")


def test_lines_are_counted_across_batches():
    text = HEADER + "a,b,red,1\n\n" * 2000 + "a,b,red,x\n"
    assert "line 4002:" in refusal("net.csv", text)
    assert "line 4002:" in refusal("net.txt", text.replace(",", " "))


def test_two_words_on_a_line_are_edges_only_in_a_declared_edge_list():
    assert "found no edges" in refusal("net.txt", "a b\nb c\n")
    for name, text in ("net.edgelist", "a b\nb c\n"), ("net.txt", "1 2\n2 3\n"):
        assert "color is missing" in refusal(name, text)


def test_a_first_edge_is_not_mistaken_for_a_header():
    assert len(read("net.csv", "u,v,red,3\nv,w,blue,\n").edges) == 2


def test_a_cost_on_a_blue_edge_is_ignored_with_a_note():
    reading = read("net.csv", CLEAN.replace("blue,", "blue,-7"))
    assert reading.edges == TRIANGLE
    assert "line 4: the cost of a blue edge is ignored" in reading.notes


def test_a_users_own_columns():
    text = "id,left,right,Owner,fee\n1,a,b,them,3\n2,b,c,,5\n3,a,c, US ,\n"
    own = {"source_attr": "left", "target_attr": "right", "color_attr": "owner", "cost_attr": "fee"}
    reading = read("net.csv", text, blue=["us", "ours"], **own)
    assert reading.edges == TRIANGLE
    assert "no edge has 'ours'" in reading.notes
    assert "line 3: no color, so read as red" in reading.notes
    assert "have no 'toll'" in refusal("net.csv", text, **own | {"cost_attr": "toll"})


def test_an_edge_list_keeps_hashes_in_names_and_parallel_edges():
    reading = read("net.edges", "a B#1 red 3 # old\na B#1 red 4\n# a c red 9\n% note\na B#1 blue\n")
    assert reading.edges == [
        ("a", "B#1", "red", 3),
        ("a", "B#1", "red", 4),
        ("a", "B#1", "blue", None),
    ]
    assert "line 3: skipped as a comment, although it looks like an edge" in reading.notes


def test_networkx_edge_lists_with_dictionaries():
    graph = nx.MultiGraph()
    graph.add_edge(1, 2, color="red", cost=np.float64(0.1), note="a # b")
    graph.add_edge(1, 2, color="blue")
    text = "\n".join(nx.generate_edgelist(graph))
    assert read("g.txt", text).edges == [(1, 2, "red", Decimal("0.1")), (1, 2, "blue", None)]
    assert "line 3" in refusal("g.txt", text + "\nNew York 2 {'color': 'blue'}")
    assert "not a number" in refusal("g.txt", "1 2 {'color': 'red', 'cost': len('abc')}")
