"""What GraphML, GML and PACE's comments say of a graph, its vertices and its drawing."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from ...attributes.numerals import is_numeral
from ...attributes.raw import RawGraph
from ...attributes.roles import is_blue
from ...attributes.vertices import DRAWN, check_labels, label_vertices, locate_vertices
from ...instance import Instance, positions
from ...numeric import jsontext
from .. import json_values
from ..options import ReadOptions
from ..spelling import objective

Scalar: TypeAlias = str | int | float | Decimal

_PACKED = "stackmst"  # holds, as JSON, the metadata that these formats cannot
_RANK = "elimination_rank"
_PLAIN_KEY = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_RESERVED = {_PACKED, "name", "graph", "node", "edge", "directed", "multigraph"}


def graph_attributes(instance: Instance) -> dict[str, Scalar]:
    plain: dict[str, Scalar] = {"name": instance.name}
    packed = {}
    for key, value in {**instance.metadata, **objective(instance)}.items():
        simple = type(value) is int or (
            type(value) is str and value.isprintable() and value.strip()
        )
        if simple and _PLAIN_KEY.fullmatch(key) and key.lower() not in _RESERVED:
            plain[key] = value
        else:
            packed[key] = value
    return plain | {_PACKED: jsontext.dumps(packed)} if packed else plain


def vertex_attributes(instance: Instance) -> Iterator[dict[str, Scalar]]:
    order = instance.elimination_order
    ranks = None if order is None else np.argsort(order).tolist()
    for vertex, position in enumerate(positions(instance)):
        attributes: dict[str, Scalar] = {"x": position[0], "y": position[1]} if position else {}
        if ranks:
            attributes[_RANK] = ranks[vertex]
        yield attributes


def describe(
    graph: RawGraph, attributes: Mapping[str, Any], nodes: Sequence[Mapping[str, Any]]
) -> None:
    """Give a graph what its own attributes and those of its first vertices say."""
    graph.attributes = plain = dict(attributes)
    if isinstance(packed := plain.pop(_PACKED, None), str):
        plain.update(json_values.read_object(packed))
    if not nodes and isinstance(graph.labels, range):
        return
    check_labels(graph)
    label_vertices(graph, nodes)
    locate_vertices(graph, nodes)
    ranks: list[Any] = [node.get(_RANK) for node in nodes]
    if len(ranks) == len(graph.labels) and set(map(type, ranks)) == {int}:
        graph.elimination_order = np.array(
            sorted(range(len(ranks)), key=ranks.__getitem__), np.int32
        )


def take_drawing(graph: RawGraph, edges: Sequence[Mapping[str, Any]], options: ReadOptions) -> None:
    """Read edges that were drawn in red and blue, as in yEd, with their costs as labels."""
    if graph.colors is not None or DRAWN not in graph.field_names:
        return
    styles = [style if isinstance(style := edge.get(DRAWN), Mapping) else {} for edge in edges]
    colors = [style.get("fill") for style in styles]
    flags = list(map(is_blue, colors))
    if None in flags and not options.blue:
        if set(flags) != {None}:
            graph.notes.append("only some edges are drawn red or blue, so the drawing is not read")
        return
    graph.colors = colors
    graph.notes.append("took the colours in which the edges are drawn")
    labels = [
        edge.get("label", style.get("label")) for edge, style in zip(edges, styles, strict=True)
    ]
    if graph.costs is None and any(is_numeral(str(label)) for label in labels):
        graph.costs = labels
        graph.notes.append("took the edges' labels as the costs")
