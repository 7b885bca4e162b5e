"""A map whose features name their ends, and the check of those names against the geometry."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...attributes.columns import Columns, picked
from ...attributes.ends import ends_note
from ...attributes.messages import counted, others, shown
from ...attributes.names import words
from ...attributes.raw import RawGraph, end_columns, raw_graph, take_element_ids, take_fields
from ...attributes.values import exact_number
from ...attributes.vertices import check_labels, vertex_ids, whole_if_all
from ...generators.spanning import count_components
from ...numeric.arrays import Polyline, Values
from ..options import ReadOptions
from .features import Kind, Layer, rows_of
from .gaps import Gaps
from .lines import Lines
from .meeting import Meeting
from .space import Floats, Space

_MEASURE = re.compile("mp|mileposts?|milepoints?|meas|chainage|offset|pk|sta")
_SITE_SHARE = 0.25  # of a usual line: how far apart the ends at one site may lie
_WIDEST_SITE = 250  # in metres


class Joined(NamedTuple):
    graph: RawGraph
    features: Values
    """Those that became edges."""
    lengths: Callable[[], Floats]


def joined_by_names(
    layer: Layer,
    rows: Values,
    columns: Columns,
    lines: Lines,
    space: Space,
    options: ReadOptions,
    notes: list[str],
) -> Joined | None:
    """Return None, with a note, if nobody chose the names and the geometry is the better guide."""
    sources, targets, fields = end_columns(columns, options, layer.attributes)
    sources, targets = vertex_ids(sources, "edge"), vertex_ids(targets, "edge")
    source, target = (list(columns)[at or 0] for at in (fields.source, fields.target))
    pair = f"{shown(source)} and {shown(target)}"
    gaps = np.array([[end in (None, "") for end in side] for side in (sources, targets)], np.bool_)
    is_drawn, is_nameless = layer.shapes.kinds[rows] == Kind.LINE, gaps.any(axis=0)
    is_chosen = bool(options.source_attr or options.target_attr)
    may_yield = not is_chosen and bool(is_drawn.any() and is_drawn[~is_nameless].all())
    if may_yield and len(nameless := rows[is_nameless & is_drawn]):
        place = f"{layer.place(nameless[0])}{others(len(nameless))}"
        notes.append(f"{place}: {pair} do not name both ends, so all lines are joined by position")
        return None
    kept = np.flatnonzero(is_drawn | ~gaps.all(axis=0) | (layer.shapes.kinds[rows] == Kind.DAMAGED))
    features, is_whole = rows[kept], len(kept) == len(rows)
    ends = [side if is_whole else picked(side, kept.tolist()) for side in (sources, targets)]
    if not layer.typed:
        ends = [["" if end is None else str(end) for end in side] for side in ends]
    graph = raw_graph([], ends[0], ends[1], lambda edge: layer.place(features[edge]))
    if not layer.typed:
        graph.labels = whole_if_all(list(map(str, graph.labels)))
    check_labels(graph)
    graph.attributes = layer.attributes
    take_fields(graph, columns if is_whole else rows_of(columns)(kept.tolist()), fields)
    if layer.ids is not None:
        take_element_ids(graph, picked(layer.ids, features.tolist()))
    edges = np.searchsorted(features, lines.features)
    _draw(graph, lines, edges)
    if len(damaged := features[layer.shapes.kinds[features] == Kind.DAMAGED]):
        place = f"{layer.place(damaged[0])}{others(len(damaged))}"
        graph.notes.append(f"{place}: its geometry cannot be read, and is left out")
    findings = [] if space.doubt or not len(edges) else _findings(graph, lines, edges, space)
    if findings and may_yield and _are_measures(source, graph.labels):
        notes.append(
            f"{pair} are distances along a route and contradict the geometry, so the lines are "
            "joined by position; --source-attr and --target-attr change that"
        )
        return None
    if (source, target) != ("source", "target") and not is_chosen:
        graph.notes.append(f"{ends_note(source, target)}, and --tolerance takes the lines' ends")
    graph.notes += findings

    def lengths() -> Floats:
        sums = np.bincount(edges, lines.lengths(space), len(features))
        return np.where(np.bincount(edges, minlength=len(features)), sums, np.nan)

    return Joined(graph, features, lengths)


def _draw(graph: RawGraph, lines: Lines, edges: Values) -> None:
    """A vertex lies where its first line ends."""
    if not len(edges):
        return
    drawn, firsts, counts = np.unique(edges, return_index=True, return_counts=True)
    tips = lines.tips
    outer = np.stack((tips[firsts, 0], tips[firsts + counts - 1, 1]), axis=1).reshape(-1, 2)
    vertices, uses = np.unique(graph.ends[drawn], return_index=True)
    graph.coordinates = np.full((len(graph.labels), 2), np.nan)
    graph.coordinates[vertices] = outer[uses]
    paths: list[Polyline | None] = [None] * len(graph.ends)
    courses = lines.courses(graph.coordinates[graph.ends[edges]])
    for edge, line in zip(drawn[counts == 1].tolist(), firsts[counts == 1].tolist(), strict=True):
        paths[edge] = courses[line]
    graph.paths = paths if any(paths) else None
    if len(broken := drawn[counts > 1]):
        graph.notes.append(
            f"{graph.place(broken[0])}{others(len(broken))}: kept as a straight line"
        )


def _findings(graph: RawGraph, lines: Lines, edges: Values, space: Space) -> list[str]:
    """Look for one name at two places, and for lines that meet although their names do not."""
    is_whole = np.bincount(edges)[edges] == 1
    findings = _scattered_names(graph, lines.tips[is_whole], edges[is_whole], space)
    components = count_components(len(graph.labels), graph.ends)
    if components > 1 and len(np.unique(edges)) == len(graph.ends):
        meeting = Meeting.of(lines, space, tolerance := space.usual_tolerance)
        gaps = Gaps(lines, meeting, space, tolerance, lambda at: graph.place(edges[at]), components)
        findings += [*gaps.near_misses(), *gaps.ends_on_lines()]
    return findings


def _scattered_names(graph: RawGraph, tips: Floats, edges: Values, space: Space) -> list[str]:
    """A line may be drawn either way round, so a name has one place if all its lines have a tip
    near the same tip of its first line.
    """
    if not len(edges):
        return []
    usual = np.median(space.distances(tips[:, 0], tips[:, 1]))
    widest = np.clip(_SITE_SHARE * usual, space.usual_tolerance, _WIDEST_SITE * space.metre)
    names = graph.ends[edges].ravel()
    _, firsts, group = np.unique(names, return_index=True, return_inverse=True)
    flat, first = tips.reshape(-1, 2), firsts[group]
    moved = np.flatnonzero((flat != flat[first]).any(axis=1))
    is_far = space.distances(flat[moved], flat[first[moved]]) > widest
    ends = np.flatnonzero(np.isin(group, group[moved[is_far]]))
    misses = np.zeros((2, len(firsts)))
    for side in 0, 1:
        anchors = flat[first[ends] ^ side]
        apart = np.minimum(*(space.distances(anchors, flat[ends ^ turn]) for turn in (0, 1)))
        np.maximum.at(misses[side], group[ends], apart)
    spread = misses.min(axis=0)
    if not (count := int(np.count_nonzero(spread > widest))):
        return []
    worst = int(spread.argmax())
    return [
        f"the geometry has {counted(count, 'name')} at several places: "
        f"{shown(graph.labels[names[firsts[worst]]])}, an end of "
        f"{graph.place(edges[firsts[worst] // 2])}, also lies {space.text(spread[worst])} away; "
        f"--tolerance {space.usual_tolerance:g} joins the lines by position instead"
    ]


def _are_measures(name: str, labels: Sequence[object]) -> bool:
    numbers = [exact_number(str(label)) for label in labels]
    if any(isinstance(each, str) for each in numbers):
        return False
    fractions = (each for each in numbers if isinstance(each, Decimal) and each.is_finite())
    is_named = any(map(_MEASURE.fullmatch, words(name)))
    return is_named or any(each != each.to_integral_value() for each in fractions)
