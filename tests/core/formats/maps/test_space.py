"""Coordinate systems, and positions that contradict them."""

import subprocess
import sys
from decimal import Decimal

import pytest
from pyproj import CRS

from support.files import collection, feature, links, read, refusal

SQUARE = [[140.0, 35.0], [140.1, 35.0], [140.1, 35.1], [140.0, 35.1]]


def ring(corners=SQUARE, crs=None, **properties):
    pairs = zip(corners, [*corners[1:], corners[0]], strict=True)
    members = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return collection(*(feature(pair, color="red", **properties) for pair in pairs), **members)


@pytest.mark.parametrize(
    "crs",
    [
        "urn:ogc:def:crs:EPSG::6668",
        "urn:ogc:def:crs:OGC:1.3:CRS84",
        "http://www.opengis.net/def/crs/EPSG/0/4167",
        "+proj=longlat +ellps=GRS80",
        "+init=epsg:4612",
        "urn:ogc:def:crs,crs:EPSG::4258,crs:EPSG::5773",
        "WGS 84",
        "urn:ogc:def:crs:IGNF::RGF93G",
        pytest.param(CRS(4674).to_wkt("WKT1_ESRI"), id="WKT"),
    ],
)
def test_any_geographic_system_is_in_degrees(crs):
    assert read("map", ring(crs=crs)).costs == ["9.109", "11.12", "9.097", "11.12"]


def test_a_projection_keeps_its_units_and_names_them():
    corners = [[1e6, 2e5], [1e6 + 300, 2e5], [1e6 + 300, 2e5 + 400]]
    feet = read("map", ring(corners, "EPSG:2263"))
    assert feet.costs == ["300", "400", "500"]
    assert "lengths in the map's units (US survey foot)" in feet.notes
    assert "wrong" not in feet.notes
    north = [[x, y + 8.2e6] for x, y in corners]  # at 60 degrees
    assert "makes lengths wrong by +100%" in read("map", ring(north, "EPSG:3857")).notes


def test_in_a_system_of_km_the_tolerance_is_still_a_metre():
    text = ring([[500, 0], [500.3, 0], [500.3, 0.4]], "+proj=utm +zone=32 +units=km")
    assert read("map", text).instance.vertex_count == 3


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (ring([corner[::-1] for corner in SQUARE]), {}, "latitude and longitude were swapped"),
        (ring([*SQUARE, [4e5, 39e5]]), {}, "feature 3: the position 400000.0 3900000.0 is no"),
        (ring(crs="EPSG:25832"), {}, "nearly all vertices would merge"),
        (ring(crs="Tokyo"), {}, "nearly all vertices would merge"),
        (ring(), {"tolerance": 50_000}, "nearly all vertices would merge"),
        (ring(crs="EPSG:4807"), {}, "is not in degrees"),
        (ring(), {"crs": "EPSG:0"}, "--crs 'EPSG:0' is unknown"),
    ],
    ids=range(7),
)
def test_positions_that_would_give_a_wrong_network_are_refused(text, flags, message):
    assert message in refusal("map", text, **flags)


def test_the_user_can_name_the_system():
    assert read("map", ring(crs="EPSG:25832"), crs="4326").costs[1] == "11.12"
    drawing = ring([[5.5, 100], [8.5, 100], [8.5, 104]])
    assert read("map", drawing, crs="plane").costs == ["3", "4", "5"]
    assert read("map", ring([[0, 0], [75, 0], [75, 100]])).costs == ["75", "100", "125"]


def test_doubtful_positions_do_no_harm_where_nothing_rests_on_them():
    swapped = [corner[::-1] for corner in SQUARE]
    assert links("map", ring(swapped, u="a", v="b", cost=2))[0][0] == ("a", "b", 2)
    assert "swapped" in refusal("map", ring(swapped, u="a", v="b"))


def test_a_stray_point_does_not_make_the_map_a_plane():
    stray = feature([5e5, 4e6], "Point")
    found, notes = links("map", collection(stray, feature(SQUARE[1:3])))
    assert found[0][2] == Decimal("11.12")
    assert "feature 0: skipped, as the point 500000.0 4000000.0" in notes


def test_a_system_is_not_fetched_from_a_file(tmp_path):
    (tmp_path / "systems").write_text("<own> +proj=longlat +ellps=WGS84 <>\n")
    assert "would merge" in refusal("map", ring(crs=f"+proj=longlat +init={tmp_path}/systems:own"))


def test_the_libraries_load_only_for_maps(tmp_path):
    (tmp_path / "a.json").write_text('{"edges": [{"u": 1, "v": 2, "color": "red", "cost": 1}]}')
    code = (
        "import sys, stackmst, stackmst.core.formats.joining, stackmst.core.formats.writing;"
        "list(stackmst.read_instances('a.json'));"
        "sys.exit(len({'pyproj', 'shapely', 'pyogrio'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0
