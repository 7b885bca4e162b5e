"""networkx graphs in and out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .errors import InputError
from .formats import log
from .formats.build import build_instance
from .formats.options import ReadOptions
from .formats.raw import DIRECTED, raw_graph
from .formats.spelling import positions
from .formats.vertices import coordinates_of
from .instance import Instance

if TYPE_CHECKING:
    import networkx as nx


def instance_from_graph(graph: nx.Graph[Any]) -> Instance:
    """Read a graph whose edges have a ``color`` and, if red, a ``cost`` or a ``weight``.

    An edge's position is its place in ``graph.edges``, unless the graph is a multigraph whose
    keys number all its edges from 0, as those of :func:`graph_from_instance` do.
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a networkx graph or an Instance, not {type(graph).__name__}")
    edges = _ordered_edges(graph)
    sources, targets = [edge[0] for edge in edges], [edge[1] for edge in edges]

    def place(position: int) -> str:
        return f"edge {position} ({sources[position]!r:.40}, {targets[position]!r:.40})"

    options = ReadOptions()
    raw = raw_graph(list(graph), sources, targets, [edge[-1] for edge in edges], options, place)
    raw.attributes = graph.graph
    raw.coordinates = coordinates_of([node for _, node in graph.nodes(data=True)], len(graph))
    instance = build_instance(raw, options)
    for message in raw.notes + [DIRECTED] * graph.is_directed():
        log.warning(message)
    return instance


def _ordered_edges(graph: Any) -> list[tuple[Any, ...]]:
    if not graph.is_multigraph():
        return list(graph.edges(data=True))
    edges = list(graph.edges(keys=True, data=True))
    by_key = {edge[2]: edge for edge in edges}
    if by_key.keys() == set(range(len(edges))):
        return [by_key[key] for key in range(len(edges))]
    return edges


def graph_from_instance(instance: Instance) -> nx.MultiGraph[Any]:
    """Return a multigraph whose edge keys are the edges' positions."""
    import networkx as nx

    graph: nx.MultiGraph[Any] = nx.MultiGraph()
    graph.graph.update(instance.metadata, name=instance.name)
    for label, position in zip(instance.labels, positions(instance), strict=True):
        graph.add_node(label, **({"pos": position} if position else {}))
    for key, (source, target, color, cost) in enumerate(instance.edges()):
        graph.add_edge(source, target, key, color=color, **({} if cost is None else {"cost": cost}))
    return graph
