"""Read GeoJSON. Each line is an edge, and a point may name the vertex at its place."""

import math
import re
from collections.abc import Hashable, Sequence
from decimal import Decimal
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from ...attributes import limits
from ...attributes.ends import ends_note, has_ends
from ...attributes.messages import ForeignFileError, located, others, shown
from ...attributes.raw import (
    OBJECTIVE,
    Amounts,
    Axes,
    RawGraph,
    RecordColumns,
    end_columns,
    raw_graph,
    take_attributes,
    take_element_ids,
    take_fields,
)
from ...attributes.vertices import check_labels, label_vertices, vertex_ids
from ...errors import InputError
from ...numeric.arrays import Polyline
from ..options import ReadOptions
from .geometry import (
    DEFAULT_TOLERANCE,
    PointIndex,
    could_be_degrees,
    distance_text,
    length,
    position_name,
)

_DEGREES = re.compile(r"CRS:?84|\b(?:4326|4258|4269|4283|4979)\b")  # WGS 84 and its like
_NUMBERS = {int, Decimal}


class _Feature(NamedTuple):
    number: int
    properties: dict[str, Any]
    id: object
    parts: list[list[tuple[float, float]]]

    @property
    def course(self) -> Polyline | None:
        """The whole line, if each part begins where the last one ended."""
        if not self.parts or any(one[-1] != other[0] for one, other in pairwise(self.parts)):
            return None
        return [*self.parts[0], *(point for part in self.parts[1:] for point in part[1:])]


def is_collection(document: dict[str, Any]) -> bool:
    return document.get("type") == "FeatureCollection"


def names_degrees(crs: object) -> bool:
    return bool(_DEGREES.search(str(crs)))


def is_in_degrees(crs: object, points: Any) -> bool:
    """GeoJSON is in degrees, unless it names another system or its numbers rule that out."""
    return (not crs or names_degrees(crs)) and could_be_degrees(points)


def read_collection(document: dict[str, Any], options: ReadOptions) -> RawGraph:
    lines, points, skipped = _features(document.get("features"))
    columns = RecordColumns([line.properties for line in lines])
    flagged = options.source_attr or options.target_attr
    by_properties = flagged or (options.tolerance is None and has_ends(list(columns), options))
    if not lines or not (by_properties or any(line.parts for line in lines)):
        raise ForeignFileError("this GeoJSON has no lines")
    every_point = [point for each in chain(lines, points) for part in each.parts for point in part]
    in_degrees = is_in_degrees(document.get("crs"), every_point)
    attributes = {key: document[key] for key in ("name", "crs", OBJECTIVE) if document.get(key)}
    if by_properties:
        graph = _joined_by_properties(lines, columns, options, attributes)
    else:
        graph = _joined_by_position(lines, points, options, in_degrees)
        graph.attributes = attributes
        take_attributes(graph, columns, options)
    take_element_ids(graph, [line.id for line in lines])
    graph.axes = Axes.DEGREES if in_degrees else Axes.PLANE
    graph.attributes = attributes
    _keep_courses(graph, lines)
    if skipped := skipped + [point.number for point in points if by_properties]:
        graph.notes.append(
            f"feature {min(skipped)}{others(len(skipped))}: skipped, as it is no line"
        )

    def measure() -> Amounts:
        unit = "km" if in_degrees else "the map's units"
        found = [
            length(line.parts, in_degrees=in_degrees) if line.parts else None for line in lines
        ]
        return Amounts(found, f"the lines' lengths in {unit}")

    if any(line.parts for line in lines):
        graph.measure = measure
    return graph


def _features(features: object) -> tuple[list[_Feature], list[_Feature], list[int]]:
    """Return the lines, which may lack their geometry, the points, and what is neither."""
    if not isinstance(features, list):
        raise InputError("a FeatureCollection needs a list of 'features'")
    lines, points, skipped = [], [], []
    for number, feature in enumerate(features):
        try:
            if not isinstance(feature, dict):
                raise InputError(f"{shown(feature)} is not an object")
            properties, geometry = feature.get("properties") or {}, feature.get("geometry") or {}
            if not isinstance(properties, dict) or not isinstance(geometry, dict):
                raise InputError("its properties and its geometry must be objects")
            kind, given = geometry.get("type"), geometry.get("coordinates")
            if kind == "Point":
                points.append(_Feature(number, properties, feature.get("id"), [_points([given])]))
            elif kind in ("LineString", "MultiLineString") or not geometry:
                parts = _line_parts([given] if kind == "LineString" and given else given or [])
                lines.append(_Feature(number, properties, feature.get("id"), parts))
            elif kind in ("MultiPoint", "Polygon", "MultiPolygon"):
                skipped.append(number)
            else:
                raise InputError(f"the geometry {shown(kind)} is not read; make it a LineString")
        except InputError as error:
            raise located(f"feature {number}", error) from None
    limits.check_counts(len(lines))
    return lines, points, skipped


