"""TNTP's road networks, which list each direction of a road as a link of its own."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...attributes import limits
from ...attributes.messages import ForeignFileError, counted, listed, located, shown
from ...attributes.names import simplified
from ...attributes.raw import RawGraph
from ...attributes.values import whole_numbers
from ...errors import InputError
from ..arcs import merge_opposite_arcs
from ..options import InputFormat, ReadOptions
from ..source import Source
from .links import Link, chosen_fields, link_graph

# After the two nodes, unless a header says otherwise; each with the other names that headers use.
_COLUMNS = {
    "capacity": "cap",
    "length": "len|dist|distance",
    "free_flow_time": "freeflowtime|fftt?|ftime|fftime",
    "b": "alpha",
    "power": "beta",
    "speed": "speedlimit",
    "toll": "toll",
    "link_type": "linktype|type",
}
_METADATA = re.compile(r"<([^>]*)>\s*(\S*)")
_COUNTS = _LINKS, _FIRST_THROUGH = "NUMBER OF LINKS", "FIRST THRU NODE"
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_ONE_NAME = re.compile(r"\b(?:\w+ node|free flow time|speed limit|link type)\b", re.IGNORECASE)


def read(source: Source, format: InputFormat, options: ReadOptions) -> Iterator[RawGraph]:
    links, names, first_through = _links(source)
    fields = chosen_fields(names, "length", options)
    notes = []
    if not options.keep_zones and (zones := _passable_zones(links, first_through)):
        roads = [link for link in links if zones.isdisjoint((link.source, link.target))]
        notes.append(
            f"left out {counted(len(zones), 'zone')} that no route may pass through, such as "
            f"{min(zones, key=int)}, with {counted(len(links) - len(roads), 'connector')}; "
            "--keep-zones changes that"
        )
        links = roads
    # Two directions that differ in colour or in what they cost us are rivals, and not one road.
    kinds = [(link.value(fields.color), link.value(fields.operating)) for link in links]
    kept, merges = merge_opposite_arcs(
        [(link.source, kind) for link, kind in zip(links, kinds, strict=True)],
        [(link.target, kind) for link, kind in zip(links, kinds, strict=True)],
        [link.value(fields.cost) for link in links],
    )
    nodes = sorted({end for link in links for end in (link.source, link.target)}, key=int)
    graph = link_graph(nodes, [links[at] for at in kept], names, fields)
    if not options.cost_attr:
        graph.notes.append(
            f"the costs are the links' lengths; --cost-attr takes one of {listed(names)}"
        )
    graph.notes += notes + merges
    yield graph


def _passable_zones(links: Sequence[Link], first_through: int) -> set[str]:
    """Find the zones whose connectors would be a shortcut between two nodes."""
    neighbours = defaultdict(set)
    for link in links:
        for end, other in (link.source, link.target), (link.target, link.source):
            if int(end) < first_through:
                neighbours[end].add(other)
    return {zone for zone, around in neighbours.items() if len(around) > 1}


def _links(source: Source) -> tuple[list[Link], tuple[str, ...], int]:
    """Return the links, the names of their values, and the first node that is no zone."""
    counts: dict[str, int] = {}
    links, names = list[Link](), tuple(_COLUMNS)
    for number, line in enumerate(source.lines(), 1):
        code, _, comment = line.partition("~")
        try:
            if metadata := _METADATA.match(text := code.strip()):
                if (key := metadata[1].upper()) in _COUNTS:
                    (counts[key],) = whole_numbers([metadata[2]])
                    limits.check_counts(counts.get(_LINKS, 0))
            elif words := _values(text, 2 + len(names)):
                if _LINKS not in counts:
                    break
                if len(links) == counts[_LINKS]:
                    raise InputError(f"there are more than the {len(links)} links announced")
                if len(words) < 2 + min(len(names), 2):
                    raise InputError(f"{shown(text)} is not two nodes, a capacity and a length")
                tail, head = map(str, whole_numbers(words[:2]))
                links.append(Link(number, str(len(links) + 1), tail, head, words[2:]))
            elif not links:
                names = _header(comment) or names
        except InputError as error:
            raise located(f"line {number}", error) from None
    if _LINKS not in counts:
        raise ForeignFileError("there is no <NUMBER OF LINKS>; of TNTP's files, name the _net one")
    if len(links) < counts[_LINKS]:
        raise InputError(f"it announces {counts[_LINKS]} links, but lists {len(links)}")
    return links, names, counts.get(_FIRST_THROUGH, 1)


def _values(text: str, width: int) -> list[str]:
    """Two tabs enclose an empty value, unless they only line up a row that is whole."""
    words = text.replace(";", " ").split()
    if len(words) >= width or not words:
        return words
    cells = [cell.strip() for cell in text.rstrip("; \t").split("\t")]
    has_gaps = list(filter(None, cells)) == words and all(cells[:2]) and len(cells) <= width
    return cells if has_gaps else words


def _header(comment: str) -> tuple[str, ...] | None:
    """Read the names of the columns, if this comment has them."""
    text = _UNIT.sub("", comment[:2000]).strip("; \t\n")
    if "\t" not in text:
        text = "\t".join(_ONE_NAME.sub(lambda name: name[0].replace(" ", "_"), text).split())
    given = [cell.strip() for cell in text.split("\t") if cell.strip()][2:]
    names = tuple(map(_usual_name, given))
    if len(set(names)) < len(names):
        return None
    if "length" not in names or len(_COLUMNS.keys() & names) < min(len(names), 3):
        return None
    return tuple(_COLUMNS) if names == tuple(_COLUMNS)[: len(names)] else names


def _usual_name(given: str) -> str:
    fits = (
        name for name, rest in _COLUMNS.items() if re.fullmatch(f"{name}|{rest}", simplified(given))
    )
    return next(fits, given)
