"""Instances as stored JSON, and back."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .patches import Values, patched_graph
from .text import from_json, has_plain_labels, to_json, to_plain_json

if TYPE_CHECKING:
    from ...core.instance import Instance

IDS_PER_ROW = 256
"""The view ``prices`` parses a row for each price, and the migrations know this number too."""


@dataclass
class Content:
    """A stored graph's text, which is a patch if it has a base."""

    text: str
    base: Content | None = None

    def parse(self) -> Values:
        values: Values = from_json(self.text)
        return patched_graph(self.base._kept, values) if self.base else values

    @cached_property
    def _kept(self) -> Values:
        values = self.parse()
        if "coordinates" in values:  # each patch would convert them again, and slowly
            points = values["coordinates"]
            values["coordinates"] = [[axis and float(axis) for axis in point] for point in points]
        return values


def content_of(instance: Instance) -> Values:
    """Return all of an instance but its name, metadata and ids."""
    content: Values = {
        "labels": list(instance.labels),
        "ends": instance.ends.ravel().tolist(),
        "blue": instance.blue.nonzero()[0].tolist(),
        "units": instance.units.tolist(),
        "decimals": instance.decimals,
    }
    if (points := instance.coordinates) is not None:
        known = points.astype(object)
        known[~(abs(points) < math.inf)] = None
        content["coordinates"] = known.tolist()
    if instance.elimination_order is not None:
        content["elimination_order"] = instance.elimination_order.tolist()
    if instance.edge_paths is not None:
        content["paths"] = list(instance.edge_paths)
    if instance.operating_units is not None:
        content["operating_units"] = instance.operating_units.tolist()
    return content


def encode(instance: Instance) -> str:
    return content_text(content_of(instance))


def content_text(content: Values) -> str:
    """Equal graphs get equal text."""
    # A float's spelling is part of the digest, so it stays that of the first release.
    has_floats = "coordinates" in content or "paths" in content
    is_plain = not has_floats and has_plain_labels(content["labels"])
    return to_plain_json(content) if is_plain else to_json(content)


def decode(
    stored: Content,
    name: str,
    metadata: Mapping[str, Any],
    edge_ids: Sequence[str | int] | None = None,
) -> Instance:
    import numpy as np  # `status` must not wait for it

    from ...core.instance import Instance
    from ...core.numeric.costs import units_array

    content = stored.parse()
    units, labels = units_array(content["units"]), content["labels"]
    blue = np.zeros(len(units), np.bool_)
    blue.put(content["blue"], True)
    points, order = content.get("coordinates"), content.get("elimination_order")
    operating = content.get("operating_units")
    return Instance(
        np.array(content["ends"], np.int32).reshape(-1, 2),
        blue,
        units,
        content["decimals"],
        labels if has_plain_labels(labels) else list(map(_label, labels)),
        name,
        metadata,
        None if points is None else np.array(points, np.float64).reshape(-1, 2),
        None if order is None else np.array(order, np.int32),
        edge_ids,
        edge_paths=list(map(_path, content["paths"])) if "paths" in content else None,
        operating_units=None if operating is None else units_array(operating),
    )


def encode_ids(ids: Sequence[str | int] | None) -> list[tuple[int, str]]:
    """Return ``(first_edge, ids)`` for each row."""
    if ids is None:
        return []
    starts = range(0, len(ids), IDS_PER_ROW)
    return [(first, to_json(list(ids[first : first + IDS_PER_ROW]))) for first in starts]


def _path(points: list[list[Any]] | None) -> list[list[float]] | None:
    return points and [list(map(float, point)) for point in points]


def _label(value: Any) -> Hashable:
    """JSON has made lists of tuples, such as a grid's vertices, and decimals of floats."""
    if isinstance(value, list):
        return tuple(map(_label, value))
    if isinstance(value, Decimal) and Decimal(repr(float(value))) == value:
        return float(value)
    label: Hashable = value
    return label
