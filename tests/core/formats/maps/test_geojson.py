import json
import math
from dataclasses import replace
from decimal import Decimal

import pytest

from stackmst import Instance, read_instances
from stackmst.core.formats.writing import PricedNetwork, write_instances, write_map
from support.files import collection, feature, links, read, refusal

METRE = 1 / 111_195  # in degrees, on the equator
BENT = [[0, 0], [0, 1], [1, 1]]
LINES = [
    feature(BENT, color="red", link_id="L1"),
    feature([[1, 1 + METRE / 2], [1, 0]], color="red", link_id="L2"),
    feature([[1, 0], [0, 0]], color="blue", link_id="L3"),
]


def test_ends_come_from_positions_and_costs_from_lengths():
    depot = feature([0, METRE / 3], "Point", Name="Depot")
    reading = read("map.geojson", collection(depot, *LINES, feature([BENT], "Polygon")))
    assert reading.instance.labels == ["Depot", "1.0 1.0", "1.0 0.0"]
    assert reading.instance.ends.tolist() == [[0, 1], [1, 2], [2, 0]]
    assert reading.costs == ["222.373", "111.196", "None"]
    for part in "within 1 m", "lengths in km", "feature 4: skipped":
        assert part in reading.notes
    assert read("map.geojson", collection(*LINES), tolerance=0.4).instance.vertex_count == 4


def test_properties_beat_geometry_unless_a_tolerance_is_given():
    text = collection(feature(BENT, u="a", v="b", cost=2), feature(BENT, u="b", v="c", cost=3))
    assert links("map.json", text)[0] == [("a", "b", 2), ("b", "c", 3)]
    assert links("map.json", text, tolerance=5)[0][1] == ("0.0 0.0", "1.0 1.0", 3)


def test_a_projected_map_is_measured_in_its_own_units():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    named = collection(feature([[0, 0], [3, 4]]), crs=crs)
    unnamed = collection(feature([[500_000, 0, 7], [500_003, 4, 9]]))
    for text in named, unnamed:
        found, notes = links("map.geojson", text)
        assert found[0][2] == 5
        assert "the map's units" in notes


def test_features_on_lines_of_their_own_and_parts_that_join_up():
    parts = feature([BENT[:2], BENT[1:]], "MultiLineString", color="red", link_id="L1")
    reading = read("map", "\n".join(map(json.dumps, [parts, *LINES[1:]])))
    assert reading.edges == read("map", collection(*LINES)).edges
    assert reading.instance.edge_paths[0] == BENT


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (feature(BENT, "CircularString"), "the geometry 'CircularString' is not read"),
        (feature([[0, 0], [1, -3.4e38]]), "is not a position"),
        (feature([[0, 0], [1]]), "[1.0] is not a position"),
        (feature([[0, 0], [1, "x"]]), "[1, 'x'] is not a position"),
        (feature([[0, 0], [1, math.inf]]), "is not a position"),
        (feature(BENT, color="green"), "color is 'green'"),
    ],
)
def test_a_fault_names_its_feature(line, message):
    fault = refusal("map.geojson", collection(LINES[0], line))
    assert fault.startswith("map.geojson: feature 1: ")
    assert message in fault


def test_a_priced_map_has_each_lines_course_price_and_sale(tmp_path):
    write_instances([read("map.geojson", collection(*LINES)).instance], tmp_path / "kept.json")
    (instance,) = read_instances(tmp_path / "kept.json")
    priced = PricedNetwork(instance, {2: Decimal("222.373")}, [1, 2])
    write_map([priced], tmp_path / "prices.geojson", pytest.fail)
    features = json.loads((tmp_path / "prices.geojson").read_text())["features"]
    assert [each["geometry"] for each in features] == [each["geometry"] for each in LINES]
    sales = [
        [each["properties"][key] for key in ("id", "price", "sold", "bought")] for each in features
    ]
    assert sales == [
        ["L1", None, None, False],
        ["L2", None, None, True],
        ["L3", 222.373, True, True],
    ]


def test_a_feature_that_joins_nothing_is_skipped_unless_most_are_such():
    nothing = {"type": "Feature", "properties": {"color": "red"}, "geometry": None}
    reading = read("map.geojson", collection(*LINES, nothing, feature([[5, 5]]), feature([])))
    assert reading.edges == read("map.geojson", collection(*LINES)).edges
    assert "feature 3 (and 1 more): skipped, as it has no geometry" in reading.notes
    assert "feature 4: skipped, as it is no line" in reading.notes
    assert "feature 1 (and 1 more): it has no" in refusal(
        "map", collection(LINES[0], *[nothing] * 2)
    )


def test_links_of_a_web_service_are_no_edges():
    links = [{"rel": "self"}]
    rows = [json.dumps(each | {"links": links}) for each in LINES]
    by_lines = '{\n"type": "FeatureCollection",\n"features": [\n' + ",\n".join(rows) + "\n]}"
    for text in collection(*LINES, links=links), by_lines, "\n".join(rows):
        assert read("map.json", text).costs == ["222.373", "111.196", "None"]


def test_a_key_that_is_repeated_deep_down_is_refused():
    text = collection(*LINES).replace('"color": "blue"', '"color": "blue", "color": "red"')
    assert "the key 'color' twice" in refusal("map.geojson", text)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([[[2, 0], [3, 0]], [[0, 0], [1, 0]], [[2, 0], [1, METRE / 2]]], [(0, 3)]),
        ([[[179, 0], [180, 0]], [[-180, 0], [-179, 0]]], [(179, -179)]),
        ([[[0, 0], [1, 0]], [[1, 0], [2, 0]], [[1, 0], [3, 1]]], [(0, 1), (1, 2), (1, 3)]),
        ([[[0, 0], [1, 0]], [[4, 0], [5, 0]]], [(0, 1), (4, 5)]),
        ([BENT, BENT], [(0, 1), (0, 1)]),
    ],
    ids=["shuffled", "cut at 180", "branching", "apart", "twice"],
)
def test_parts_are_one_edge_as_far_as_they_form_one_line(parts, expected):
    instance = read(
        "map", collection(feature(parts, "MultiLineString", color="r", cost=7))
    ).instance
    assert list(map(tuple, instance.coordinates[instance.ends, 0].tolist())) == expected
    assert sum(edge.cost for edge in instance.edges()) == 7


def test_the_lines_of_a_geometry_collection_count():
    inner = [feature([9, 9], "Point")["geometry"], LINES[0]["geometry"]]
    mixed = LINES[0] | {"geometry": {"type": "GeometryCollection", "geometries": inner}}
    assert read("map", collection(mixed)).costs == ["222.373"]


@pytest.mark.parametrize("format", ["geojson", "gpkg"])
def test_a_line_across_180_degrees_is_written_in_two_parts(format, tmp_path):
    game = Instance.from_edges([("a", "b", "red", 1)])
    write_instances([replace(game, coordinates=[[175, 10], [-165, 30]])], tmp_path / f"a.{format}")
    (back,) = read_instances(tmp_path / f"a.{format}")
    assert back.edge_paths == [[[175, 10], [180, 15], [-180, 15], [-165, 30]]]
    write_instances([back], tmp_path / "b.geojson")
    (line,) = json.loads((tmp_path / "b.geojson").read_text())["features"]
    assert line["geometry"]["coordinates"] == [[[175, 10], [180, 15]], [[-180, 15], [-165, 30]]]
