"""The parts of an instance from a networkx graph."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .columns import record_columns
from .options import AttributeOptions
from .parts import InstanceParts, checked_parts
from .raw import DIRECTED, raw_graph, take_attributes
from .vertices import locate_vertices

if TYPE_CHECKING:
    import networkx as nx


def networkx_parts(graph: nx.Graph[Any]) -> InstanceParts:
    """Read a graph whose edges have a ``color`` and, if red, a ``cost`` or a ``weight``.

    If the graph's ``objective`` is "profit", a blue edge may have an ``operating_cost``.
    An edge's position is its place in ``graph.edges``, unless the graph is a multigraph whose
    keys number all its edges from 0, as those of ``Instance.to_networkx`` do.
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a networkx graph or an Instance, not {type(graph).__name__}")
    edges = _ordered_edges(graph)
    sources, targets = [edge[0] for edge in edges], [edge[1] for edge in edges]

    def place(position: int) -> str:
        return f"edge {position} ({sources[position]!r:.40}, {targets[position]!r:.40})"

    options = AttributeOptions()
    raw = raw_graph(list(graph), sources, targets, place)
    raw.attributes, raw.typed = graph.graph, True
    take_attributes(raw, record_columns([edge[-1] for edge in edges]), options)
    locate_vertices(raw, [node for _, node in graph.nodes(data=True)])
    parts = checked_parts(raw, options)
    for message in raw.notes + [DIRECTED] * graph.is_directed():
        logging.getLogger("stackmst").warning(message)
    return parts


def _ordered_edges(graph: Any) -> list[tuple[Any, ...]]:
    if not graph.is_multigraph():
        return list(graph.edges(data=True))
    edges = list(graph.edges(keys=True, data=True))
    by_key = {edge[2]: edge for edge in edges}
    if by_key.keys() == set(range(len(edges))):
        return [by_key[key] for key in range(len(edges))]
    return edges
