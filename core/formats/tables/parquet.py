"""Parquet tables with an edge in each row."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any
from uuid import UUID

from ...attributes import limits
from ...attributes.columns import with_paths
from ...attributes.messages import ForeignFileError, shown
from ...attributes.names import simplified
from ...attributes.raw import RawGraph, raw_graph, take_fields
from ...attributes.values import stored_number
from ...attributes.vertices import check_labels, whole_if_all
from ...errors import InputError
from ...instance import Instance
from ...numeric import jsontext
from .. import json_values
from ..options import FileFormat, ReadOptions
from ..source import Source
from ..spelling import AMOUNTS, table_names, text_columns, typed_column
from .cells import ROWS_TO_SEARCH
from .layout import WKT_LINE, find_layout, no_layout

try:
    import pyarrow as pa
    import pyarrow.parquet as pq
except ImportError:
    raise ForeignFileError("Parquet needs pyarrow: pip install 'stackmst[parquet]'") from None

_BATCH_ROWS = 2048
_UUID_BYTES = 16
_GEOMETRY_NAMES = ("geometry", "geom", "wkb", "wkbgeometry")


class _Columns(Mapping[str, Sequence[Any]]):
    """A file's columns. Each is unpacked when asked for, within the file's allowance."""

    def __init__(self, source: Source) -> None:
        self._allowance = source.allowance
        with _as_input_errors():
            self._file = pq.ParquetFile(source.whole)
            self._types = {field.name: field.type for field in self._file.schema_arrow}
            metadata = self._file.metadata
            limits.check_counts(metadata.num_rows)
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            limits.check_size(sum(each.total_byte_size for each in groups), self._allowance.packed)
        if len(self._types) < len(self._file.schema_arrow):
            raise InputError("two columns have the same name")

    def __getitem__(self, name: str) -> list[Any]:
        """Return exact numbers, or else text."""
        return self.unpacked(name, _values)

    def unpacked(self, name: str, convert: Callable[[Any], Iterable[Any]]) -> list[Any]:
        if name not in self._types:
            raise KeyError(name)
        values = list[Any]()
        with _as_input_errors():
            for batch in self._file.iter_batches(_BATCH_ROWS, columns=[name], use_threads=False):
                self._allowance.spend(batch.nbytes)
                values += convert(batch.column(name))
            if len(values) != self._file.metadata.num_rows:
                raise ValueError("its columns differ in length")
        return values

    def __iter__(self) -> Iterator[str]:
        return iter(self._types)

    def __len__(self) -> int:
        return len(self._types)

    def is_binary(self, name: str) -> bool:
        return "binary" in str(getattr(kind := self._types[name], "storage_type", kind))

    def geometry(self) -> tuple[str, dict[str, Any]] | None:
        """Find the column of lines, and what GeoParquet's metadata says of it."""
        if text := (self._file.metadata.metadata or {}).get(b"geo"):
            geo = json_values.read_object(text.decode(errors="replace"))
            name, described = str(geo.get("primary_column")), geo.get("columns")
            if name in self._types and isinstance(described, dict):
                return name, own if isinstance(own := described.get(name), dict) else {}
        with _as_input_errors():
            for name, kind in self._types.items():
                if simplified(name) in _GEOMETRY_NAMES and self.is_binary(name):
                    return name, {}
                if pa.types.is_string(kind) or pa.types.is_large_string(kind):
                    head = islice(self._file.iter_batches(ROWS_TO_SEARCH, columns=[name]), 1)
                    cells = (cell for batch in head for cell in batch.column(name).to_pylist())
                    if any(WKT_LINE.match(cell) for cell in cells if cell):
                        return name, {"encoding": "WKT"}
        return None


def _values(column: Any) -> Iterable[Any]:
    kind = column.type
    if pa.types.is_nested(kind):
        return map(jsontext.dumps, column.to_pylist())
    if getattr(kind, "storage_type", kind) == pa.binary(_UUID_BYTES):
        return (str(UUID(bytes=each)) if each else "" for each in _stored(column))
    # Arrow writes a float as the shortest decimal that stands for it.
    texts: list[str] = column.cast(pa.string()).fill_null("").to_pylist()
    is_numeric = pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    return map(stored_number, texts) if is_numeric else texts


def _stored(column: Any) -> list[Any]:
    return list(getattr(column, "storage", column).to_pylist())


def _texts(values: Iterable[object]) -> list[str]:
    return ["" if value is None else str(value) for value in values]


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"the Parquet data cannot be read: {shown(error)}") from None


def read(source: Source, format: FileFormat, options: ReadOptions) -> Iterator[RawGraph]:
    file = _Columns(source)
    if geometry := file.geometry():
        yield _read_map(file, *geometry, options)
        return
    columns = with_paths(file, options)
    names = list(columns)
    layout = find_layout([names], options)
    if layout is None or not layout.has_header:
        raise no_layout([[("", names)]], options)
    fields = layout.fields
    sources, targets = (_texts(columns[names[at or 0]]) for at in (fields.source, fields.target))
    if not sources:
        raise InputError("the table has no rows")
    graph = raw_graph([], sources, targets)
    graph.labels = whole_if_all(list(map(str, graph.labels)))
    check_labels(graph)
    take_fields(graph, columns, fields)
    yield graph


def _read_map(
    file: _Columns, name: str, described: dict[str, Any], options: ReadOptions
) -> RawGraph:
    from ..maps import features, geojson, layers, space

    encoding, attributes = str(described.get("encoding", "WKB")).lower(), dict[str, str]()
    if encoding == "wkt":
        shapes, attributes = features.from_wkt(file[name])
    elif file.is_binary(name):
        shapes = features.from_wkb(file.unpacked(name, _stored))
    else:  # GeoArrow's lists of x and y
        kind = {"linestring": "LineString", "multilinestring": "MultiLineString"}.get(encoding)
        given = [kind and _positions(each) for each in file.unpacked(name, _stored)]
        shapes = geojson.shapes_of(
            (x and {"type": kind, "coordinates": x} for x in given), len(given)
        )
    attributes |= space.crs_attribute(described.get("crs"))
    place = "edge {}".format
    layer = features.Layer(shapes, features.rows_of(file, name), place, attributes, is_table=True)
    return layers.layer_graph(layer, options)


def _positions(value: object) -> object:
    if isinstance(value, dict):
        return [value.get("x"), value.get("y")]
    return list(map(_positions, value)) if isinstance(value, list) else value


def as_text(source: Source) -> Iterator[list[str]]:
    """Yield the header and then the rows."""
    columns = _Columns(source)
    yield (names := [name for name in columns if not columns.is_binary(name)])
    yield from map(list, zip(*(_texts(columns[name]) for name in names), strict=True))


def write(instance: Instance, format: FileFormat) -> bytes:
    texts = text_columns(instance, table_names(instance))
    columns = {name: typed_column(x) if name in AMOUNTS else x for name, x in texts.items()}
    pq.write_table(pa.table(columns), packed := io.BytesIO())
    return packed.getvalue()
