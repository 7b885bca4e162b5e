"""JSON and JSON Lines in networkx's node-link form."""

import math
from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ...attributes.columns import record_columns, with_paths
from ...attributes.messages import listed, shown
from ...attributes.raw import DIRECTED, RawGraph, end_columns, raw_graph, take_fields
from ...attributes.vertices import check_labels, label_vertices, locate_vertices, vertex_ids
from ...errors import InputError
from ...instance import Instance, positions
from ...numeric import jsontext
from ...numeric.arrays import Polyline
from ..options import FileFormat, ReadOptions
from ..spelling import edge_rows, json_name, json_names, objective

ORDER = "elimination_order"

_STRUCTURE = {"edges", "links", "nodes", "graph", "metadata", "directed", "multigraph"}
_COURSE = "polyline"


def no_edges(value: object) -> str:
    found = f", only {listed(value)}" if value and isinstance(value, dict) else ""
    return f"there are no 'edges' or 'links'{found}"


def read_document(document: dict[str, Any], options: ReadOptions) -> RawGraph:
    edges, nodes, attributes = _edges(document), _nodes(document), _attributes(document)
    if edges:
        columns = with_paths(record_columns(edges), options)
        sources, targets, fields = end_columns(columns, options, attributes)
        graph = _linked(nodes, vertex_ids(sources, "edge"), vertex_ids(targets, "edge"))
        take_fields(graph, columns, fields)
        if _COURSE in graph.field_names:
            paths = list(map(_course, columns[_COURSE]))
            graph.paths = paths if any(paths) else None
    else:
        graph = _linked(nodes, [], [])
    graph.attributes = attributes
    if nodes:
        locate_vertices(graph, nodes)
    if (order := attributes.pop(ORDER, None)) is not None:
        numbers = {label: number for number, label in enumerate(graph.labels)}
        named = vertex_ids(order, ORDER) if isinstance(order, list) else [None]
        graph.elimination_order = np.array([numbers.get(each, -1) for each in named], np.int32)
    if nodes and not any("id" in node for node in nodes) and graph.labels[0] == 0:
        label_vertices(graph, nodes)
    if document.get("directed"):
        graph.notes.append(DIRECTED)
    return graph


def _linked(
    nodes: Sequence[dict[str, Any]], sources: Sequence[Any], targets: Sequence[Any]
) -> RawGraph:
    """Links name their ends by id. In D3's forms they give a node's index, or its name."""
    key = "id"
    if (
        nodes
        and sources
        and isinstance(sources[0], str)
        and not any("id" in node for node in nodes)
    ):
        key = "name"
    ids = vertex_ids([node.get(key, number) for number, node in enumerate(nodes)], "node")
    graph = raw_graph(ids, sources, targets)
    if nodes and len(graph.labels) > len(ids) and _are_indices({*sources, *targets}, ids):
        graph = raw_graph(ids, [ids[at] for at in sources], [ids[at] for at in targets])
        graph.notes.append("the links name their ends by their index in 'nodes', counted from 0")
    check_labels(graph)
    return graph


def _are_indices(ends: set[Hashable], ids: Sequence[Hashable]) -> bool:
    if not all(type(end) is int and 0 <= end < len(ids) for end in ends):
        return False
    texts = list(map(str, ids))
    known = set(texts)
    for end in ends:
        if str(end) in known and texts[end] != str(end):  # type: ignore[call-overload]
            raise InputError(
                f"the end {end} could be a node's id or an index in 'nodes'; "
                "make each end one of the ids, or remove the ids"
            )
    return True


def _course(value: object) -> Polyline | None:
    """Other programs may mean something else by this key, which is then no concern of ours."""
    if not isinstance(value, list) or len(value) < 2:
        return None
    if not all(type(pair) is list and set(map(type, pair)) <= {int, Decimal} for pair in value):
        return None
    points = [[float(Decimal(axis)) for axis in pair] for pair in value]
    return points if all(len(xy) == 2 and math.isfinite(sum(xy)) for xy in points) else None


def _edges(document: dict[str, Any]) -> list[dict[str, Any]]:
    keys = [key for key in ("edges", "links") if key in document]
    if not keys:
        raise InputError(no_edges(document))
    if len(keys) > 1 and document["edges"] and document["links"]:
        raise InputError("there are both 'edges' and 'links'; put all edges in one list")
    edges = document[keys[0]] or document[keys[-1]]
    if not isinstance(edges, list):
        raise InputError(f"'{keys[0]}' is {shown(edges)}, not a list")
    if not set(map(type, edges)) <= {dict}:
        position = next(at for at, edge in enumerate(edges) if not isinstance(edge, dict))
        raise InputError(f"edge {position}: {shown(edges[position])} is not an object")
    return edges


def _nodes(document: dict[str, Any]) -> list[dict[str, Any]]:
    nodes = document.get("nodes") or []
    if isinstance(nodes, int):  # a count, which the edges make needless
        return []
    if not isinstance(nodes, list):
        raise InputError(f"'nodes' is {shown(nodes)}, not a list")
    return [node if isinstance(node, dict) else {"id": node} for node in nodes]


def _attributes(document: dict[str, Any]) -> dict[str, Any]:
    attributes = {key: value for key, value in document.items() if key not in _STRUCTURE}
    for key in "graph", "metadata":
        if isinstance(nested := document.get(key), dict):
            attributes = nested | attributes
        elif nested:
            attributes[key] = nested
    return attributes


def write(instance: Instance, format: FileFormat) -> Iterator[str]:
    yield from _pieces(instance, "\n " if format is FileFormat.JSON else "")
    yield "\n"


def _pieces(instance: Instance, gap: str) -> Iterator[str]:
    ids = json_names(instance)
    opening = jsontext.dumps({"name": instance.name} | objective(instance))[:-1]
    yield f'{opening},"directed":false,"multigraph":true,'
    yield f'"graph":{jsontext.dumps(dict(instance.metadata))},{gap[:1]}"nodes":['
    for number, (name, position) in enumerate(zip(ids, positions(instance), strict=True)):
        pos = f',"pos":[{position[0]},{position[1]}]' if position else ""
        yield f'{"," if number else ""}{gap}{{"id":{name}{pos}}}'
    yield f'],{gap[:1]}"edges":['
    paths, rows = instance.edge_paths, edge_rows(instance, ids, json_name)
    for number, (source, target, color, cost, id, operating) in enumerate(rows):
        edge = f'"source":{source},"target":{target},"color":"{color}"'
        if cost:
            edge += f',"cost":{cost}'
        elif operating:
            edge += f',"operating_cost":{operating}'
        if id:
            edge += f',"id":{id}'
        if paths and paths[number]:
            edge += f',"{_COURSE}":{jsontext.dumps_plain(paths[number])}'
        yield f"{',' if number else ''}{gap}{{{edge}}}"
    yield "]"
    if instance.elimination_order is not None:
        order = ",".join(ids[vertex] for vertex in instance.elimination_order.tolist())
        yield f',{gap[:1]}"{ORDER}":[{order}]'
    yield "}"
