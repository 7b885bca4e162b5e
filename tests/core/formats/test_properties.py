"""Seeded properties: what is written is read back, and no damage gives a foreign exception."""

import bz2
import gzip
import lzma
import random
from dataclasses import replace
from decimal import Decimal
from functools import partial

import networkx as nx
import numpy as np
import pytest

from stackmst import InputError, Instance, read_instances
from stackmst.core.formats.completion import Completion
from stackmst.core.formats.options import MAPS, PACKED_SUFFIXES, TABLES, FileFormat, ReadOptions
from stackmst.core.formats.reading import build_instance, read_paths
from stackmst.core.formats.writing import write_instances
from support.files import json_line, links, zipped
from support.network_texts import READ_ONLY

NAMES = [
    *[
        "a",
        "NA",
        "007",
        "7",
        "1.0",
        "Köln",
        "東京",
        "😀",
        "B#1",
        "#2",
        "#",
        "% x",
        "# y",
        "c",
        "red",
    ],
    *[
        "New York",
        "a,b",
        "a;b",
        "a|b",
        "a\tb",
        'say "hi"',
        '"',
        "it's",
        "<&>",
        "&amp;",
        "[x]",
        "{}",
    ],
    *["=1+1", "-", "source", "target", "null", "edge [ source 1 ", "back\\slash", "a\u2028b"],
]
COSTS = [0, 1, 17, 1234, "0.1", "1.234", "12.5", "1e-9", "1e30", 2**63, "0.12345678901234567890123"]
METADATA = {"family": "grid", "seed": -3, "share": Decimal("0.7"), "two words": [1, {"a": None}]}
SLOW = FileFormat.XLSX, FileFormat.GPKG
DAMAGE = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#%&',-.0;<=>[]{}\xc3\xff"),
    *[
        b"null",
        b"true",
        b"NaN",
        b"sNaN",
        b"-1",
        b"1e999999",
        b"9" * 30,
        b"[]",
        b"{}",
        b'""',
        b"\\ud800",
    ],
]


def random_instance(rng):
    names = rng.choice([[name.strip() for name in NAMES], range(-3, 40)])
    vertices = rng.sample(names, rng.randint(1, 8))
    costs = rng.sample(COSTS, 3)
    edges = [
        (*rng.choices(vertices, k=2), rng.choice(["red", "blue"]), rng.choice(costs))
        for _ in range(rng.randint(1, 12))
    ]
    instance = Instance.from_edges(edges, name=rng.choice(NAMES), vertices=vertices)
    if rng.random() < 0.3:
        return instance
    ids = rng.sample(rng.choice([[name.strip() for name in NAMES], range(99)]), len(edges))
    ids[1:2] = [""] * len(ids[1:2])
    points = [[rng.uniform(-90, 90), 1e-7], *([np.nan, np.nan] for _ in vertices[1:])]
    return replace(
        instance,
        edge_ids=ids,
        metadata=METADATA | {"note": rng.choice(NAMES), "empty": "", "edge": True},
        coordinates=np.array(points),
        elimination_order=np.array(rng.sample(range(len(vertices)), len(vertices)), np.int32),
    )


def edges_as_text(instance):
    return [(str(source), str(target), *rest) for source, target, *rest in instance.edges()]


def extras(instance):
    arrays = instance.coordinates, instance.elimination_order
    lists = [None if array is None else str(array.tolist()) for array in arrays]
    return instance.name, list(map(str, instance.labels)), instance.metadata, lists


@pytest.mark.parametrize("format", FileFormat)
def test_writing_then_reading_gives_the_same_instance(format, tmp_path):
    rng = random.Random(1)
    for round in range(25 if format in SLOW else 100):
        instance = random_instance(rng)
        path = tmp_path / rng.choice(
            [f"net.{format}", f"net.{format}{rng.choice(PACKED_SUFFIXES)}", "unmarked"]
        )
        write_instances([instance], path, format, note=lambda _: None)
        (back,) = read_instances(path)
        assert edges_as_text(back) == edges_as_text(instance), round
        assert list(map(str, back.edge_ids or ())) == list(map(str, instance.edge_ids or ())), round
        if isinstance(instance.labels[0], int) or format.startswith("json"):
            assert list(back.edges()) == list(instance.edges())
        if format not in (*TABLES, *MAPS):
            assert extras(back) == extras(instance), round


@pytest.mark.parametrize(("format", "read"), [("gml", nx.read_gml), ("graphml", nx.read_graphml)])
def test_networkx_reads_what_we_write(format, read, tmp_path):
    rng = random.Random(2)
    for _ in range(20):
        instance = random_instance(rng)
        write_instances([instance], tmp_path / f"net.{format}")
        graph = read(tmp_path / f"net.{format}")
        assert list(graph) == list(map(str, instance.labels))
        assert graph.number_of_edges() == instance.edge_count


@pytest.mark.parametrize("format", sorted(set(FileFormat) - {"json", "jsonl", "geojson"}))
def test_names_that_a_format_would_merge_are_refused(format, tmp_path):
    with pytest.raises(InputError, match="both be written as '1'"):
        write_instances([Instance.from_edges([(1, "1", "blue", None)])], tmp_path / f"a.{format}")
    assert not list(tmp_path.iterdir())


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 3, 8, 40, len(data)])
        elsewhere = rng.randrange(len(data) + 1)
        patch = rng.choice([b"", rng.choice(DAMAGE), data[elsewhere : elsewhere + 30]])
        data = data[:start] + patch + data[end:]
    return data


def outcomes_of_damage(path, data, rng, rounds):
    packed = [pack(data) for pack in (partial(gzip.compress, mtime=0), bz2.compress, lzma.compress)]
    for sound in [data] * rounds + [*packed, zipped({path.name: data})]:
        path.write_bytes(damaged(sound, rng))
        try:
            build = rng.choice([build_instance, Completion().build])
            for instance in read_paths([path], ReadOptions(), lambda _: None, build=build):
                json_line(instance).encode()  # whatever is read can be stored
                yield "instance"
        except InputError as error:
            yield "one line" if str(error).count("\n") == 0 else str(error)


@pytest.mark.parametrize("format", FileFormat)
def test_a_damaged_file_gives_an_instance_or_an_input_error(format, tmp_path):
    rng = random.Random(3)
    path = tmp_path / f"net.{format}"
    outcomes = set()
    for _ in range(3 if format in SLOW else 12):
        write_instances([random_instance(rng)], path, note=lambda _: None)
        outcomes.update(outcomes_of_damage(path, path.read_bytes(), rng, 30))
    assert {"one line"} <= outcomes <= {"one line", "instance"}


@pytest.mark.parametrize("name", READ_ONLY)
def test_so_does_a_damaged_file_of_a_kind_that_is_only_read(name, tmp_path):
    assert links(name, READ_ONLY[name])[0]
    outcomes = outcomes_of_damage(tmp_path / name, READ_ONLY[name].encode(), random.Random(4), 120)
    assert {"one line"} <= set(outcomes) <= {"one line", "instance"}
