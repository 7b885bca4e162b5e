"""The names and positions of vertices."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..errors import InputError
from . import limits
from .messages import listed, located, shown
from .raw import Axes, RawGraph
from .values import check_name, check_number, check_text

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_NAMED_AXES = (
    ("longitude", "latitude", Axes.DEGREES),
    ("lon", "lat", Axes.DEGREES),
    ("lng", "lat", Axes.DEGREES),
    ("long", "lat", Axes.DEGREES),
    ("x", "y", Axes.PLANE),
)
_PAIRS = ("pos", "position", "coordinates")
_NAME_KEYS = ("label", "name", "Label", "Name")
DRAWN = "graphics"
"""GML's key for how a vertex or an edge is drawn, which the other readers borrow."""
_ONLY_NAMES = {"id", "label", "name"}


def vertex_ids(values: Sequence[Any], kind: str) -> Sequence[Hashable]:
    """Turn JSON values into keys. ``kind`` is what an error calls each value's owner."""
    if set(map(type, values)) <= {str, int}:
        return values
    ids: list[Hashable] = []
    try:
        ids.extend(map(_vertex_id, values))
    except InputError as error:
        raise located(f"{kind} {len(ids)}", error) from None
    return ids


def _vertex_id(value: object, depth: int = 1) -> Hashable:
    """A list becomes a tuple, as in networkx's grids, and an object stands for its id."""
    if depth > limits.MAX_NESTING:
        raise limits.too_deep()
    if value is None or type(value) in (str, int):
        return value
    if isinstance(value, Decimal) and value.is_finite():
        check_number(value)
        return int(value) if value == value.to_integral_value() else value
    if isinstance(value, list):
        return tuple(_vertex_id(part, depth + 1) for part in value)
    if isinstance(value, dict):
        if (key := next((key for key in ("id", *_NAME_KEYS) if key in value), None)) or not value:
            return _vertex_id(value.get(key), depth + 1)
        raise InputError(f"an end has no 'id', only {listed(value)}; give a path such as start.id")
    raise InputError(f"{shown(value)} cannot name a vertex")


def whole_if_all(names: Sequence[str]) -> Sequence[Hashable]:
    """Read names as numbers if that changes how none of them is written: 7, but never 007."""
    return list(map(int, names)) if all(map(_WHOLE.fullmatch, names)) else names


def label_vertices(graph: RawGraph, nodes: Sequence[Mapping[str, Any]]) -> None:
    """Name vertices by their ``label`` or ``name`` in place of their id, merging no two."""
    ids = graph.labels
    names = [str(each) for each in ids]
    passed_over = False
    for number, node in enumerate(nodes):
        if given := _given_names(node):
            names[number] = check_name(given[0])
            passed_over |= len(set(given)) > 1
    if passed_over:
        graph.notes.append("the vertices are named by their 'label', not by their 'name'")
    uses = Counter(names)
    if len(uses) < len(names):
        repeated = next(name for name in names if uses[name] > 1)
        graph.notes.append(f"vertices that share a label, such as {shown(repeated)}, also show ids")
        for number, name in enumerate(names):
            if uses[name] > 1:
                while name in uses:
                    name = f"{name} ({ids[number]})"
                    check_name(name)
                names[number], uses[name] = name, 1
    graph.labels = whole_if_all(names)


def _given_names(node: Mapping[str, Any]) -> list[str]:
    def texts(*values: object) -> list[str]:
        return [str(each) for each in values if type(each) in (str, int, Decimal) and each != ""]

    if not node:
        return []
    drawn = node.get(DRAWN)
    own = texts(*map(node.get, _NAME_KEYS))
    return own or (texts(drawn.get("label")) if isinstance(drawn, Mapping) else [])


def check_labels(graph: RawGraph) -> None:
    """Refuse names that are missing or cannot be stored, and point out near twins."""
    labels = graph.labels
    if isinstance(labels, range):
        return
    kinds = set(map(type, labels))
    if kinds <= {int} and max(map(abs, labels), default=0) < 1 << 64:  # type: ignore[arg-type]
        return
    names: Sequence[Any] = labels if kinds == {str} else [_checked(graph, each) for each in labels]
    joined = "\0".join(names)
    try:
        check_text(joined.replace("\0", "", len(names) - 1))
        suspect = "" in names or max(map(len, names)) > limits.MAX_NAME_LENGTH
    except InputError:
        suspect = True
    if suspect:
        for label in labels:
            _checked(graph, label)
    folded = unicodedata.normalize("NFKC", f"{joined}\0").casefold().replace(".0\0", "\0")
    if kinds != {str} or folded[:-1] != joined or " " in joined:
        _note_twins(graph, [name.strip() for name in folded.split("\0")[:-1]])


def _checked(graph: RawGraph, label: Hashable) -> str:
    try:
        if label is not None and label != "":
            if isinstance(label, int):
                check_number(label)
            for part in label if isinstance(label, tuple) else ():
                check_text(str(part))
            return check_name(str(label))
        fault = None
    except InputError as error:
        fault = error
    edges, sides = np.nonzero(graph.ends == graph.labels.index(label))
    if not len(edges):
        raise fault or InputError("a vertex has no id")
    side = "target" if sides[0] else "source"
    raise located(graph.place(int(edges[0])), fault or f"{side} is missing")


def _note_twins(graph: RawGraph, folded: Sequence[str]) -> None:
    if len(set(folded)) == len(folded):
        return
    first: dict[str, Hashable] = {}
    for name, label in zip(folded, graph.labels, strict=True):
        if (twin := first.setdefault(name, label)) != label:
            graph.notes.append(f"{shown(twin)} and {shown(label)} look alike, but are two vertices")
            return


def locate_vertices(graph: RawGraph, nodes: Sequence[Mapping[Any, Any]]) -> None:
    """Give a graph the positions of its first vertices, which ``nodes`` describes."""
    if set().union(*nodes) <= _ONLY_NAMES:
        return
    found = {number: place for number, node in enumerate(nodes) if (place := _position(node))}
    if found:
        graph.coordinates = np.full((len(graph.labels), 2), np.nan)
        graph.coordinates[list(found)] = [(x, y) for x, y, _ in found.values()]
        graph.axes = max(axes for _, _, axes in found.values())


def _position(node: Mapping[Any, Any]) -> tuple[float, float, Axes] | None:
    named = {str(key).lower(): value for key, value in node.items()}
    pairs = [
        ((named[x], named[y]), axes) for x, y, axes in _NAMED_AXES if x in named and y in named
    ]
    if isinstance(drawn := named.get(DRAWN), Mapping):
        pairs.append(((drawn.get("x"), drawn.get("y")), Axes.DRAWING))
    for pair, axes in pairs + [(named[key], Axes.UNNAMED) for key in _PAIRS if key in named]:
        try:
            x, y = map(float, pair.strip("()[]!").split(",") if isinstance(pair, str) else pair)
        except (TypeError, ValueError, OverflowError):
            continue
        if math.isfinite(x) and math.isfinite(y):
            return x, y, axes
    return None
