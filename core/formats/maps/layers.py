"""Turn a map's features into a network. Each line is an edge, and a point may name a vertex."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...attributes import limits
from ...attributes.columns import picked, with_paths
from ...attributes.ends import has_ends
from ...attributes.messages import ForeignFileError, counted, located, others, shown
from ...attributes.raw import Amounts, Axes, RawGraph, take_attributes, take_element_ids
from ...attributes.vertices import label_vertices
from ...errors import InputError
from ...numeric.arrays import Values
from ..options import ReadOptions
from .features import Kind, Layer
from .gaps import Gaps
from .lines import Lines, joined_parts
from .meeting import Meeting, split_at_ends
from .named_ends import Joined, joined_by_names
from .pieces import share_out
from .space import (
    PLANE,
    Floats,
    Space,
    could_be_degrees,
    crs_attribute,
    position_name,
    space_of,
    system_of,
)

_NEARLY_ALL = 0.8
_MOST_STRETCH = 0.02


def layer_graph(layer: Layer, options: ReadOptions) -> RawGraph:
    if options.crs:
        if options.crs != PLANE and system_of(options.crs) is None:
            raise InputError(
                f"--crs {shown(options.crs)} is unknown; give a code such as EPSG:4326"
            )
        crs = PLANE if options.crs == PLANE else crs_attribute(options.crs).get("crs", "EPSG:4326")
        layer = replace(layer, attributes={**layer.attributes, "crs": crs})
    kinds, parts, _ = layer.shapes
    rows = np.flatnonzero(layer.is_table | ((kinds != Kind.POINT) & (kinds != Kind.OTHER)))
    limits.check_counts(len(rows))
    space = space_of(
        layer.attributes.get("crs"),
        parts.points,
        lambda point: layer.place(parts.features[parts.line_of(np.array([point]))[0]]),
    )
    lines, notes, found = joined_parts(parts, space), list[str](), None
    columns = with_paths(layer.columns_of(rows.tolist()), options)
    by_position = len(lines.features) and (options.tolerance is not None or options.split_lines)
    if (
        options.source_attr
        or options.target_attr
        or (not by_position and has_ends(list(columns), options))
    ):
        found = joined_by_names(layer, rows, columns, lines, space, options, notes)
    graph, features, lengths = found or _joined_by_position(layer, lines, space, options)
    graph.notes[:0] = notes
    graph.typed, graph.comma_locale = layer.typed, layer.comma_locale
    graph.axes = Axes.DEGREES if space.in_degrees else Axes.PLANE
    is_skipped = np.ones(len(kinds), np.bool_) if found else kinds != Kind.POINT
    is_skipped[features] = False
    for is_empty, cause in (True, "it has no geometry"), (False, "it is no line"):
        skipped = np.flatnonzero(is_skipped & ((kinds == Kind.NONE) == is_empty))
        if len(skipped):
            graph.notes.append(
                f"{layer.place(skipped[0])}{others(len(skipped))}: skipped, as {cause}"
            )

    def measure() -> Amounts:
        space.check()
        if abs(stretch := space.stretch(np.median(lines.points, axis=0))) > _MOST_STRETCH:
            graph.notes.append(
                f"the map's projection makes lengths wrong by {stretch:+.0%}; "
                "for true ones, save it in degrees"
            )
        return Amounts(space.as_lengths(lengths()), f"the lines' lengths in {space.length_unit}")

    graph.measure = measure if len(lines.features) else None
    return graph


def _joined_by_position(layer: Layer, lines: Lines, space: Space, options: ReadOptions) -> Joined:
    _check_geometry(layer)
    space.check()
    tolerance = space.usual_tolerance if options.tolerance is None else options.tolerance
    notes: list[str] = []
    marks, marked = _marks(layer, space, notes)
    if options.tolerance is None:
        _refuse_collapse(lines, space, tolerance)
    meeting = Meeting.of(lines, space, tolerance, marks)
    if options.tolerance is not None and len(meeting.places) <= max(1, len(lines.features) // 10):
        _refuse_collapse(lines, space, tolerance)
    notes.append(
        f"lines meet where their ends are within {space.text(tolerance)}, "
        f"which gives {len(meeting.places):,} vertices; --tolerance changes that"
    )
    crs = str(layer.attributes.get("crs", PLANE)).lower()
    if not (space.in_degrees or space.system or PLANE in crs):
        notes.append(
            "its coordinate system is unknown or misnamed, so it is read as a plane; see --crs"
        )
    features, counts = np.unique(lines.features, return_counts=True)
    if len(broken := features[counts > 1]):
        first = f"{layer.place(broken[0])}{others(len(broken))}"
        notes.append(f"{first}: its parts branch or lie apart, so they are several edges")
    if options.split_lines:
        whole = len(lines.features)
        lines, meeting = split_at_ends(lines, meeting, space, tolerance, options.other_ends)
        notes.append(f"split lines where others end: {counted(len(lines.features) - whole, 'cut')}")
        limits.check_counts(len(meeting.ends))

    graph = _attributed(layer, features.tolist(), options)
    if len(features) < len(meeting.ends):
        origins = np.searchsorted(features, lines.features)
        share_out(graph, origins, lines.lengths(space), features.tolist(), options)
    graph.ends, graph.coordinates = meeting.ends, meeting.places
    graph.labels = list(map(position_name, meeting.places.tolist()))
    label_vertices(graph, _point_names(layer, marked[meeting.marks].tolist()))
    paths = lines.courses(meeting.places[meeting.ends])
    graph.paths = paths if any(paths) else None
    if len(loops := np.flatnonzero(graph.ends[:, 0] == graph.ends[:, 1])):
        notes.append(f"{graph.place(loops[0])}{others(len(loops))}: its two ends are one vertex")
    if spare := len(marks) - len(meeting.marks):
        notes.append(f"skipped the points at which no line ends: {spare:,}")
    gaps = Gaps(lines, meeting, space, tolerance, graph.place)
    graph.notes += [*notes, *gaps.near_misses(), *gaps.ends_on_lines()]
    return Joined(graph, features, lambda: lines.lengths(space))


def _check_geometry(layer: Layer) -> None:
    """A feature without geometry is skipped, but not one whose line is lost, nor most of them."""
    kinds = layer.shapes.kinds
    if len(damaged := np.flatnonzero(kinds == Kind.DAMAGED)):
        place = f"{layer.place(damaged[0])}{others(len(damaged))}"
        raise located(
            place, "its geometry cannot be read; make it a LineString of finite positions"
        )
    if not (count := np.count_nonzero(kinds == Kind.LINE)):
        raise ForeignFileError("this map has no lines")
    if len(empty := np.flatnonzero(kinds == Kind.NONE)) > count:
        place = f"{layer.place(empty[0])}{others(len(empty))}"
        raise located(place, "it has no geometry; --source-attr and --target-attr name the ends")


def _refuse_collapse(lines: Lines, space: Space, tolerance: float) -> None:
    tips = lines.tips
    spans = space.distances(tips[:, 0], tips[:, 1])
    short = np.count_nonzero((spans > 0) & (spans <= tolerance))
    if short and short >= _NEARLY_ALL * np.count_nonzero(spans):
        raise InputError(
            f"{short:,} of {len(spans):,} lines have their ends within {space.text(tolerance)}, so "
            "nearly all vertices would merge; give a smaller --tolerance, or the right --crs"
        )


def _marks(layer: Layer, space: Space, notes: list[str]) -> tuple[Floats, Values]:
    """Return the points that may name vertices, and their features."""
    points, features = layer.shapes.points, np.flatnonzero(layer.shapes.kinds == Kind.POINT)
    fit = could_be_degrees(points) | (not space.in_degrees)
    if len(strays := np.flatnonzero(~fit)):
        notes.append(
            f"{layer.place(features[strays[0]])}{others(len(strays))}: skipped, as the point "
            f"{position_name(points[strays[0]].tolist())} is not in degrees, as the lines are"
        )
    return points[fit], features[fit]


def _attributed(layer: Layer, features: Sequence[int], options: ReadOptions) -> RawGraph:
    """Return a graph with an edge for each feature, which still lacks its vertices."""
    graph = RawGraph(np.zeros((len(features), 2), np.int32), [], None, None)
    graph.place = lambda edge: layer.place(features[edge])
    graph.attributes, graph.comma_locale = layer.attributes, layer.comma_locale
    take_attributes(graph, layer.columns_of(features), options)
    if layer.ids is not None:
        take_element_ids(graph, picked(layer.ids, features))
    return graph


def _point_names(layer: Layer, features: Sequence[int]) -> list[dict[str, object]]:
    columns = layer.columns_of(features)
    keys = [
        key for wanted in ("label", "name", "id") for key in columns if key.casefold() == wanted
    ]
    offers = [columns[key] for key in keys] + ([picked(layer.ids, features)] if layer.ids else [])
    return [
        {"name": next((name for name in names if name not in (None, "")), None)}
        for names in zip(*offers, strict=True)
    ]
