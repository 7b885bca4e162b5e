"""Shapefiles, GeoPackage, GeoParquet and tables with WKT give what GeoJSON gives."""

import io
import json
import sqlite3
import struct
import sys
from contextlib import closing
from decimal import Decimal

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely
from pyproj import CRS

from stackmst import InputError, read_instances
from stackmst.core.attributes import limits
from support.cli import stackmst
from support.files import collection, feature, read, refusal, zipped

COURSES = [[[7, 50], [7.1, 50.05], [7.2, 50]], [[7.2, 50], [7.2, 50.3]], [[7.2, 50.3], [7, 50]]]
COLORS = ["red", "red", "blue"]
LINES = list(map(shapely.LineString, COURSES))
EXPECTED = read(
    "map", collection(*(feature(x, color=color) for x, color in zip(COURSES, COLORS, strict=True)))
).edges


def saved(path, geometries=LINES, crs="EPSG:4258", layer=None, **columns):
    columns = {"color": np.array(COLORS, object)} | columns
    kind, wkb = geometries[0].geom_type, shapely.to_wkb(geometries)
    arrays = list(columns.values())
    pyogrio.raw.write(path, wkb, arrays, list(columns), layer=layer, geometry_type=kind, crs=crs)
    return path


def only(path, **flags):
    (instance,) = read_instances(path, **flags)
    return instance


def fault(path, **flags):
    with pytest.raises(InputError) as caught:
        only(path, **flags)
    return str(caught.value)


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def test_a_shapefile_is_read_alone_in_its_folder_or_zipped(tmp_path, caplog):
    assert list(only(saved(tmp_path / "net.shp")).edges()) == EXPECTED
    assert only(tmp_path).metadata == {"crs": "EPSG:4258"}
    saved(tmp_path / "sites.shp", list(shapely.points([[7, 50]] * 3)))
    members = {f"in/{path.name}": path.read_bytes() for path in tmp_path.iterdir()}
    reading = read("all.zip", zipped(members))
    assert (reading.edges, reading.instance.name) == (EXPECTED, "net")
    assert reading.notes.count("skipped") == 1
    assert "skipped" not in caplog.text


