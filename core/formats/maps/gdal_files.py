"""Shapefiles and GeoPackage, through pyogrio.

GDAL would try all its drivers on a file, and some of them open other paths or the network. So it
sees only a checked copy, which begins as the format must and lies alone in a folder of its own.
"""

import shutil
import sqlite3
import struct
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...attributes import limits
from ...attributes.columns import LazyColumns
from ...attributes.messages import ForeignFileError, listed, shown
from ...attributes.raw import OBJECTIVE, RawGraph
from ...attributes.values import stored_number
from ...errors import InputError
from ..detection import GEOPACKAGE, SHAPEFILE
from ..options import FileFormat, InputFormat, ReadOptions, chosen_layers
from ..source import Note, Source
from .features import Layer, from_wkb, rows_of
from .layers import layer_graph
from .space import check_self_contained, crs_attribute

_HEADER = 100  # bytes, of both .shp and .shx
_NO_LINES = ("POINT", "POLYGON", "SURFACE")
_COMPUTED = 2  # SQLite's mark of a column that is worked out on reading


def load_pyogrio() -> Any:
    try:
        import pyogrio
    except ImportError:
        advice = "pip install 'stackmst[gis]'"
        raise InputError(f"shapefiles and GeoPackage need pyogrio: {advice}") from None
    return pyogrio


def read(source: Source, format: InputFormat, options: ReadOptions) -> Iterator[RawGraph]:
    yield layer_graph(_layer(source, format is FileFormat.GPKG, options), options)


def as_text(source: Source) -> Iterator[list[str]]:
    """Yield a GeoPackage's header and then its rows."""
    layer = _layer(source, True, ReadOptions())
    columns = layer.columns_of(range(len(layer.shapes.kinds)))
    yield list(columns)
    for row in zip(*columns.values(), strict=True):
        yield ["" if value is None else str(value) for value in row]


def _layer(source: Source, is_package: bool, options: ReadOptions) -> Layer:
    sign, driver = (GEOPACKAGE, "GPKG") if is_package else (SHAPEFILE, "ESRI Shapefile")
    if not source.head.startswith(sign):
        raise InputError(f"this is no {'GeoPackage' if is_package else 'shapefile'}")
    pyogrio = load_pyogrio()
    with TemporaryDirectory() as folder, _as_input_errors(source.note):
        path = Path(folder, "map.gpkg" if is_package else "map.shp")
        _copy(source, path)
        name, attributes = None, {}
        if is_package:
            with source.beside([".gpkg-wal"]) as journal:
                if journal and journal.head:
                    source.note("it is open in another program, whose changes are not read")
            name, is_alone = _chosen_layer(_disarmed(path), options, source.note)
            attributes = {} if is_alone else {"name": f"{source.stem}/{name}"}
        else:
            _gather_shapefile(source, path, options)
        encoding = None if is_package else options.encoding
        info = pyogrio.read_info(path, layer=name, encoding=encoding)
        if info["driver"] != driver:
            raise InputError(f"only {driver} is read from such a file, and not {info['driver']}")
        limits.check_counts(info["features"])
        meta, numbers, geometries, values = pyogrio.raw.read(
            path,
            layer=name,
            encoding=encoding,
            force_2d=True,
            return_fids=True,
            datetime_as_string=True,
        )
    own = info["layer_metadata"] or {}
    attributes |= {key: own[key] for key in ("name", OBJECTIVE) if key in own}
    fields = dict(zip(meta["fields"].tolist(), values, strict=True))
    if (key := info["fid_column"]) not in ("", "fid", None):
        fields.setdefault(key, numbers)
    return Layer(
        from_wkb([None] * len(numbers) if geometries is None else geometries),
        rows_of(LazyColumns(fields, lambda name: _values(fields[name]))),
        lambda feature: f"feature {numbers[feature]}",
        attributes | crs_attribute(meta["crs"]),
    )


def _values(column: Any) -> list[Any]:
    """A float stands for the decimal that it prints as, and a flag for 0 or 1."""
    if column.dtype.kind == "f":
        return list(map(stored_number, column.astype(str).tolist()))
    return list((column.astype(int) if column.dtype.kind == "b" else column).tolist())


