"""Read a line of JSON in the form that the manual shows and ``generate`` writes, by a shortcut.

It gives what ``node_link`` gives, several times as fast. A line with any other key, or of which
there is anything to say before its colours and costs are checked, is left to ``node_link``.
"""

import math
from decimal import Decimal
from itertools import chain
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np
from msgspec import UNSET, Struct, UnsetType

from ...attributes import limits
from ...attributes.options import AttributeOptions
from ...attributes.raw import (
    OBJECTIVE,
    Amounts,
    Axes,
    RawGraph,
    is_for_profit,
    raw_graph,
)
from ...attributes.roles import OPERATING_COST
from ...attributes.vertices import check_labels
from ...errors import InputError
from .node_link import ORDER

_NOWHERE = math.nan, math.nan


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
    sources, targets = [edge.source for edge in edges], [edge.target for edge in edges]
    columns: dict[str, list[Any]]
    columns = {"color": [edge.color for edge in edges], "cost": [edge.cost for edge in edges]}
    vertices = [node.id for node in nodes]
    keys = len(_Network.__struct_fields__) - msgspec.structs.astuple(network).count(UNSET)
    keys += 4 * len(edges) - (free := columns["cost"].count(None)) + len(nodes)
    own = {} if network.name is UNSET else {"name": network.name}
    if network.objective is not UNSET:
        own[OBJECTIVE] = network.objective

    # A repeated key hides a value. There is none if every colon has a key or a text of its own.
    placed = 0
    if (spare := line.count(":") - keys) != len(attributes):
        places = [node.pos for node in nodes]
        spare -= (placed := len(places) - places.count(_NOWHERE)) + _colons(
            [attributes, *own.values()]
        )
        for name in "id", OPERATING_COST:
            column = list(map(attrgetter(name), edges)) if spare else []
            if filled := len(column) - column.count(None):
                columns[name], spare = column, spare - filled
        if "\\u003" in line or (
            spare and spare != _colons([vertices, sources, targets, *columns.values()])
        ):
            return None  # the escape may spell a colon
    if free == len(edges) or network.directed or ORDER in attributes:
        return None

    graph = raw_graph(vertices, sources, targets)
    check_labels(graph)
    graph.attributes = attributes | own
    graph.colors, graph.costs, graph.ids = columns["color"], columns["cost"], columns.get("id")
    graph.field_names = *columns, "source", "target"
    if OPERATING_COST in columns:
        if not is_for_profit(graph.attributes):
            return None
        graph.operating = Amounts(columns[OPERATING_COST], repr(OPERATING_COST))
    if placed:
        graph.coordinates = np.fromiter(chain.from_iterable(places), np.float64).reshape(-1, 2)
        graph.axes = Axes.UNNAMED
    return None if graph.notes else graph


def _colons(values: object) -> int:
    return msgspec.json.encode(values).count(b":")