@pytest.mark.parametrize(
    ("suffix", "message"),
    [(".shp", "is shorter than"), (".dbf", "a row for"), (".shx", "a row for")],
)
def test_a_cut_shapefile_is_not_a_smaller_network(tmp_path, suffix, message):
    part = saved(tmp_path / "net.shp").with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:-8])
    assert message in fault(tmp_path / "net.shp")


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
def test_numbers_are_exact_and_gaps_stay_gaps(tmp_path, suffix):
    ends = {"u": np.array([1.0, 2, 3]), "v": np.array([2, 3, 1])}
    game = only(saved(tmp_path / f"a.{suffix}", cost=np.array([0.1, 1.234, np.nan]), **ends))
    assert [edge.cost for edge in game.edges()] == [Decimal("0.1"), Decimal("1.234"), None]
    assert game.labels == [1, 2, 3]


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
def test_the_limits_hold(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(limits, "MAX_EDGES", 2)
    assert "limit of 2 edges" in fault(saved(tmp_path / f"a.{suffix}"))


def test_a_layer_is_chosen_if_several_have_lines(tmp_path):
    path = saved(tmp_path / "all.gpkg", list(shapely.points([[7, 50]] * 3)), layer="sites")
    assert list(only(saved(path, layer="theirs")).edges()) == EXPECTED
    saved(path, LINES[::-1], layer="ours")
    assert "give --layer with one of 'theirs', 'ours'" in fault(path)
    assert "no layer 'mine', only 'sites'" in fault(path, layer="mine")
    assert only(path, layer="Ours").name == "all/ours"
    files = "--red-file", path, "--layer", "theirs", "--blue-file", path, "--blue-layer", "ours"
    assert "matched 3 of 3" in stackmst("convert", *files).err


def test_no_other_driver_and_no_other_file_is_used(tmp_path):
    other = saved(tmp_path / "other.gpkg")
    link = f"<OGRVRTDataSource><OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource>"
    link += "</OGRVRTLayer></OGRVRTDataSource>"
    (tmp_path / "link.gpkg").write_text(link)
    assert pyogrio.read_info(tmp_path / "link.gpkg")["features"] == 3  # as GDAL alone would
    assert "this is no GeoPackage" in fault(tmp_path / "link.gpkg", input_format="gpkg")
    assert "this is no shapefile" in refusal("link.shp", link, input_format="shp")
    saved(tmp_path / "net.shp").with_suffix(".prj").write_text(f"+init={tmp_path}/systems:own")
    assert "refers to another file" in fault(tmp_path / "net.shp")


def test_a_view_is_not_run(tmp_path):
    path = saved(tmp_path / "a.gpkg", layer="net")
    run_sql(path, "CREATE TABLE b AS SELECT * FROM net; DROP TABLE net")
    run_sql(path, "CREATE VIEW net AS SELECT * FROM b")
    before = path.read_bytes()
    assert "'net' is a view" in fault(path)
    assert path.read_bytes() == before


def test_without_pyogrio_the_refusal_names_the_extra(tmp_path, monkeypatch):
    path = saved(tmp_path / "a.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert "stackmst[gis]" in fault(path)


def test_prices_go_into_a_geopackage_and_come_back(tmp_path):
    metres = list(shapely.transform(LINES, lambda points: points * 1e4))
    network, prices = saved(tmp_path / "net.shp", metres, "EPSG:25832"), tmp_path / "prices.gpkg"
    flags = "--operating-cost", "1", "--method", "brute-force"
    assert stackmst("solve", network, *flags, "-o", prices).code == 0
    meta, _, geometries, values = pyogrio.raw.read(prices)
    columns = dict(zip(meta["fields"], values, strict=True))
    assert (meta["crs"], list(shapely.from_wkb(geometries))) == ("EPSG:25832", metres)
    assert (columns["price"][2], columns["bought"].tolist()) == (3000, [True, False, True])
    assert only(prices).operating_costs == {2: 1}
    assert (
        stackmst("verify", prices, "--prices", prices, "--format", "jsonl").json()["profit"] == 2999
    )


def parquet(column, **described):
    table = pa.table({"color": COLORS, "geometry": column})
    geo = {"primary_column": "geometry", "columns": {"geometry": described}}
    metadata = {"geo": json.dumps(geo)} if described else {}
    pq.write_table(table.replace_schema_metadata(metadata), packed := io.BytesIO())
    return packed.getvalue()


def sheet(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def table(pattern, header):
    rows = (pattern.format(color, line.wkt) for color, line in zip(COLORS, LINES, strict=True))
    return "\n".join([header, *rows])


OTHER_FORMS = {
    "wkb.parquet": parquet(shapely.to_wkb(LINES), encoding="WKB", crs=CRS(4326).to_json_dict()),
    "bare.parquet": parquet(shapely.to_wkb(LINES)),
    "text.parquet": parquet(shapely.to_wkt(LINES)),
    "arrow.parquet": parquet(
        [[{"x": float(x), "y": float(y)} for x, y in line] for line in COURSES],
        encoding="linestring",
    ),
    "comma.csv": table('{},"{}"', "My lines\ncolor,geometry"),
    "semicolon.csv": table("{1};{0}", "WKT;color"),
    "quotes.csv": table("{},'{}'", "color,shape"),
    "postgis.tsv": table("{}\tSRID=4326;{}", "color\tgeom"),
    "book.xlsx": sheet([("color", "wkt"), *zip(COLORS, shapely.to_wkt(LINES), strict=True)]),
}


@pytest.mark.parametrize("name", OTHER_FORMS)
def test_tables_with_geometry(name):
    reading = read(name, OTHER_FORMS[name])
    assert (reading.edges, reading.instance.edge_paths[0]) == (EXPECTED, COURSES[0])


def test_geoparquet_names_its_coordinate_system():
    data = parquet(shapely.to_wkb(LINES), encoding="WKB", crs=CRS(3035).to_json_dict())
    assert read("a.parquet", data, tolerance=0).instance.metadata == {"crs": "EPSG:3035"}


def test_a_line_may_be_longer_than_other_cells():
    line = shapely.LineString(np.column_stack((np.linspace(0, 1, 9000), np.zeros(9000))))
    assert len(line.wkt) > 131_072
    for text in f'wkt,color\n"{line.wkt}",red', f"wkt;color\n{line.wkt};red":
        assert read("a.csv", text).costs == ["111.195"]


def test_a_damaged_line_is_refused_unless_the_ends_are_named():
    text = 'u,v,color,cost,wkt\na,b,red,1,"LINESTRING (0 0, 1 1)"\nb,c,red,2,"LINESTRING (1 1, 2"\n'
    assert "line 3: its geometry cannot be read" in refusal("a.csv", text, tolerance=1)
    assert read("a.csv", text).edges == [("a", "b", "red", 1), ("b", "c", "red", 2)]


def test_a_coordinate_system_may_be_named_in_a_code_page(tmp_path):
    definition = saved(tmp_path / "net.shp").with_suffix(".prj")
    definition.write_bytes(definition.read_bytes().replace(b"GCS_", b"R\xe9seau_"))
    assert list(only(tmp_path / "net.shp").edges()) == EXPECTED


def test_deep_nesting_and_curves_are_refused_and_wide_collections_are_not():
    point, line = shapely.Point(1, 2, 3), shapely.force_3d(LINES[0])
    wide = shapely.GeometryCollection([point, shapely.force_3d(point.buffer(1)), line] * 50)
    for flavor in "iso", "extended":
        wkb = shapely.to_wkb([wide] * 3, flavor=flavor, byte_order=flavor == "iso")
        assert len(read("a.parquet", parquet(wkb)).edges) == 150
        deep = (struct.pack("<BII", 1, 7, 2) + wkb[0]) * 101 + wkb[0]
        assert "limit of 100 levels" in refusal("a.parquet", parquet([deep] * 3))
    deep = "GEOMETRYCOLLECTION(" * 101 + line.wkt + ")" * 101
    for wkt, message in (deep, "limit of 100 levels"), ("CIRCULARSTRING(0 0,1 1,2 0)", "curves"):
        assert message in refusal("a.csv", f"wkt;color\n{line.wkt};red\n{wkt};red")
