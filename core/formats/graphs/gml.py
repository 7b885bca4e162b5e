"""GML. Unlike networkx's reader, this takes repeated labels, parallel edges and any letters."""

import re
import sys
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from html.entities import name2codepoint
from typing import Any

from ...attributes import limits
from ...attributes.columns import record_columns
from ...attributes.messages import located, shown
from ...attributes.raw import (
    DIRECTED,
    RawGraph,
    edge_on_line,
    raw_graph,
    take_attributes,
)
from ...attributes.values import exact_number
from ...errors import InputError
from ...instance import Instance
from ..options import FileFormat, ReadOptions
from ..source import Source
from ..spelling import edge_rows, vertex_names
from .described import describe, graph_attributes, take_drawing, vertex_attributes

_STEP = re.compile(
    r"""(?: \s++ | \#.*+ )*+
        (?: (?P<key>[^\W\d][\w.-]*+) \s*+
            (?: (?P<open>\[) | "(?P<text>[^"]*+)" | (?P<bare>[^\s\[\]"]++) )
          | (?P<close>\]) | (?P<end>\Z) | (?P<stray>\S{1,40}) )""",
    re.VERBOSE,
)
_SWALLOWED_EDGE = re.compile(r"\bedge\s*+\[\s*+\w+\s")
_ENTITY = re.compile(r"&(?:#(\d{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w{1,10}));")
_NEEDS_ENTITY = re.compile(r'[^ -~]|["&\[]')


@dataclass
class _Graph:
    line: int
    attributes: dict[str, Any]
    nodes: list[dict[str, Any]] = field(default_factory=list)
    edges: list[dict[str, Any]] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("q"))


def read(source: Source, format: FileFormat, options: ReadOptions) -> Iterator[RawGraph]:
    graphs = _parse("".join(source.texts()))
    if not graphs:
        raise InputError("there is no 'graph [ … ]'")
    for found in graphs:
        graph = _raw(found, options)
        graph.where = f"graph at line {found.line}" if len(graphs) > 1 else ""
        yield graph


def _parse(text: str) -> list[_Graph]:
    graphs: list[_Graph] = []
    open_lists: list[dict[str, Any]] = [{}]
    line, counted = 1, 0
    for step in _STEP.finditer(text):
        kind = step.lastgroup or ""
        try:
            if kind in ("bare", "text"):
                _put(open_lists[-1], step["key"], _value(step[kind], quoted=kind == "text"))
            elif kind == "open":
                line += text.count("\n", counted, counted := step.start("key"))
                open_lists.append(_open(step["key"], open_lists, graphs, line))
            elif kind == "close" and len(open_lists) > 1:
                open_lists.pop()
            elif kind != "end":
                raise InputError(f"bad GML: expected a key and a value, not {shown(step[kind])}")
            elif len(open_lists) > 1:
                raise InputError("bad GML: the file ends before its last ']'")
        except InputError as error:
            line += text.count("\n", counted, step.start(kind))
            raise located(f"line {line}", error) from None
    return graphs


def _open(
    key: str, around: list[dict[str, Any]], graphs: list[_Graph], line: int
) -> dict[str, Any]:
    if len(around) > limits.MAX_NESTING:
        raise limits.too_deep()
    members: dict[str, Any] = {}
    word = key.lower()
    if word == "graph" and len(around) == 1:
        graphs.append(_Graph(line, members))
    elif word in ("node", "edge"):
        if not graphs or around[-1] is not graphs[-1].attributes:
            raise InputError(f"this {word} is not directly inside a graph; check the brackets")
        graph = graphs[-1]
        if word == "edge":
            graph.lines.append(line)
        (graph.edges if word == "edge" else graph.nodes).append(members)
        limits.check_counts(len(graph.edges), len(graph.nodes))
    else:
        _put(around[-1], key, members)
    return members


def _put(members: dict[str, Any], key: str, value: object) -> None:
    """A repeated key makes a list, which is how GML writes one."""
    if key not in members:
        members[sys.intern(key)] = value
    elif isinstance(members[key], list):
        members[key].append(value)
    else:
        members[key] = [members[key], value]


def _value(text: str, *, quoted: bool) -> object:
    if len(text) > limits.MAX_LINE_LENGTH:
        raise limits.too_long("a value")
    if not quoted:
        return exact_number(text)
    if "[" in text and _SWALLOWED_EDGE.search(text):
        raise InputError("a quote is not closed, and hides the edges after it")
    return _ENTITY.sub(_character, text) if "&" in text else text


def _character(entity: re.Match[str]) -> str:
    decimal, hexadecimal, name = entity.groups()
    code = (
        name2codepoint.get(name, -1) if name else int(decimal or hexadecimal, 10 if decimal else 16)
    )
    return chr(code) if 0 <= code <= sys.maxunicode else entity[0]


def _raw(found: _Graph, options: ReadOptions) -> RawGraph:
    place = edge_on_line(found.lines)
    ids = [_id(node, "id", "label") for node in found.nodes]
    if None in ids:
        raise InputError(f"node {ids.index(None)} needs one id")
    sources = [_id(edge, "source") for edge in found.edges]
    targets = [_id(edge, "target") for edge in found.edges]
    for ends, side in (sources, "source"), (targets, "target"):
        if None in ends:
            raise located(place(ends.index(None)), f"an edge needs one {side}")
    graph = raw_graph(ids, sources, targets, place)
    attributes = found.attributes
    for key, value in attributes.items():
        if key.lower() in ("edges", "link", "links", "arc") and isinstance(value, dict | list):
            raise InputError(f"GML lists each edge as 'edge [ … ]', not under {shown(key)}")
    attributes.pop("multigraph", None)
    if attributes.pop("directed", 0) == 1:
        graph.notes.append(DIRECTED)
    describe(graph, attributes, found.nodes)
    take_attributes(graph, record_columns(found.edges), options)
    take_drawing(graph, found.edges, options)
    return graph


def _id(members: Mapping[str, Any], *keys: str) -> str | None:
    value = next((members[key] for key in keys if key in members), None)
    return str(value) if isinstance(value, str | int | Decimal) else None


def write(instance: Instance, format: FileFormat) -> Iterator[str]:
    yield "graph [\n  multigraph 1\n"
    for key, value in graph_attributes(instance).items():
        yield f"  {_pair(key, value)}\n"
    nodes = zip(vertex_names(instance), vertex_attributes(instance), strict=True)
    for number, (name, attributes) in enumerate(nodes):
        members = {"id": number, "label": name, **attributes}
        yield f"  node [ {' '.join(_pair(key, value) for key, value in members.items())} ]\n"
    numbers = list(map(str, range(instance.vertex_count)))
    rows = edge_rows(instance, numbers, lambda id: _pair("id", id))
    for source, target, color, cost, id, operating in rows:
        more = (cost and f" cost {cost}") + (operating and f" operating_cost {operating}")
        more += id and f" {id}"
        yield f'  edge [ source {source} target {target} color "{color}"{more} ]\n'
    yield "]\n"


def _pair(key: str, value: object) -> str:
    if isinstance(value, str):
        text = _NEEDS_ENTITY.sub(lambda found: f"&#{ord(found[0])};", value)
        return f'{key} "{text}"'
    # GML has no exponent without a point.
    return f"{key} {Decimal(str(value)):f}"
