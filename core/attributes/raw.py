"""A network as it was given, before its colours, costs and ids have been checked."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..numeric.arrays import Indices, Polyline
from ..numeric.costs import edge_place
from . import limits
from .columns import Columns, picked, with_paths
from .ends import end_candidates
from .messages import listed, others, shown
from .options import AttributeOptions
from .roles import Fields, find_fields

OBJECTIVE, PROFIT = "objective", "profit"
DIRECTED = "the network is marked as directed; each arc is read as an undirected edge of its own"


class Axes(IntEnum):
    """What is known about a network's coordinates, from the most to the least like a map."""

    DEGREES = auto()
    UNNAMED = auto()
    """A pair such as ``pos``, which often holds a longitude and a latitude."""
    PLANE = auto()
    """x and y, which are degrees only if the user says so."""
    DRAWING = auto()


class Amounts(NamedTuple):
    """A number for each edge, as it was spelled."""

    values: Sequence[object]
    origin: str
    """What a message calls them."""

    def of(self, edges: Sequence[int]) -> "Amounts":
        return self._replace(values=picked(self.values, edges))


@dataclass
class RawGraph:
    ends: Indices
    labels: Sequence[Hashable]
    colors: Sequence[object] | None
    costs: Sequence[object] | None
    field_names: Sequence[str] = ()
    """All that the edges offer, for messages."""
    place: Callable[[int], str] = edge_place
    """Names the edge at a position."""
    where: str = ""
    """Names the network's place in a file that holds several."""
    attributes: Mapping[Any, Any] = field(default_factory=dict)
    """The name and the metadata."""
    ids: Sequence[object] | None = None
    typed: bool = False
    """Whether the input tells the number 7 from the text "7"."""
    coordinates: NDArray[np.float64] | None = None
    axes: Axes = Axes.PLANE
    paths: Sequence[Polyline | None] | None = None
    measure: Callable[[], Amounts] | None = None
    """Returns the lengths of a map's lines, which stand in for costs."""
    operating: Amounts | None = None
    """The column that ``Fields.operating`` names."""
    elimination_order: Indices | None = None
    comma_locale: bool = False
    """Whether the file is of a kind in which a point may group thousands."""
    notes: list[str] = field(default_factory=list)

    def keep(self, edges: Sequence[int]) -> None:
        """Keep these edges alone, in this order. One may be listed several times."""
        self.ends = self.ends[edges]
        for name in "colors", "costs", "ids", "paths":
            if (values := getattr(self, name)) is not None:
                setattr(self, name, picked(values, edges))
        place, measure = self.place, self.measure
        self.place = lambda edge: place(edges[edge])
        self.operating = self.operating and self.operating.of(edges)
        self.measure = measure and (lambda: measure().of(edges))

    def lengths_as_costs(self) -> Sequence[object]:
        assert self.measure is not None
        lengths, origin = self.measure()
        self.notes.append(f"the costs are {origin}; --cost-attr changes that")
        return lengths


def is_for_profit(attributes: Mapping[Any, Any]) -> bool:
    """Tell whether a network's own attributes give profit as its objective."""
    objective = attributes.get(OBJECTIVE)
    return isinstance(objective, str) and objective.strip().casefold() == PROFIT


def edge_on_line(lines: Sequence[int]) -> Callable[[int], str]:
    return lambda position: f"line {lines[position]}, edge {position}"


def numbering(first: Iterable[Hashable] = ()) -> defaultdict[Any, int]:
    """Return a dictionary that gives each new key the next number."""
    counter = count()
    return defaultdict(counter.__next__, zip(first, counter, strict=False))


def interleaved(sources: Sequence[Any], targets: Sequence[Any]) -> list[Any]:
    both: list[Any] = [None] * (2 * len(sources))
    both[::2], both[1::2] = sources, targets
    return both


def end_columns(
    columns: Columns, options: AttributeOptions, attributes: Mapping[Any, Any]
) -> tuple[Sequence[Any], Sequence[Any], Fields]:
    """Return the sources and targets of edges that name their ends among their attributes."""
    names = tuple(columns)
    fields = find_fields(names, options, for_profit=is_for_profit(attributes))
    if fields.source is None or fields.target is None:
        raise InputError(f"edge 0: {missing_ends(names, options)}")
    return columns[names[fields.source]], columns[names[fields.target]], fields


def missing_ends(names: Sequence[str], options: AttributeOptions) -> str:
    """Say why no two of these names were taken as the ends."""
    sources, targets = end_candidates(names, options)
    if sources and targets:
        pair = f"{shown(names[sources[0]])} and {shown(names[targets[0]])}"
        return f"{pair} are not named as a pair of ends; give --source-attr and --target-attr"
    role = "target" if sources else "source"
    wanted = getattr(options, f"{role}_attr") or role
    flags = f"--{role}-attr" if sources or targets else "--source-attr and --target-attr"
    return f"no column {shown(wanted)} among {listed(names)}; give {flags}"


def raw_graph(
    vertices: Sequence[Hashable],
    sources: Sequence[object],
    targets: Sequence[object],
    place: Callable[[int], str] = edge_place,
) -> RawGraph:
    """Number the ends of edges. ``vertices`` are those that were declared."""
    limits.check_counts(len(sources), len(vertices))
    numbers = numbering(vertices)
    if len(numbers) < len(vertices):
        repeated = next(each for at, each in enumerate(vertices) if numbers[each] != at)
        raise InputError(f"two vertices have the id {shown(repeated)}")
    both = interleaved(sources, targets)
    ends = np.fromiter(map(numbers.__getitem__, both), np.int32, len(both)).reshape(-1, 2)
    graph = RawGraph(ends, list(numbers), None if both else [], None if both else [], place=place)
    if vertices and (unlisted := graph.labels[len(vertices) :]):
        graph.notes.append(
            f"added the vertex {shown(unlisted[0])}{others(len(unlisted))}, which only edges name"
        )
    return graph


def take_attributes(graph: RawGraph, columns: Columns, options: AttributeOptions) -> None:
    """Give a graph the colours, costs and ids among attributes that do not hold the ends.

    The graph must have its own attributes already.
    """
    if len(graph.ends):
        columns, for_profit = with_paths(columns, options), is_for_profit(graph.attributes)
        fields = find_fields(tuple(columns), options, with_ends=False, for_profit=for_profit)
        take_fields(graph, columns, fields)


def take_fields(graph: RawGraph, columns: Columns, fields: Fields) -> None:
    graph.field_names = names = tuple(columns)
    graph.colors, graph.costs, graph.ids = (
        None if at is None else columns[names[at]] for at in (fields.color, fields.cost, fields.id)
    )
    if (at := fields.operating) is not None:
        graph.operating = Amounts(columns[names[at]], shown(names[at]))
    graph.notes += fields.notes


def take_element_ids(graph: RawGraph, ids: Sequence[object]) -> None:
    """Fall back on the ids of a format's own elements, unless they only tell twins apart."""
    if graph.ids is None and None not in ids and len(set(map(str, ids))) == len(ids):
        graph.ids = ids