def _line_parts(parts: object) -> list[list[tuple[float, float]]]:
    if not isinstance(parts, list) or not all(type(each) is list and each[1:] for each in parts):
        raise InputError("a line needs at least two positions")
    return list(map(_points, parts))


def _points(positions: list[Any]) -> list[tuple[float, float]]:
    points = []
    for position in positions:
        match position:
            case [x, y, *_] if type(x) in _NUMBERS and type(y) in _NUMBERS:
                point = float(Decimal(x)), float(Decimal(y))
                if math.isfinite(point[0]) and math.isfinite(point[1]):
                    points.append(point)
                    continue
        raise InputError(f"{shown(position)} is not a position")
    return points


def _joined_by_properties(
    lines: Sequence[_Feature],
    columns: RecordColumns,
    options: ReadOptions,
    attributes: dict[str, Any],
) -> RawGraph:
    sources, targets, fields = end_columns(columns, options, attributes)
    graph = raw_graph([], vertex_ids(sources, "edge"), vertex_ids(targets, "edge"))
    graph.place = lambda edge: f"feature {lines[edge].number}"
    check_labels(graph)
    take_fields(graph, columns, fields)
    source, target = (graph.field_names[at or 0] for at in (fields.source, fields.target))
    if (source, target) != ("source", "target") and not options.source_attr:
        graph.notes.append(f"{ends_note(source, target)}, and --tolerance takes the lines' ends")
    coordinates = np.full((len(graph.labels), 2), np.nan)
    for line, (first, last) in zip(reversed(lines), graph.ends[::-1].tolist(), strict=True):
        if line.parts:
            coordinates[last], coordinates[first] = line.parts[-1][-1], line.parts[0][0]
    graph.coordinates = None if np.isnan(coordinates).all() else coordinates
    return graph


def _joined_by_position(
    lines: Sequence[_Feature], points: Sequence[_Feature], options: ReadOptions, in_degrees: bool
) -> RawGraph:
    """An end joins the nearest earlier vertex within the tolerance, so no chain of ends merges."""
    tolerance = DEFAULT_TOLERANCE if options.tolerance is None else options.tolerance
    index = PointIndex(tolerance, in_degrees=in_degrees)
    places = [point.parts[0][0] for point in points]
    for number, place in enumerate(places):
        index.add(place, number)
    ends = []
    for line in lines:
        if (course := line.course) is None:
            lack = "its parts do not join up; split it into single parts"
            raise located(f"feature {line.number}", lack if line.parts else "it has no geometry")
        for x, y in course[0], course[-1]:
            if (vertex := index.nearest((x, y))) is None:
                index.add((x, y), vertex := len(places))
                places.append((x, y))
            ends.append(vertex)
    used, numbers = np.unique(ends, return_inverse=True)
    labels: list[Hashable] = [position_name(places[at]) for at in used.tolist()]
    graph = RawGraph(numbers.reshape(-1, 2).astype(np.int32), labels, None, None)
    graph.place = lambda edge: f"feature {lines[edge].number}"
    graph.coordinates = np.array(places)[used]
    named = [points[at] for at in used.tolist() if at < len(points)]
    label_vertices(graph, [_point_name(point) for point in named])
    graph.notes.append(
        f"lines meet where their ends are within {distance_text(tolerance, in_degrees=in_degrees)}"
        f", which gives {len(used):,} vertices; --tolerance changes that"
    )
    if loops := np.flatnonzero(graph.ends[:, 0] == graph.ends[:, 1]).tolist():
        graph.notes.append(
            f"{graph.place(loops[0])}{others(len(loops))}: its two ends are one vertex"
        )
    if len(named) < len(points):
        graph.notes.append(
            f"skipped the points at which no line ends: {len(points) - len(named):,}"
        )
    return graph


def _point_name(point: _Feature) -> dict[str, object]:
    known = {key.casefold(): value for key, value in point.properties.items()}
    names = (known.get("label"), known.get("name"), known.get("id"), point.id)
    return {"name": next((name for name in names if name not in (None, "")), None)}


def _keep_courses(graph: RawGraph, lines: Sequence[_Feature]) -> None:
    """Keep the lines that are more than a straight step between their vertices."""
    if graph.coordinates is None:
        return
    paths: list[Polyline | None] = []
    for line, straight in zip(lines, graph.coordinates[graph.ends].tolist(), strict=True):
        path = list(map(list, line.course or ()))
        paths.append(path if path and path != straight else None)
    graph.paths = paths if any(paths) else None
    if broken := [line.number for line in lines if line.parts and line.course is None]:
        graph.notes.append(f"feature {broken[0]}{others(len(broken))}: kept as a straight line")
