"""A map's features as every format gives them: their geometry in arrays, and their attributes."""

import re
import struct
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ...attributes import limits
from ...attributes.columns import Columns, LazyColumns, picked
from ...attributes.messages import listed
from ...attributes.numerals import is_blank
from ...errors import InputError
from .lines import Lines
from .space import Floats, crs_attribute

FARTHEST = 1e15
"""No coordinate is as large, so a larger one marks a gap."""

_WKB_HEADER = 9  # bytes
_WKB_POINT, _WKB_LINES, _WKB_POLYGON = 1, (2, 8), 3
_SYSTEM = re.compile(r"(?i)\s*SRID=(\d+);")


class Kind(IntEnum):
    NONE = 0
    LINE = 1
    POINT = 2
    OTHER = 3
    DAMAGED = 4


class Shapes(NamedTuple):
    kinds: NDArray[np.int8]
    parts: Lines
    points: Floats
    """One for each feature that is a point."""


@dataclass
class Layer:
    shapes: Shapes
    columns_of: Callable[[Sequence[int]], Columns]
    """Returns the attributes of some features."""
    place: Callable[[int], str]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    ids: Sequence[object] | None = None
    """The features' own, which are no attribute."""
    is_table: bool = False
    """Whether a row that names its ends is an edge, whatever its geometry."""
    typed: bool = False
    comma_locale: bool = False


def rows_of(columns: Columns, geometry: str | None = None) -> Callable[[Sequence[int]], Columns]:
    names = [name for name in columns if name != geometry]
    return lambda rows: LazyColumns(names, lambda name: picked(columns[name], rows))


def from_wkb(values: Sequence[bytes | None]) -> Shapes:
    for value in values:
        if value and len(value) > _WKB_HEADER * limits.MAX_NESTING:
            with suppress(struct.error):  # GEOS stops there too
                _check_wkb_nesting(value)
    return _shapes(shapely.from_wkb, [value or None for value in values])


def _check_wkb_nesting(wkb: bytes) -> None:
    """GEOS follows collections within collections until the process crashes."""
    at, members = 0, [1]
    while any(members):
        while not members[-1]:
            members.pop()
        members[-1] -= 1
        if (order := wkb[at : at + 1]) > b"\1":
            raise InputError("a geometry is not well-known binary")
        number = struct.Struct("<I" if order == b"\1" else ">I")
        (code,) = number.unpack_from(wkb, at + 1)
        axes, kind = divmod(code & 0xFFFF, 1000)  # ISO's mark of z and m; PostGIS sets the top bits
        width = 8 * (2 + (axes in (1, 3) or code >> 31) + (axes in (2, 3) or code >> 30 & 1))
        at += 5 + 4 * (code >> 29 & 1)
        if kind == _WKB_POINT:
            at += width
            continue
        (count,), at = number.unpack_from(wkb, at), at + 4
        if kind in _WKB_LINES:
            at += count * width
        elif kind == _WKB_POLYGON:
            for _ in range(count):
                at += 4 + number.unpack_from(wkb, at)[0] * width
        elif len(members := [*members, count]) > limits.MAX_NESTING:
            raise limits.too_deep()


def from_wkt(texts: Sequence[str]) -> tuple[Shapes, dict[str, str]]:
    """Also return the coordinate system, which PostGIS puts before each geometry."""
    prefixes = list(map(_SYSTEM.match, texts))
    codes = {prefix[1] for prefix in prefixes if prefix and int(prefix[1][:9])}
    if len(codes) > 1:
        raise InputError(f"the lines are in several coordinate systems: {listed(sorted(codes))}")
    bare = (
        text[prefix.end() :] if prefix else text
        for text, prefix in zip(texts, prefixes, strict=True)
    )
    given = [None if is_blank(text) else text for text in bare]
    for text in texts:
        if text.count("(") > limits.MAX_NESTING:
            depths = accumulate(1 if sign == "(" else -1 for sign in re.findall("[()]", text))
            if max(depths) > limits.MAX_NESTING:
                raise limits.too_deep()
    return _shapes(shapely.from_wkt, given), crs_attribute(codes and codes.pop())


def _shapes(parse: Callable[..., NDArray[Any]], values: Sequence[object]) -> Shapes:
    limits.check_counts(len(values))
    given = np.array(values, object)
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            geometries = parse(given, on_invalid="ignore")
    except NotImplementedError:
        raise InputError("curves are not read; save them as lines, or as a GeoPackage") from None
    types, kinds = shapely.GeometryType, np.zeros(len(geometries), np.int8)
    parts, owners = geometries, np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= types.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    sizes, type_ids = shapely.get_num_coordinates(parts), shapely.get_type_id(parts)
    is_line = (type_ids == types.LINESTRING) & (sizes > 1)
    kinds[owners[sizes > 0]] = Kind.OTHER
    kinds[(shapely.get_type_id(geometries) == types.POINT) & (kinds > 0)] = Kind.POINT
    kinds[owners[is_line]] = Kind.LINE
    points, within = shapely.get_coordinates(parts, return_index=True)
    kinds[owners[within[~(np.abs(points) < FARTHEST).all(axis=1)]]] = Kind.DAMAGED
    kinds[given.astype(np.bool_) & shapely.is_missing(geometries)] = Kind.DAMAGED
    is_line &= kinds[owners] == Kind.LINE
    lines = Lines.of(points[is_line[within]], sizes[is_line], owners[is_line])
    return Shapes(kinds, lines, points[kinds[owners[within]] == Kind.POINT])
