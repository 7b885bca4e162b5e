"""Read a line of JSON in the form that the manual shows and ``generate`` writes, by a shortcut.

It gives what ``node_link`` gives, several times as fast. A line with any other key, or of which
there is anything to say before its colours and costs are checked, is left to ``node_link``.
"""

import math
from decimal import Decimal
from itertools import chain
from typing import Any

import msgspec
import numpy as np
from msgspec import UNSET, Struct, UnsetType

from ...attributes import limits
from ...attributes.options import AttributeOptions
from ...attributes.raw import OBJECTIVE, Axes, RawGraph, is_for_profit, raw_graph, take_fields
from ...attributes.roles import OPERATING_COST, find_fields
from ...attributes.vertices import check_labels
from ...errors import InputError
from .node_link import ORDER

_NOWHERE = math.nan, math.nan
_NO_FLAGS = AttributeOptions()


class _Edge(Struct, forbid_unknown_fields=True, gc=False):
    source: int | str
    target: int | str
    color: str
    cost: Any = None
    id: int | str | None = None
    operating_cost: Any = None


class _Node(Struct, forbid_unknown_fields=True, gc=False):
    id: int | str
    pos: tuple[float, float] = _NOWHERE


class _Network(Struct, forbid_unknown_fields=True):
    edges: list[_Edge]
    nodes: list[_Node] | UnsetType = UNSET
    name: str | UnsetType = UNSET
    objective: str | UnsetType = UNSET
    graph: dict[str, Any] | UnsetType = UNSET
    directed: bool | UnsetType = UNSET
    multigraph: bool | UnsetType = UNSET


_decode = msgspec.json.Decoder(_Network, float_hook=Decimal).decode


def applies(options: AttributeOptions) -> bool:
    """Tell whether the user has left the usual keys their usual roles."""
    return not options.chosen_names and not options.asks_for_profit


def read_line(line: str) -> RawGraph | None:
    if len(line) > limits.MAX_EDGES:  # its edges must be counted before they take memory
        return None
    try:
        return _graph(line, _decode(line))
    except (msgspec.DecodeError, InputError, ValueError, ArithmeticError, RecursionError):
        return None


def _graph(line: str, network: _Network) -> RawGraph | None:
    edges, nodes, attributes = network.edges, network.nodes or (), network.graph or {}
    offered: dict[str, list[Any]] = {  # by name, as the general reader lists them
        "color": [edge.color for edge in edges],
        "cost": [edge.cost for edge in edges],
        "id": [edge.id for edge in edges] if line.count('"id"') > len(nodes) else [],
        OPERATING_COST: [edge.operating_cost for edge in edges] if OPERATING_COST in line else [],
        "source": [edge.source for edge in edges],
        "target": [edge.target for edge in edges],
    }
    counts = {name: len(column) - column.count(None) for name, column in offered.items()}
    vertices, places = [node.id for node in nodes], [node.pos for node in nodes]
    placed = len(places) - places.count(_NOWHERE)
    own = {"name": network.name, OBJECTIVE: network.objective}
    own = {key: value for key, value in own.items() if value is not UNSET}

    # A repeated key hides a value. There is none if every colon has a key or a text of its own.
    keys = len(_Network.__struct_fields__) - msgspec.structs.astuple(network).count(UNSET)
    keys += sum(counts.values()) + len(nodes) + placed
    if (spare := line.count(":") - keys) != len(attributes):
        if "\\u003" in line:  # which may spell a colon
            return None
        spare -= _colons([attributes, *own.values()])
        if spare and spare != _colons([vertices, *offered.values()]):
            return None
    if not counts["cost"] or network.directed or ORDER in attributes:
        return None

    graph = raw_graph(vertices, offered["source"], offered["target"])
    check_labels(graph)
    graph.attributes = attributes | own
    columns = {name: column for name, column in offered.items() if counts[name]}
    for_profit = is_for_profit(graph.attributes)
    take_fields(graph, columns, find_fields(tuple(columns), _NO_FLAGS, for_profit=for_profit))
    if placed:
        graph.coordinates = np.fromiter(chain.from_iterable(places), np.float64).reshape(-1, 2)
        graph.axes = Axes.UNNAMED
    return None if graph.notes else graph


def _colons(values: object) -> int:
    return msgspec.json.encode(values).count(b":")
