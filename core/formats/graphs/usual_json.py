"""Read a line of JSON in the form that the manual shows and ``generate`` writes, by a shortcut.

It gives what ``node_link`` gives, several times as fast. A line with any other key, or of which
there is anything to say before its colours and costs are checked, is left to ``node_link``.
"""

from decimal import Decimal
from typing import Any

import msgspec
from msgspec import UNSET, Struct, UnsetType

from ...attributes import limits
from ...attributes.options import AttributeOptions
from ...attributes.raw import RawGraph, raw_graph
from ...attributes.vertices import check_labels
from ...errors import InputError
from .node_link import ORDER


class _Edge(Struct, forbid_unknown_fields=True, gc=False):
    source: int | str
    target: int | str
    color: str
    cost: Any = None


class _Node(Struct, forbid_unknown_fields=True, gc=False):
    id: int | str


class _Network(Struct, forbid_unknown_fields=True):
    edges: list[_Edge]
    nodes: list[_Node] | UnsetType = UNSET
    name: str | UnsetType = UNSET
    graph: dict[str, Any] | UnsetType = UNSET
    directed: bool | UnsetType = UNSET
    multigraph: bool | UnsetType = UNSET


_decode = msgspec.json.Decoder(_Network, float_hook=Decimal).decode
_FIELDS = "color", "cost", "source", "target"


def applies(options: AttributeOptions) -> bool:
    """Tell whether the user has left the usual keys their usual roles."""
    ends = options.source_attr, options.target_attr
    return {*ends, options.color_attr, options.cost_attr, options.id_attr} == {None}


def read_line(line: str) -> RawGraph | None:
    if len(line) > limits.MAX_EDGES:  # its edges must be counted before they take memory
        return None
    try:
        network = _decode(line)
    except (msgspec.DecodeError, ValueError, ArithmeticError, RecursionError):
        return None
    edges, nodes, attributes = network.edges, network.nodes or (), network.graph or {}
    costs = [edge.cost for edge in edges]
    free = costs.count(None)
    keys = len(_Network.__struct_fields__) - msgspec.structs.astuple(network).count(UNSET)
    keys += len(_FIELDS) * len(edges) - free + len(nodes) + len(attributes)
    # A repeated key hides a value. There is none if every colon has a key of its own.
    if line.count(":") != keys or free == len(edges) or network.directed or ORDER in attributes:
        return None
    try:
        sources, targets = [edge.source for edge in edges], [edge.target for edge in edges]
        graph = raw_graph([node.id for node in nodes], sources, targets)
        check_labels(graph)
    except InputError:
        return None
    graph.colors, graph.costs, graph.field_names = [edge.color for edge in edges], costs, _FIELDS
    graph.attributes = attributes if network.name is UNSET else attributes | {"name": network.name}
    return None if graph.notes else graph
