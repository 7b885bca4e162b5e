"""A map's features as every format gives them: their geometry in arrays, and their attributes."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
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
    given = np.array([each or None for each in values], object)
    with np.errstate(invalid="ignore"):
        return _shapes(shapely.from_wkb(given, on_invalid="ignore"), given.astype(np.bool_))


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
    given = np.array([None if is_blank(text) else text for text in bare], object)
    with np.errstate(invalid="ignore", over="ignore"):
        shapes = _shapes(shapely.from_wkt(given, on_invalid="ignore"), given.astype(np.bool_))
    return shapes, crs_attribute(codes and codes.pop())


def _shapes(geometries: NDArray[Any], is_given: NDArray[np.bool_]) -> Shapes:
    limits.check_counts(len(geometries))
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
    kinds[is_given & shapely.is_missing(geometries)] = Kind.DAMAGED
    is_line &= kinds[owners] == Kind.LINE
    lines = Lines.of(points[is_line[within]], sizes[is_line], owners[is_line])
    return Shapes(kinds, lines, points[kinds[owners[within]] == Kind.POINT])
