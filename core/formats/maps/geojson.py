"""Read GeoJSON."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from ...attributes import limits
from ...attributes.columns import picked, record_columns
from ...attributes.messages import located, shown
from ...attributes.raw import OBJECTIVE, RawGraph
from ...errors import InputError
from ..options import ReadOptions
from .features import FARTHEST, Kind, Layer, Shapes
from .layers import layer_graph
from .lines import Lines
from .space import Floats

_NUMBERS = {int, float, Decimal}
_AREAS = ("MultiPoint", "Polygon", "MultiPolygon")


def read_collection(document: dict[str, Any], options: ReadOptions) -> RawGraph:
    """The features are taken out of the document, since they need much memory."""
    features = document.get("features")
    if not isinstance(features, list):
        raise InputError("a FeatureCollection needs a list of 'features'")
    properties, ids = [], []

    def geometries() -> Iterator[object]:  # in one pass, as a large map is far out of the cache
        for number, feature in enumerate(features):
            if not isinstance(feature, dict):
                raise InputError(f"feature {number}: {shown(feature)} is not an object")
            if not isinstance(own := feature.get("properties") or {}, dict):
                raise InputError(f"feature {number}: its properties must be an object")
            properties.append(own)
            ids.append(feature.get("id"))
            features[number] = None
            yield feature.get("geometry")

    shapes = shapes_of(geometries(), len(features))
    layer = Layer(
        shapes,
        lambda rows: record_columns(picked(properties, rows)),
        "feature {}".format,
        {key: document[key] for key in ("name", "crs", OBJECTIVE) if document.get(key)},
        ids,
        typed=True,
    )
    return layer_graph(layer, options)


def shapes_of(geometries: Iterable[Any], count: int) -> Shapes:
    kinds = np.zeros(count, np.int8)
    parts, owners, points, marked = [], [], [], []
    for number, geometry in enumerate(geometries):
        try:
            for part in _parts(geometry):
                parts.append(part)
                owners.append(number)
        except InputError as error:
            raise located(f"feature {number}", error) from None
        if (owners and owners[-1] == number) or not geometry:
            continue
        if geometry["type"] == "Point" and geometry.get("coordinates"):
            points.append([geometry["coordinates"]])
            marked.append(number)
        elif (
            geometry["type"] in _AREAS or geometry.get("coordinates") or geometry.get("geometries")
        ):
            kinds[number] = Kind.OTHER
    kinds[owners], kinds[marked] = Kind.LINE, Kind.POINT
    lines = Lines.of(_positions(parts, owners), list(map(len, parts)), np.array(owners, np.int64))
    return Shapes(kinds, lines, _positions(points, marked))


def _parts(geometry: Any, depth: int = 0) -> Iterator[list[Any]]:
    """Yield the lines. One with a single position joins nothing, so it is none."""
    if not geometry:
        return
    if not isinstance(geometry, dict):
        raise InputError("its geometry must be an object")
    kind, given = geometry.get("type"), geometry.get("coordinates") or []
    if kind in ("LineString", "MultiLineString"):
        for part in given if kind == "MultiLineString" and type(given) is list else [given]:
            if type(part) is not list:
                raise InputError(f"{shown(part)} is not a list of positions")
            if len(part) > 1:
                yield part
    elif kind == "GeometryCollection" and isinstance(inner := geometry.get("geometries"), list):
        if depth > limits.MAX_NESTING:
            raise limits.too_deep()
        for each in inner:
            yield from _parts(each, depth + 1)
    elif kind not in ("Point", *_AREAS):
        raise InputError(f"the geometry {shown(kind)} is not read; make it a LineString")


def _positions(parts: Sequence[list[Any]], owners: Sequence[int]) -> Floats:
    if (points := _as_points(list(chain.from_iterable(parts)))) is not None:
        return points
    owner, part = next(
        each for each in zip(owners, parts, strict=True) if _as_points(each[1]) is None
    )
    wrong = next(each for each in part if _as_points([each]) is None)
    raise InputError(f"feature {owner}: {shown(wrong)} is not a position")


def _as_points(positions: Sequence[Any]) -> Floats | None:
    if not set(map(type, positions)) <= {list}:
        return None
    if set(map(len, positions)) != {2}:
        positions = [position[:2] for position in positions]
    numbers = list(chain.from_iterable(positions))
    if len(numbers) == 2 * len(positions) and set(map(type, numbers)) <= _NUMBERS:
        with suppress(OverflowError):
            points = np.fromiter(map(float, numbers), np.float64, len(numbers)).reshape(-1, 2)
            return points if (np.abs(points) < FARTHEST).all() else None
    return None
