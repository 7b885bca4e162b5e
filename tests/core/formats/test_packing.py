"""Packed files, archives, and the formats that are named but not read."""

import bz2
import gzip
import lzma

import networkx as nx
import pytest

from stackmst import Instance
from stackmst.core.attributes import limits
from stackmst.core.formats.writing import write_instances
from support.files import TRIANGLE, read, refusal, zipped

TABLE = b"source,target,color,cost\na,b,red,3\nb,c,red,5\na,c,blue,\n"
PACKERS = [gzip.compress, bz2.compress, lzma.compress]
SHAPE = b"\0\0\x27\x0a" + bytes(96)
PATH = nx.path_graph("abc")


@pytest.mark.parametrize("pack", PACKERS)
def test_every_part_of_a_packed_file_is_read_or_missed(pack):
    rows = b"a,b,red,3\n" * 20_000
    assert read("net", pack(TABLE) + pack(rows) + bytes(4)).instance.edge_count == 20_003
    assert "ends too early" in refusal("net", pack(TABLE) + pack(rows)[:-5])
    assert "is damaged" in refusal("net", pack(TABLE) + b"x" * 20 + pack(rows))


@pytest.mark.parametrize("pack", [*PACKERS, lambda data: zipped({"a.json": data})])
def test_a_bomb_is_refused_in_any_packing(pack, monkeypatch):
    monkeypatch.setattr(limits, "FREELY_UNPACKED_BYTES", 100_000)
    assert "limit of 300 times its size" in refusal("net", pack(b"{" + b" " * 3_000_000))


def test_the_files_of_an_archive_share_one_limit(monkeypatch):
    monkeypatch.setattr(limits, "FREELY_UNPACKED_BYTES", 1_000_000)
    padded = bz2.compress(b'{"edges": []}' + b" " * 900_000)
    assert read("one.zip", zipped({"a.json.bz2": padded})).instance.name == "a"
    assert "limit" in refusal("two.zip", zipped({"a.json.bz2": padded, "b.json.bz2": padded}))


def test_an_archive_is_read_as_a_folder(tmp_path):
    write_instances([Instance.from_edges(TRIANGLE)], tmp_path / "book.xlsx")
    members = {
        "data/a.csv": TABLE,
        "data/b.xlsx": (tmp_path / "book.xlsx").read_bytes(),
        "data/c.gr": "p tw 2 1\n1 2 blue\n",
        "data/c.td": "s td 1 2 2\nb 1 1 2\n",
        "data/inner.zip": zipped({"d.csv": TABLE}),
        "__MACOSX/data/._a.csv": SHAPE,
        "LICENSE": "All yours.",
    }
    reading = read("all.zip", zipped(members))
    assert [each.name for each in reading.instances] == ["a", "b", "c"]
    assert reading.instances[2].elimination_order is not None
    assert "all.zip/LICENSE: skipped" in reading.notes
    assert "an archive within an archive" in reading.notes
    assert refusal("all.zip", zipped(members | {"e.csv": TABLE + b"x"})).startswith(
        "all.zip/e.csv: line 5"
    )


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.net", "\n".join(nx.generate_pajek(PATH)), "Pajek's format, .*networkx.read_pajek"),
        ("a.xml", "\n".join(nx.generate_gexf(PATH)), "GEXF, .*networkx.read_gexf"),
        ("a.gv", '// drawn\nstrict digraph "my net" {\n a -> b\n}', "DOT, .*gv2gml"),
        ("a.sif", "a binds b c\n", "SIF, .* header"),
        ("a.txt", "?SNDlib native format; type: network\n", "SNDlib's format, .* table"),
        (
            "a.xml",
            '<?xml version="1.0"?>\n<network xmlns="http://sndlib.zib.de/network">',
            "SNDlib",
        ),
        ("a.shp", SHAPE, "needs a.shx beside it"),
        (
            "a.json",
            '{"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}',
            "create_nxgraph",
        ),
        ("a.tar.gz", gzip.compress(b"a.csv".ljust(257, b"\0") + b"ustar\0"), "tar archive"),
        ("a.zip", zipped({"a.md": "", "b.md": ""}), "holds no network file"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_known_format_is_named_with_a_way_in(name, content, advice):
    with pytest.raises(ValueError, match=advice):
        read(name, content)
