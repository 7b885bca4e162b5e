"""GraphML. Unlike networkx's reader, this keeps edges that share an id, and applies defaults."""

from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from ...attributes import limits
from ...attributes.columns import record_columns
from ...attributes.messages import ForeignFileError, located, shown
from ...attributes.raw import (
    DIRECTED,
    RawGraph,
    edge_on_line,
    raw_graph,
    take_attributes,
    take_element_ids,
)
from ...attributes.roles import OPERATING_COST
from ...attributes.values import exact_number
from ...attributes.vertices import DRAWN
from ...errors import InputError
from ...instance import Instance
from .. import xml_text
from ..options import FileFormat, ReadOptions
from ..source import Source
from ..spelling import edge_rows, vertex_names
from .described import Scalar, describe, graph_attributes, take_drawing, vertex_attributes

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_KEPT = {"\r": "&#13;"}  # which a parser would turn into a line feed
_YED_TAGS = {"Geometry", "LineStyle", "NodeLabel", "EdgeLabel"}
_DRAWN_LABEL = "drawn label"  # no tag has a space
_NUMBER_TYPES = {"int", "integer", "long", "float", "double"}
_TYPE_NAMES = {str: "string", int: "long", float: "double", Decimal: "double"}


class _Key(NamedTuple):
    name: str
    kind: str
    domain: str

    def value(self, text: str) -> object:
        if self.kind == "boolean":
            return text.strip().lower() in ("true", "1")
        return exact_number(text.strip()) if self.kind in _NUMBER_TYPES else text


@dataclass
class _Graph:
    line: int
    attributes: dict[str, Any] = field(default_factory=dict)
    ids: list[str] = field(default_factory=list)
    nodes: list[dict[str, Any]] = field(default_factory=list)
    sources: list[str | None] = field(default_factory=list)
    targets: list[str | None] = field(default_factory=list)
    edges: list[dict[str, Any]] = field(default_factory=list)
    edge_ids: list[str | None] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    directed: bool = False


class _Document:
    """Follows the parser's events. Graphs inside a vertex join the graph around them."""

    def __init__(self) -> None:
        self.parser = xml_text.new_parser()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.graphs: list[_Graph] = []
        self.defaults: list[tuple[_Key, object]] = []
        self._keys: dict[str, _Key] = {}
        self._undeclared: set[str] = set()
        self._key = _Key("", "", "")
        self._owner: dict[str, Any] = {}  # of the value that is being read
        self._label: list[str] | None = None  # of a drawing, while it is being read
        self._open: list[tuple[str, dict[str, Any]]] = []  # each tag, and where its data go
        self._text: list[str] | None = None
        self._text_length = 0

    def _start(self, qualified: str, given: dict[str, str]) -> None:
        tag = qualified.rpartition(" ")[2]
        if not self._open and tag != "graphml":
            raise ForeignFileError(f"this is XML, but it begins with <{tag:.40}>, not <graphml>")
        if len(self._open) > limits.MAX_NESTING:
            raise limits.too_deep()
        owner: dict[str, Any] = {}
        if self._text is not None:  # a drawing program's own markup, inside a value
            if tag == "edge" and "source" in given:
                raise InputError("an edge stands inside a value")
            tag = self._start_drawn(tag, given)
        elif tag in ("data", "default"):
            if tag == "data":
                name = given.get("key", "")
                self._key = self._keys.get(name) or _Key(name, "string", "all")
                if name not in self._keys:
                    self._undeclared.add(name)
                self._owner = self._open[-1][1]
            self._text, self._text_length = [], 0
        elif tag == "key":
            self._declare(given)
        elif tag == "hyperedge":
            raise InputError("a hyperedge has no meaning in this game; replace it with edges")
        elif tag in ("graph", "node", "edge"):
            owner = self._start_part(tag, given)
        elif "source" in given and "target" in given:
            raise InputError(f"<{tag:.40}> has a source and a target, but is not an <edge>")
        self._open.append((tag, owner))

    def _start_drawn(self, tag: str, given: Mapping[str, str]) -> str:
        """Keep what yEd draws of a label, a place and a line's colour, as GML would hold it."""
        if tag not in _YED_TAGS or not isinstance(drawn := self._owner.setdefault(DRAWN, {}), dict):
            return ""
        if tag == "Geometry":
            drawn.update(x=given.get("x"), y=given.get("y"))
        elif tag == "LineStyle":
            drawn["fill"] = given.get("color")
        elif "label" not in drawn and self._label is None:
            self._label = []
            return _DRAWN_LABEL
        return ""

    def _declare(self, given: Mapping[str, str]) -> None:
        name = given.get("id", "")
        self._key = _Key(
            given.get("attr.name", name), given.get("attr.type", "string"), given.get("for", "all")
        )
        if (
            name in self._undeclared
            or self._keys.setdefault(name, self._key).name != self._key.name
        ):
            raise InputError(f"the key {shown(name)} must be declared once, before it is used")

    def _start_part(self, tag: str, given: Mapping[str, str]) -> dict[str, Any]:
        line = self.parser.CurrentLineNumber
        outermost = len(self._open) == 1
        if outermost and tag == "graph":
            self.graphs.append(_Graph(line))
        elif outermost or not self.graphs:
            raise InputError(f"<{tag}> stands outside any graph")
        graph, owner = self.graphs[-1], dict[str, Any]()
        if tag == "graph":
            graph.directed |= given.get("edgedefault") == "directed"
            return graph.attributes if outermost else owner
        if tag == "node":
            if "id" not in given:
                raise InputError("a node has no id")
            graph.ids.append(given["id"])
            graph.nodes.append(owner)
        else:
            graph.directed |= given.get("directed") == "true"
            graph.sources.append(given.get("source"))
            graph.targets.append(given.get("target"))
            graph.edges.append(owner)
            graph.edge_ids.append(given.get("id"))
            graph.lines.append(line)
        limits.check_counts(len(graph.edges), len(graph.nodes))
        return owner

    def _characters(self, text: str) -> None:
        if self._text is not None and self._open[-1][0]:
            in_label = self._label is not None and self._open[-1][0] == _DRAWN_LABEL
            (self._label if in_label else self._text).append(text)  # type: ignore[union-attr]
            self._text_length += len(text)
            if self._text_length > limits.MAX_LINE_LENGTH:
                raise limits.too_long("a value")

    def _end(self, _: str) -> None:
        tag, _owner = self._open.pop()
        if tag == _DRAWN_LABEL:
            if label := " ".join("".join(self._label or ()).split()):
                self._owner[DRAWN]["label"] = label
            self._label = None
        if tag not in ("data", "default"):
            return
        text, self._text = "".join(self._text or ()), None
        if not text.strip():
            return
        key, value = self._key, self._key.value(text)
        if tag == "default":
            self.defaults.append((key, value))
        elif (earlier := self._open[-1][1].setdefault(key.name, value)) is not value:
            _check_same(key.name, earlier, value)


