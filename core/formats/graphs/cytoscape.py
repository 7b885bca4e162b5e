"""Cytoscape's JSON, in which each vertex and edge is an element with its ``data``."""

from typing import Any

from ...attributes.columns import record_columns
from ...attributes.raw import DIRECTED, RawGraph, raw_graph, take_attributes
from ...attributes.vertices import DRAWN, vertex_ids
from ...errors import InputError
from ..options import ReadOptions
from .described import describe


def is_element(value: dict[str, Any]) -> bool:
    data = value.get("data")
    if not isinstance(data, dict) or "elements" in value:
        return False
    return value.get("group") in ("nodes", "edges") or (
        value.keys() <= {"data", "position", "classes"} and ("id" in data or "source" in data)
    )


def is_document(document: dict[str, Any]) -> bool:
    elements = document.get("elements")
    if isinstance(elements, list):
        return bool(elements) and isinstance(elements[0], dict) and is_element(elements[0])
    return isinstance(elements, dict) and "edges" in elements


def read_document(document: dict[str, Any], options: ReadOptions) -> RawGraph:
    elements = document["elements"]
    if isinstance(elements, dict):
        nodes, edges = (_data(elements.get(group) or []) for group in ("nodes", "edges"))
    else:
        both = _data(elements)
        nodes = [data for data in both if data.keys().isdisjoint(("source", "target"))]
        edges = [data for data in both if not data.keys().isdisjoint(("source", "target"))]
    graph = raw_graph(
        _ids(nodes, "id", "node"), _ids(edges, "source", "edge"), _ids(edges, "target", "edge")
    )
    own = document.get("data")
    if isinstance(own, list):  # networkx writes pairs
        own = {str(pair[0]): pair[1] for pair in own if isinstance(pair, list) and len(pair) == 2}
    describe(graph, own if isinstance(own, dict) else {}, nodes)
    take_attributes(graph, record_columns(edges), options)
    if document.get("directed"):
        graph.notes.append(DIRECTED)
    return graph


def _ids(elements: list[dict[str, Any]], key: str, kind: str) -> list[str | None]:
    """Cytoscape's ids are text, although networkx writes an edge's ends as they were."""
    ids = vertex_ids([element.get(key) for element in elements], kind)
    return [None if id is None else str(id) for id in ids]


def _data(elements: object) -> list[dict[str, Any]]:
    if not isinstance(elements, list) or not all(
        isinstance(each, dict) and isinstance(each.get("data"), dict) for each in elements
    ):
        raise InputError("'elements' must list objects that each have 'data'")
    return [
        each["data"] | {DRAWN: each["position"]} if "position" in each else each["data"]
        for each in elements
    ]
