"""PACE's ``.gr`` files: ``p tw`` as in 2017, with DIMACS's variants, and sections as in 2018.

The format has no colours, so the writer puts all that it lacks into comments that begin with
``c stackmst``. Other programs read such a file as the bare graph.
"""

from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...attributes import limits
from ...attributes.messages import located, shown
from ...attributes.raw import DIRECTED, Amounts, RawGraph, edge_on_line, is_for_profit
from ...attributes.roles import OPERATING_COST, is_blue
from ...attributes.values import whole_numbers
from ...errors import InputError
from ...instance import Instance
from ...numeric import jsontext
from .. import json_values
from ..arcs import drop_announced_vertices
from ..options import FileFormat, ReadOptions
from ..source import Source
from ..spelling import edge_rows, vertex_names
from .described import describe, graph_attributes, vertex_attributes
from .tree_decomposition import elimination_order

_OWN_COMMENT = "c stackmst"
_DECOMPOSITION_SUFFIXES = (".td", ".td.gz", ".td.bz2", ".td.xz")
_GRAPH, _DECOMPOSITION = "graph", "tree decomposition"


class _Listing:
    def __init__(self) -> None:
        self.vertex_count: int | None = None
        self.edge_count: int | None = None
        self.ends, self.lines = array("i"), array("q")
        self.colors: list[str | None] = []
        self.costs: list[str | None] = []
        self.extras: dict[int, dict[str, Any]] = {}  # an edge's id and operating cost
        self.problem = ""
        self.attributes: dict[str, Any] = {}
        self.nodes: dict[int, dict[str, Any]] = {}
        self.decomposition: list[tuple[int, str]] = []
        self.directed = False
        self._section = _GRAPH
        self._announced: list[str] = []  # the next edge's colour and cost

    def take(self, number: int, line: str) -> None:
        words = line.split()
        if not words:
            return
        match words[0].lower(), words[1:]:
            case "c", ["stackmst", kind, *_]:
                self._take_own_comment(kind, line.split(None, 3)[-1])
            case "c" | "#" | "%" | "33d32945" | "eof", _:
                pass
            case "section", title:
                self._section = " ".join(title).lower()
            case "end", []:
                self._section = ""
            case "s", ["td", *_]:
                self._section = _DECOMPOSITION
                self.decomposition.append((number, line))
            case ("e" | "a") as letter, rest:
                self.directed |= letter == "a"
                self._take_edge(number, rest)
            case "dd", [vertex, x, y]:
                self._node(vertex).update(x=x, y=y)
            case _ if self._section == _DECOMPOSITION:
                self.decomposition.append((number, line))
            case _ if self._section not in (_GRAPH, ""):
                pass  # terminals and the like mean nothing in this game
            case "n", [_, _]:
                pass  # DIMACS's source, sink or weight of a vertex
            case "p", [problem, vertices, edges] if self.vertex_count is None:
                self.problem = problem.lower()
                self.vertex_count, self.edge_count = whole_numbers([vertices, edges])
            case "nodes", [vertices] if self.vertex_count is None:
                (self.vertex_count,) = whole_numbers([vertices])
            case "edges" | "arcs", [edges]:
                self.edge_count = (self.edge_count or 0) + whole_numbers([edges])[0]
            case _:
                self._take_edge(number, words)
        limits.check_counts(self.edge_count or 0, self.vertex_count or 0)

    def _take_edge(self, number: int, words: list[str]) -> None:
        if self.vertex_count is None or self.edge_count is None:
            raise InputError("expected 'p tw VERTICES EDGES', or Nodes and Edges, before any edge")
        if len(self.lines) == self.edge_count:
            raise InputError(f"there are more than the {self.edge_count} edges announced")
        extras = words[2:] or self._announced
        colors = [word for word in extras if is_blue(word) is not None]
        costs = [word for word in extras if is_blue(word) is None]
        if len(words) < 2 or len(colors) > 1 or len(costs) > 1:
            raise InputError(f"{shown(' '.join(words))} is not two vertices, a cost and a colour")
        self.ends.extend(whole_numbers(words[:2], self.vertex_count, "vertex"))
        self.colors.append(colors[0] if colors else None)
        self.costs.append(costs[0] if costs else None)
        self.lines.append(number)
        self._announced = []

    def _take_own_comment(self, kind: str, rest: str) -> None:
        if kind == "edge":
            self._announced = rest.split()
        elif kind == "next":
            self.extras[len(self.lines)] = json_values.read_object(rest)
        elif kind == "graph":
            self.attributes = json_values.read_object(rest)
        elif kind == "vertex":
            vertex, _, described = rest.partition(" ")
            self._node(vertex).update(json_values.read_object(described))

    def _node(self, vertex: str) -> dict[str, Any]:
        (number,) = whole_numbers([vertex], self.vertex_count or 0, "vertex")
        return self.nodes.setdefault(number, {})


