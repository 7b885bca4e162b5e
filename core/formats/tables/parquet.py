"""Parquet tables with an edge in each row."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from ...attributes import limits
from ...attributes.messages import ForeignFileError, shown
from ...attributes.raw import RawGraph, raw_graph, take_fields
from ...attributes.values import exact_number
from ...attributes.vertices import check_labels, whole_if_all
from ...errors import InputError
from ...instance import Instance
from ...numeric import jsontext
from ..options import FileFormat, ReadOptions
from ..source import Source
from ..spelling import table_names, typed_columns
from .layout import find_layout, no_layout

try:
    import pyarrow as pa
    import pyarrow.parquet as pq
except ImportError:
    raise ForeignFileError("Parquet needs pyarrow: pip install 'stackmst[parquet]'") from None

_BATCH_ROWS = 2048


class _Columns(Mapping[str, Sequence[str]]):
    """A file's columns as text. Each is unpacked when asked for, within the file's allowance."""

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

    def __getitem__(self, name: str) -> list[str]:
        kind, texts = self._types[name], list[str]()
        with _as_input_errors():
            for batch in self._file.iter_batches(_BATCH_ROWS, columns=[name], use_threads=False):
                self._allowance.spend(batch.nbytes)
                if pa.types.is_nested(kind):
                    texts += map(jsontext.dumps, batch.column(name).to_pylist())
                else:  # Arrow writes a float as the shortest decimal that stands for it
                    texts += batch.column(name).cast(pa.string()).fill_null("").to_pylist()
            if len(texts) != self._file.metadata.num_rows:
                raise ValueError("its columns differ in length")
        return texts

    def __iter__(self) -> Iterator[str]:
        return iter(self._types)

    def __len__(self) -> int:
        return len(self._types)

    def is_numeric(self, name: str) -> bool:
        kind = self._types[name]
        return bool(pa.types.is_floating(kind) or pa.types.is_decimal(kind))

    def is_binary(self, name: str) -> bool:
        return "binary" in str(self._types[name])


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"the Parquet data cannot be read: {shown(error)}") from None


def read(source: Source, format: FileFormat, options: ReadOptions) -> Iterator[RawGraph]:
    columns = _Columns(source)
    names = list(columns)
    layout = find_layout([names], options)
    if layout is None or not layout.has_header:
        raise no_layout([[("", names)]], options)
    fields = layout.fields
    sources, targets = (columns[names[at or 0]] for at in (fields.source, fields.target))
    if not sources:
        raise InputError("the table has no rows")
    graph = raw_graph([], sources, targets)
    graph.labels = whole_if_all(list(map(str, graph.labels)))
    check_labels(graph)
    take_fields(graph, columns, fields)
    if fields.cost is not None and columns.is_numeric(names[fields.cost]):
        graph.costs = _numbers(graph.costs or ())
    if graph.operating and columns.is_numeric(names[fields.operating or 0]):
        graph.operating = graph.operating._replace(values=_numbers(graph.operating.values))
    yield graph


def _numbers(texts: Sequence[object]) -> list[object]:
    return [exact_number(str(text)) if text else None for text in texts]


def as_text(source: Source) -> Iterator[list[str]]:
    """Yield the header and then the rows."""
    columns = _Columns(source)
    yield (names := [name for name in columns if not columns.is_binary(name)])
    yield from map(list, zip(*(columns[name] for name in names), strict=True))


def write(instance: Instance, format: FileFormat) -> bytes:
    columns = typed_columns(instance, table_names(instance))
    pq.write_table(pa.table(columns), packed := io.BytesIO())
    return packed.getvalue()