def _check_same(name: str, one: object, other: object) -> None:
    """One attribute may be declared in several types, but it has one value."""
    if one != other and exact_number(str(one)) != exact_number(str(other)):
        raise InputError(f"{shown(name)} is both {shown(one)} and {shown(other)}")


def read(source: Source, format: FileFormat, options: ReadOptions) -> Iterator[RawGraph]:
    document = _Document()
    xml_text.feed(document.parser, source.texts())
    if not document.graphs:
        raise InputError("there is no <graph>")
    defaults = {domain: _defaults(document, domain) for domain in ("graph", "node", "edge")}
    for found in document.graphs:
        graph = _raw(found, defaults, options)
        graph.where = f"graph at line {found.line}" if len(document.graphs) > 1 else ""
        yield graph


def _defaults(document: _Document, domain: str) -> dict[str, object]:
    defaults: dict[str, object] = {}
    for key, value in document.defaults:
        if key.domain not in (domain, "all"):
            continue
        try:
            if (earlier := defaults.setdefault(key.name, value)) is not value:
                _check_same(key.name, earlier, value)
        except InputError as error:
            raise located("the defaults disagree", error) from None
    return defaults


def _raw(
    found: _Graph, defaults: Mapping[str, dict[str, object]], options: ReadOptions
) -> RawGraph:
    for domain, parts in ("node", found.nodes), ("edge", found.edges):
        if defaults[domain]:
            parts[:] = (defaults[domain] | part for part in parts)
    place = edge_on_line(found.lines)
    graph = raw_graph(found.ids, found.sources, found.targets, place)
    describe(graph, defaults["graph"] | found.attributes, found.nodes)
    take_attributes(graph, record_columns(found.edges), options)
    take_element_ids(graph, found.edge_ids)
    take_drawing(graph, found.edges, options)
    if found.directed:
        graph.notes.append(DIRECTED)
    return graph


def write(instance: Instance, format: FileFormat) -> Iterator[str]:
    names = [quoteattr(xml_text.check_xml_text(name)) for name in vertex_names(instance)]
    own = graph_attributes(instance)
    nodes = list(vertex_attributes(instance))
    samples: dict[str, dict[str, Scalar]] = {
        "graph": own,
        "node": {name: value for node in nodes for name, value in node.items()},
        "edge": {"color": "", "cost": Decimal() if instance.decimals else 0},
    }
    if instance.edge_ids:
        samples["edge"]["id"] = ""
    if instance.operating_units is not None:
        samples["edge"][OPERATING_COST] = samples["edge"]["cost"]
    yield f'<?xml version="1.0" encoding="utf-8"?>\n<graphml xmlns="{_NAMESPACE}">\n'
    for domain, sample in samples.items():
        for name, value in sample.items():
            yield f'  <key id="{domain}.{name}" for="{domain}" attr.name="{name}"'
            yield f' attr.type="{_TYPE_NAMES[type(value)]}"/>\n'
    yield f'  <graph edgedefault="undirected">\n    {_data("graph", own)}\n'
    for name, node in zip(names, nodes, strict=True):
        yield f"    <node id={name}>{_data('node', node)}</node>\n"
    for source, target, color, cost, id, operating in edge_rows(instance, names):
        data = _data("edge", {"color": color, "cost": cost, "id": id, OPERATING_COST: operating})
        yield f"    <edge source={source} target={target}>{data}</edge>\n"
    yield "  </graph>\n</graphml>\n"


def _data(domain: str, attributes: Mapping[str, Scalar]) -> str:
    texts = {name: xml_text.check_xml_text(str(value)) for name, value in attributes.items()}
    return "".join(
        f'<data key="{domain}.{name}">{escape(text, _KEPT)}</data>'
        for name, text in texts.items()
        if text
    )
