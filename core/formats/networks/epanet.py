"""EPANET's ``.inp`` files. Pipes, pumps and valves join junctions, reservoirs and tanks."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from ...attributes import limits
from ...attributes.messages import ForeignFileError, located, shown
from ...attributes.raw import RawGraph
from ...attributes.values import exact_number
from ...numeric.arrays import Polyline
from ..options import InputFormat, ReadOptions
from ..source import Source
from .links import Link, chosen_fields, link_graph

Sections: TypeAlias = dict[str, list[tuple[int, list[str]]]]

_COLUMNS = ("length", "diameter", "roughness", "status", "type")
_LENGTH, _STATUS = _COLUMNS.index("length"), _COLUMNS.index("status")
_NODES = ("JUNCTIONS", "RESERVOIRS", "TANKS")
_LINKS = ("PIPES", "PUMPS", "VALVES")
_NEEDED = {*_NODES, *_LINKS, "STATUS", "OPTIONS", "COORDINATES", "VERTICES"}
_FLOWS_IN_FEET = ("CFS", "GPM", "MGD", "IMGD", "AFD")
_WORD = re.compile(r'"([^"]*)"|([^ \t\n]+)')  # a no-break space is a letter to EPANET
_LEADING_NUMBER = re.compile(r"[0-9]{1,18}")


def read(source: Source, format: InputFormat, options: ReadOptions) -> Iterator[RawGraph]:
    sections = _sections(source)
    for kinds in _LINKS, _NODES:  # a file of reactions has [PIPES] and [TANKS] too
        if not any(sections[name] for name in kinds if name != "TANKS"):
            raise ForeignFileError(f"there are no [{kinds[0]}], so this is no EPANET network")
    links = sorted(_link(name, *row) for name in _LINKS for row in sections[name])
    _set_states(links, sections)
    nodes = [words[0] for _, words in sorted(row for name in _NODES for row in sections[name])]
    fields = chosen_fields(_COLUMNS, "length", options)
    graph = link_graph(nodes, links, _COLUMNS, fields)
    if fields.cost == _LENGTH:
        flows = [
            words[1]
            for _, words in sections["OPTIONS"]
            if words[0].upper().startswith("UNIT") and words[1:]
        ]
        unit = "feet" if (flows or ["GPM"])[-1].upper().startswith(_FLOWS_IN_FEET) else "metres"
        graph.notes.append(f"the costs are the pipes' lengths in {unit}; --cost-attr changes that")
        if short := len(links) - len(sections["PIPES"]):
            graph.notes.append(f"pumps and valves have no length, so they cost 0: {short:,}")
    if fields.color != _STATUS and (
        closed := sum(link.value(_STATUS) == "closed" for link in links)
    ):
        graph.notes.append(f"kept the links that are closed at the start: {closed:,}")
    _draw(graph, links, sections)
    yield graph


def _sections(source: Source) -> Sections:
    sections: Sections = defaultdict(list)
    name = ""
    for number, line in enumerate(source.lines(), 1):
        text = line.partition(";")[0].strip()
        if text.startswith("["):
            if (name := text[1:].partition("]")[0].strip().upper()) == "END":
                break
        elif text and name in _NEEDED:
            sections[name].append((number, list(map("".join, _WORD.findall(text)))))
            limits.check_counts(len(sections[name]))
    return sections


def _link(section: str, line: int, words: list[str]) -> Link:
    kind = section.lower().removesuffix("s")
    if len(words) < 3 + (kind == "pipe"):
        raise located(f"line {line}", f"{shown(' '.join(words))} is too short for a {kind}")
    id, source, target, *rest = words
    if kind == "pipe":
        sizes = [*rest, "", ""][:3]
    else:
        sizes = ["0", rest[0] if kind == "valve" and rest else "", ""]
    state = _state(rest[-1]) if kind == "pipe" else None
    settings = dict(zip((word[:4].upper() for word in rest[::2]), rest[1::2], strict=False))
    if kind == "pump" and exact_number(settings.get("SPEE", "")) == 0:
        state = "closed"
    return Link(line, id, source, target, [*sizes, state or "open", kind])


def _state(word: str) -> str | None:
    """EPANET knows a keyword by its beginning."""
    return next((each for each in ("open", "closed", "cv") if word.lower().startswith(each)), None)


def _set_states(links: Sequence[Link], sections: Sections) -> None:
    """A row has a link or a range of links, and a status or else a pump's or a valve's setting."""
    by_id = {link.id: [link] for link in links}
    for _, (*ids, word) in sections["STATUS"]:
        for link in _between(links, *ids[:2]) if ids[1:] else by_id.get("".join(ids), ()):
            kind = link.values[-1]
            is_stopped = kind == "pump" and exact_number(word) == 0
            by_setting = None if kind == "pipe" else "closed" if is_stopped else "open"
            if link.values[_STATUS] != "cv" and (state := _state(word) or by_setting):
                link.values[_STATUS] = state


def _between(links: Sequence[Link], first: str, last: str) -> list[Link]:
    """Ids compare as numbers if both bounds begin with one, and else as text."""

    def number(id: str) -> int:
        return int(found[0]) if (found := _LEADING_NUMBER.match(id)) else 0

    if (low := number(first)) and (high := number(last)):
        return [link for link in links if low <= number(link.id) <= high]
    return [link for link in links if first <= link.id <= last]


def _draw(graph: RawGraph, links: Sequence[Link], sections: Sections) -> None:
    places = dict(_points(sections["COORDINATES"]))
    if not places:
        return
    unknown = [math.nan, math.nan]
    graph.coordinates = np.array([places.get(str(label), unknown) for label in graph.labels])
    bends = defaultdict(list)
    for id, point in _points(sections["VERTICES"]):
        bends[id].append(point)
    paths: list[Polyline | None] = [
        [places[link.source], *bends[link.id], places[link.target]]
        if link.id in bends and link.source in places and link.target in places
        else None
        for link in links
    ]
    graph.paths = paths if any(paths) else None


def _points(rows: Sequence[tuple[int, list[str]]]) -> Iterator[tuple[str, list[float]]]:
    for line, words in rows:
        try:
            point = [float(words[1]), float(words[2])]
        except (IndexError, ValueError):
            point = [math.nan]
        if not all(map(math.isfinite, point)):
            raise located(f"line {line}", f"{shown(' '.join(words))} is not an id, x and y")
        yield words[0], point