@contextmanager
def _as_input_errors(note: Note) -> Iterator[None]:
    errors = load_pyogrio().errors
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except UnicodeError:
            raise InputError("its text cannot be decoded; give its --encoding") from None
        except InputError:
            raise
        except (errors.DataSourceError, errors.DataLayerError, sqlite3.Error, ValueError) as error:
            raise InputError(
                f"the map cannot be read: {' '.join(str(error).split()):.200}"
            ) from None
    for text in dict.fromkeys(str(x.message) for x in caught if x.category is RuntimeWarning):
        note(f"GDAL says: {' '.join(text.split()):.200}")


def _copy(source: Source, path: Path) -> None:
    with path.open("wb") as copy:
        source.whole.seek(0)
        shutil.copyfileobj(source.whole, copy)


def _gather_shapefile(source: Source, path: Path, options: ReadOptions) -> None:
    """Copy the other files, and check that none is cut short, which GDAL would pass over."""
    if options.layer and options.layer.casefold() != source.stem.casefold():
        raise ForeignFileError(f"this is not the layer {shown(options.layer)}")
    for suffix in ".shx", ".dbf", ".prj", ".cpg":
        with source.beside((suffix, suffix.upper())) as other:
            if other:
                _copy(other, path.with_suffix(suffix))
            elif suffix in (".shx", ".dbf"):
                raise InputError(f"a shapefile needs {source.stem}{suffix} beside it")
    if (definition := path.with_suffix(".prj")).exists():
        check_self_contained(text := definition.read_text("ascii", "ignore"))
        definition.write_text(text)  # pyogrio stumbles over a name in a code page
    index = np.fromfile(path.with_suffix(".shx"), ">u4").astype(np.int64)[_HEADER // 4 :]
    offsets, sizes = 2 * index[: len(index) // 2 * 2].reshape(-1, 2).T
    limits.check_counts(len(sizes))
    table = path.with_suffix(".dbf")
    with table.open("rb") as stream:
        count, start, width = struct.unpack("<4xIHH", stream.read(12).ljust(12, b"\0"))
    if max(sizes.sum(), (offsets + sizes + 8).max(initial=0)) > path.stat().st_size:
        raise InputError("the .shp file is shorter than its .shx file says")
    if count != len(sizes) or start + count * width > table.stat().st_size:
        raise InputError(f"the .dbf file does not hold a row for each of {len(sizes):,} shapes")


def _disarmed(path: Path) -> dict[str, str | None]:
    """Leave only plain tables, as views and the like can run anything.

    Return each layer's type of geometry, or None for one that was a view.
    """
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute("DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE %'")
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT m.name, max(c.hidden) FROM sqlite_master m, pragma_table_xinfo(m.name) c"
        tables = dict(database.execute(f"{query} WHERE m.type = 'table' GROUP BY m.name"))
        if computed := [name for name, hidden in tables.items() if hidden == _COMPUTED]:
            raise InputError(f"{listed(computed)} has computed columns; export it in QGIS")
        for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
            check_self_contained(" ".join(map(str, row)))
        plain = {name.casefold() for name in tables}
        layers = database.execute(
            "SELECT table_name, geometry_type_name FROM gpkg_geometry_columns"
        )
        return {
            str(name): str(kind) if str(name).casefold() in plain else None for name, kind in layers
        }


def _chosen_layer(
    layers: dict[str, str | None], options: ReadOptions, note: Note
) -> tuple[str, bool]:
    """Also tell whether no other layer could hold lines."""
    lines = [name for name, kind in layers.items() if not (kind or "").upper().endswith(_NO_LINES)]
    chosen = chosen_layers(list(layers), options) if options.layer else lines
    if not chosen:
        raise ForeignFileError("this map has no lines")
    if len(chosen) > 1:
        raise InputError(
            f"it has several layers of lines; give --layer with one of {listed(lines)}"
        )
    if layers[chosen[0]] is None:
        raise InputError(f"the layer {shown(chosen[0])} is a view, which is not run; export it")
    if not options.layer and len(layers) > 1:
        note(f"read the layer {shown(chosen[0])}, the only one with lines")
    return chosen[0], len(lines) < 2