def read(source: Source, format: FileFormat, options: ReadOptions) -> Iterator[RawGraph]:
    listing = _Listing()
    for number, line in enumerate(source.lines(), 1):
        try:
            listing.take(number, line)
        except InputError as error:
            raise located(f"line {number}", error) from None
    graph = _raw(listing)
    with source.beside(() if listing.decomposition else _DECOMPOSITION_SUFFIXES) as other:
        if listing.decomposition:
            _decompose(graph, "its tree decomposition", iter(listing.decomposition))
        elif other and other.path:
            _decompose(graph, other.path.name, enumerate(other.lines(), 1))
        else:  # a decomposition lists every vertex, so only without one can a count be hollow
            drop_announced_vertices(graph, [number - 1 for number in listing.nodes])
    nothing: dict[str, Any] = {}
    numbers: Any = graph.labels if listing.nodes else ()
    describe(graph, listing.attributes, [listing.nodes.get(each, nothing) for each in numbers])
    yield graph


def _raw(listing: _Listing) -> RawGraph:
    if listing.vertex_count is None or listing.edge_count is None:
        raise InputError("there is no 'p tw VERTICES EDGES' line, and no 'SECTION Graph'")
    if len(listing.lines) < listing.edge_count:
        raise InputError(f"it announces {listing.edge_count} edges, but lists {len(listing.lines)}")
    labels = range(1, listing.vertex_count + 1)
    graph = RawGraph(
        np.array(listing.ends, np.int32).reshape(-1, 2) - 1,
        labels,
        listing.colors if any(listing.colors) or not listing.lines else None,
        listing.costs if any(listing.costs) else None,
        place=edge_on_line(listing.lines),
        notes=[DIRECTED] * listing.directed,
    )
    if listing.extras:
        extras = [listing.extras.get(edge, {}) for edge in range(len(listing.lines))]
        graph.ids = [each.get("id") for each in extras]
        if is_for_profit(listing.attributes):
            graph.operating = Amounts([each.get(OPERATING_COST) for each in extras], OPERATING_COST)
    if listing.problem == "max":
        graph.notes.append("this is DIMACS's maximum flow, whose capacities are read as the costs")
    return graph


def _decompose(graph: RawGraph, origin: str, lines: Iterator[tuple[int, str]]) -> None:
    try:
        graph.elimination_order = elimination_order(lines, graph.ends, len(graph.labels))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def write(instance: Instance, format: FileFormat) -> Iterator[str]:
    yield f"p tw {instance.vertex_count} {instance.edge_count}\n"
    yield f"{_OWN_COMMENT} graph {jsontext.dumps(graph_attributes(instance))}\n"
    numbers = list(map(str, range(1, instance.vertex_count + 1)))
    nodes = zip(numbers, vertex_names(instance), vertex_attributes(instance), strict=True)
    for number, name, attributes in nodes:
        if name != number:
            attributes["label"] = name
        if attributes:
            yield f"{_OWN_COMMENT} vertex {number} {jsontext.dumps(attributes)}\n"
    for source, target, color, cost, id, operating in edge_rows(instance, numbers, jsontext.dumps):
        if id or operating:
            extras = id and f'"id":{id}', operating and f'"{OPERATING_COST}":{operating}'
            yield f"{_OWN_COMMENT} next {{{','.join(filter(None, extras))}}}\n"
        yield f"{_OWN_COMMENT} edge {f'{color} {cost}'.rstrip()}\n{source} {target}\n"
