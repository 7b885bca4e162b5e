"""The names and positions of vertices."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from . import limits
from .faults import located, shown
from .raw import RawGraph
from .values import check_name, check_number, check_text

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_AXES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y"))
_PAIRS = ("pos", "position", "coordinates")
_ONLY_NAMES = {"id", "label", "name"}


def vertex_id(value: object, depth: int = 1) -> Hashable:
    """Turn a JSON value into a key. A list becomes a tuple, as in networkx's grids."""
    if depth > limits.MAX_NESTING:
        raise limits.too_deep()
    if value is None or type(value) in (str, int):
        return value
    if isinstance(value, Decimal) and value.is_finite():
        check_number(value)
        return int(value) if value == value.to_integral_value() else value
    if isinstance(value, list):
        return tuple(vertex_id(part, depth + 1) for part in value)
    raise InputError(f"{shown(value)} cannot name a vertex")


def whole_if_all(names: Sequence[str]) -> Sequence[Hashable]:
    """Read names as numbers if that changes how none of them is written: 7, but never 007."""
    return list(map(int, names)) if all(map(_WHOLE.fullmatch, names)) else names


def label_vertices(graph: RawGraph, nodes: Sequence[Mapping[str, Any]]) -> None:
    """Name vertices by their ``label`` in place of their id, without merging any two."""
    ids = graph.labels
    names = [str(each) for each in ids]
    for number, node in enumerate(nodes):
        if type(label := node.get("label")) in (str, int, Decimal) and label != "":
            names[number] = check_name(str(label))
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


def coordinates_of(nodes: Sequence[Mapping[Any, Any]], count: int) -> NDArray[np.float64] | None:
    """Return the positions of ``count`` vertices, of which ``nodes`` describes the first."""
    if set().union(*nodes) <= _ONLY_NAMES:
        return None
    coordinates = np.full((count, 2), np.nan)
    coordinates[: len(nodes)] = [_position(node) for node in nodes]
    return None if np.isnan(coordinates).all() else coordinates


def _position(node: Mapping[Any, Any]) -> tuple[float, float]:
    named = {str(key).lower(): value for key, value in node.items()}
    if isinstance(drawn := named.get("graphics"), Mapping):  # GML's place for x and y
        named = {**drawn, **named}
    pairs = [(named[x], named[y]) for x, y in _AXES if x in named and y in named]
    for pair in pairs + [named[key] for key in _PAIRS if key in named]:
        try:
            x, y = map(float, pair.strip("()[]!").split(",") if isinstance(pair, str) else pair)
        except (TypeError, ValueError, OverflowError):
            continue
        if math.isfinite(x) and math.isfinite(y):
            return x, y
    return math.nan, math.nan
