"""Check an instance's fields, and return them in the types that the solvers expect."""

from collections.abc import Iterable, Sequence, Sized
from contextlib import suppress
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..numeric.arrays import Flags, Indices, Units
from ..numeric.checks import as_array, as_type, whole_array, whole_number

_MOST_ITEMS = 1 << 30  # the kernels number both ends of every edge in 32 bits
_MOST_SPARE_VERTICES = 100_000_000  # each takes memory, although no edge touches it
_USUAL_TYPES = np.dtype(np.int32), np.dtype(np.bool_), np.dtype(np.int64)
_UNSIGNED = np.dtype(np.uint32)


def is_plainly_sound(ends: Indices, blue: Flags, units: Units, vertex_count: int) -> bool:
    """A quick test that usual arrays pass. On small ones, argmax is much faster than max."""
    count = blue.size
    if (ends.dtype, blue.dtype, units.dtype) != _USUAL_TYPES or not 0 < count < _MOST_ITEMS:
        return False
    if (ends.shape, blue.shape, units.shape) != ((count, 2), (count,), (count,)):
        return False
    unsigned = ends.view(_UNSIGNED)  # in which a negative end is a large one
    return bool(
        unsigned.item(unsigned.argmax()) < vertex_count <= _MOST_SPARE_VERTICES
        and units.item(units.argmin()) >= 0
        and not blue.tobytes().translate(None, b"\0\1")
    )


def checked_edges(ends: Any, blue: Any, units: Any, vertex_count: int) -> dict[str, Any]:
    ends, blue, units = as_array(ends, "ends"), as_array(blue, "blue"), as_array(units, "units")
    count = blue.size
    if (ends.shape, blue.shape, units.shape) != ((count, 2), (count,), (count,)):
        raise InputError("an instance needs two ends, a colour and a cost for each edge")
    if max(count, vertex_count) >= _MOST_ITEMS or vertex_count > 2 * count + _MOST_SPARE_VERTICES:
        raise InputError(f"{vertex_count:,} vertices and {count:,} edges are too many to solve")
    if not is_plainly_sound(ends, blue, units, vertex_count):
        ends, units = whole_array(ends, "ends"), whole_array(units, "units")
        # A Boolean array can be a view of any bytes.
        flags = blue.view(np.uint8) if blue.dtype == np.bool_ else whole_array(blue, "blue")
        if count and not 0 <= ends.min() <= ends.max() < vertex_count:
            raise InputError("an edge ends at a vertex that has no label")
        if count and not 0 <= flags.min() <= flags.max() <= 1:
            raise InputError("blue must hold only True and False")
        if count and units.min() < 0:
            raise InputError("an edge has a negative cost")
    return {
        "ends": as_type(ends, np.int32),
        "blue": as_type(blue, np.bool_),
        "units": as_type(units, object if units.dtype == object else np.int64),
    }


def checked_operating(given: Any, blue: Flags) -> Units | None:
    units = whole_array(as_array(given, "operating_units"), "operating_units")
    if units.shape != blue.shape:
        raise InputError(f"operating_units must have an entry for each of the {len(blue)} edges")
    if len(wrong := np.flatnonzero((units < 0) | (units > 0) & ~blue)):
        cause = "is negative" if units[wrong[0]] < 0 else "belongs on a blue edge, not a red one"
        raise InputError(f"edge {wrong[0]}: the operating cost {cause}")
    return as_type(units, object if units.dtype == object else np.int64) if units.any() else None


def checked_order(order: Any, vertex_count: int) -> Indices:
    vertices = whole_array(as_array(order, "elimination_order"), "elimination_order")
    if vertices.shape != (vertex_count,) or (np.sort(vertices) != np.arange(vertex_count)).any():
        raise InputError("an elimination order must list each vertex once")
    return as_type(vertices, np.int32)


def checked_coordinates(coordinates: Any, vertex_count: int) -> NDArray[np.float64]:
    with suppress(TypeError, ValueError):
        if (points := np.asarray(coordinates, np.float64)).shape == (vertex_count, 2):
            return points
    raise InputError(f"coordinates must hold two numbers for each of the {vertex_count} vertices")


def checked_ids(given: Any, edge_count: int) -> Sequence[str | int]:
    if not isinstance(given, Sized) or len(given) != edge_count:
        raise InputError(f"edge_ids must have an id for each of the {edge_count} edges")
    ids = list(cast(Iterable[Any], given))
    if set(map(type, ids)) <= {str, int}:
        return ids
    return [str(each) if isinstance(each, str) else whole_number(each, "edge_ids") for each in ids]
