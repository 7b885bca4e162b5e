import io
from decimal import Decimal
from uuid import UUID

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from support.files import read, refusal

LARGE = 98_765_432_101


def parquet(source, target, **columns):
    table = pa.table({"u": source, "v": target, "color": ["red"] * 2, "cost": [1, 2], **columns})
    pq.write_table(table, packed := io.BytesIO())
    return packed.getvalue()


@pytest.mark.parametrize("kind", [float, str, lambda each: Decimal(f"{each}.00")])
def test_a_number_is_one_vertex_whatever_its_type(kind):
    game = read("a.parquet", parquet([kind(7), kind(LARGE)], [LARGE, 7])).instance
    assert game.labels == [7, LARGE]


def test_nan_is_no_vertex():
    assert "edge 1: source is missing" in refusal("a.parquet", parquet([1, float("nan")], [2, 1]))


def test_uuids_and_nested_values_name_vertices():
    ids = [UUID(int=2**127 + 1), UUID(int=255)]
    ends = pa.array([each.bytes for each in ids], pa.binary(16))
    nested = [{"id": str(each)} for each in ids[::-1]]
    game = read("a.parquet", parquet(ends, nested), source_attr="u", target_attr="v.id").instance
    assert game.labels == list(map(str, ids))
