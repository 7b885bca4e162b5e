"""An instance of the game: a multigraph of red edges with costs and blue edges to price."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .attributes.fields import (
    checked_coordinates,
    checked_edges,
    checked_ids,
    checked_operating,
    checked_order,
    is_plainly_sound,
)
from .attributes.networkx_graphs import networkx_parts
from .attributes.portable import portable_graph
from .errors import InputError
from .numeric.arrays import Flags, Indices, Polyline, Units
from .numeric.checks import whole_number
from .numeric.costs import cost_units, edge_place, shifted_units
from .numeric.exact import MAX_DIGITS, MAX_EXPONENT, Number, to_number

if TYPE_CHECKING:
    import networkx as nx

_MOST_DECIMALS = 2 * (MAX_DIGITS + MAX_EXPONENT)


class Edge(NamedTuple):
    source: Hashable
    target: Hashable
    color: str
    cost: Number | None


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A network to price. An edge is known by its position, counted from 0.

    Build one with :meth:`from_arrays`, :meth:`from_edges` or :meth:`from_networkx`.
    """

    ends: Indices
    """Shape (edges, 2): positions in ``labels``."""
    blue: Flags
    units: Units
    """Each red cost times ``10 ** decimals``, and 0 for each blue edge."""
    decimals: int
    labels: Sequence[Hashable]
    """The user's name for each vertex."""
    name: str = ""
    metadata: Mapping[str, Any] = field(default_factory=dict)
    """The instance's own facts as JSON values, such as its family or a known optimum."""
    coordinates: NDArray[np.float64] | None = None
    """Shape (vertices, 2): x or longitude, then y or latitude; NaN where unknown."""
    elimination_order: Indices | None = None
    """All vertices, leaves first, from a tree decomposition that came with the network."""
    edge_ids: Sequence[str | int] | None = None
    """The user's own id for each edge, which results show beside its price; "" where unknown."""
    edge_paths: Sequence[Polyline | None] | None = field(default=None, kw_only=True)
    """Each edge's course on a map; None where it is straight or unknown."""
    operating_units: Units | None = field(default=None, kw_only=True)
    """What each blue edge costs us if it is sold, on the scale of ``units``; 0 for each red edge.

    None in the plain game, which zeros alone also are.
    """

    def __post_init__(self) -> None:
        self.__dict__.update(_checked_fields(self))

    @classmethod
    def from_arrays(
        cls,
        red_ends: ArrayLike,
        red_costs: ArrayLike,
        blue_ends: ArrayLike,
        *,
        name: str = "",
        operating_costs: ArrayLike | None = None,
    ) -> Instance:
        """Build from arrays of shapes (r, 2), (r,), (b, 2) and (b,). The red edges come first.

        >>> Instance.from_arrays([[0, 1], [1, 2]], [3, 5], [[0, 2]])
        <Instance: 3 vertices, 2 red and 1 blue edges>
        """
        red, blue = _vertex_pairs(red_ends, "red_ends"), _vertex_pairs(blue_ends, "blue_ends")
        red_units, decimals = cost_units(_cost_column(red_costs, "red_costs", len(red)))
        ends, labels = _number_vertices(np.concatenate((red, blue)))
        units = np.zeros(len(ends), red_units.dtype)
        units[: len(red)] = red_units
        plain = cls(ends, np.arange(len(ends)) >= len(red), units, decimals, labels, name)
        return plain if operating_costs is None else plain.with_operating_costs(operating_costs)

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[tuple[Hashable, Hashable, str, object]],
        *,
        name: str = "",
        vertices: Iterable[Hashable] = (),
        place: Callable[[int], str] = edge_place,
    ) -> Instance:
        """Build from ``(source, target, "red" or "blue", cost)``. A blue edge's cost is ignored.

        ``vertices`` are numbered first, and ``place`` names an edge's position in an error.
        """
        numbers = {label: number for number, label in enumerate(dict.fromkeys(vertices))}
        ends: list[int] = []
        blue: list[bool] = []
        costs: list[object] = []
        for source, target, color, cost in edges:
            if color not in ("red", "blue"):
                raise InputError(f"{place(len(blue))}: color is {color!r:.60}, not red or blue")
            ends.append(numbers.setdefault(source, len(numbers)))
            ends.append(numbers.setdefault(target, len(numbers)))
            blue.append(color == "blue")
            costs.append(0 if color == "blue" else cost)
        units, decimals = cost_units(costs, place)
        pairs = np.array(ends, np.int32).reshape(-1, 2)
        return cls(pairs, np.array(blue, np.bool_), units, decimals, list(numbers), name)

    @classmethod
    def from_networkx(cls, graph: nx.Graph[Any]) -> Instance:
        """Build from a graph whose edges have a ``color`` and, if red, a ``cost``."""
        return cls(**networkx_parts(graph))

    def with_operating_costs(
        self, costs: ArrayLike | Sequence[object], place: Callable[[int], str] = edge_place
    ) -> Instance:
        """Return the game for profit, given a cost for each blue edge in order.

        >>> Instance.from_arrays([[0, 1]], [3], [[0, 1]]).with_operating_costs([2]).operating_costs
        {1: 2}
        """
        blue = np.flatnonzero(self.blue)
        given, places = cost_units(
            _cost_column(costs, "operating_costs", len(blue)),
            lambda row: place(int(blue[row])),
            "operating cost",
        )
        decimals = max(places, self.decimals)
        given = shifted_units(given, decimals - places)
        operating = np.zeros(self.edge_count, given.dtype)
        operating[blue] = given
        units = self.units_at(decimals)
        return replace(self, units=units, decimals=decimals, operating_units=operating)

    def to_networkx(self, *, portable: bool = False) -> nx.MultiGraph[Any]:
        """Return a multigraph whose edge keys are the edges' positions.

        A ``portable`` one has floats for exact numbers, and suits all of networkx's writers.
        """
        import networkx as nx

        graph: nx.MultiGraph[Any] = nx.MultiGraph()
        graph.graph.update(self.metadata, name=self.name)
        if operating_costs := self.operating_costs:
            graph.graph["objective"] = "profit"
        for label, position in zip(self.labels, positions(self), strict=True):
            graph.add_node(label, **({"pos": position} if position else {}))
        for key, (source, target, color, cost) in enumerate(self.edges()):
            attributes: dict[str, Any] = {"color": color}
            if cost is not None:
                attributes["cost"] = cost
            if key in operating_costs:
                attributes["operating_cost"] = operating_costs[key]
            if self.edge_ids is not None and self.edge_ids[key] != "":
                attributes["id"] = self.edge_ids[key]
            graph.add_edge(source, target, key, **attributes)
        return portable_graph(graph) if portable else graph

    @property
    def vertex_count(self) -> int:
        return len(self.labels)

    @property
    def edge_count(self) -> int:
        return len(self.blue)

    @property
    def blue_count(self) -> int:
        return int(np.count_nonzero(self.blue))

    @property
    def objective(self) -> str:
        """What its prices maximise: "profit" if there are operating costs, and else "revenue"."""
        return "revenue" if self.operating_units is None else "profit"

    @property
    def operating_costs(self) -> dict[int, Number]:
        """The operating cost of every blue edge, by its position. Empty in the plain game."""
        if self.operating_units is None:
            return {}
        costs = (
            to_number(each, self.decimals) for each in self.operating_units[self.blue].tolist()
        )
        return dict(zip(np.flatnonzero(self.blue).tolist(), costs, strict=True))

    def units_at(self, decimals: int) -> Units:
        """Return the costs times ``10 ** decimals``, for at least as many decimals as they have."""
        return shifted_units(self.units, decimals - self.decimals)

    def operating_units_at(self, decimals: int) -> Units:
        """Return the operating costs in the same way; zeros in the plain game."""
        if self.operating_units is None:
            return np.zeros(self.edge_count, np.int64)
        return shifted_units(self.operating_units, decimals - self.decimals)

    def edges(self) -> Iterator[Edge]:
        """Yield the edges in order, with the user's labels and exact costs."""
        labels = self.labels
        rows = zip(self.ends.tolist(), self.blue.tolist(), self.units.tolist(), strict=True)
        for (source, target), blue, units in rows:
            cost = None if blue else to_number(units, self.decimals)
            yield Edge(labels[source], labels[target], "blue" if blue else "red", cost)

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        counts = f"{self.edge_count - self.blue_count} red and {self.blue_count} blue edges"
        return f"<Instance{name}: {self.vertex_count} vertices, {counts}>"


def positions(instance: Instance) -> Iterator[tuple[float, float] | None]:
    """Yield each vertex's x and y, or None where they are unknown."""
    if instance.coordinates is None:
        return repeat(None, instance.vertex_count)
    pairs = instance.coordinates.tolist()
    return ((x, y) if math.isfinite(x) and math.isfinite(y) else None for x, y in pairs)


def snapshot(instance: Instance) -> Instance:
    """Return a checked copy for the kernels, which do not check bounds.

    The arrays stay the user's to change, even during a solve. So the copy is made first and
    checked afterwards, and must never be handed to the user.
    """
    copy = object.__new__(_Snapshot)
    fields = copy.__dict__
    fields.update(instance.__dict__)
    fields["ends"] = ends = instance.ends.copy()
    fields["blue"] = blue = instance.blue.copy()
    fields["units"] = units = instance.units.copy()
    fields["vertex_count"] = vertex_count = len(instance.labels)
    if instance.elimination_order is not None:
        fields["elimination_order"] = checked_order(instance.elimination_order.copy(), vertex_count)
    if not is_plainly_sound(ends, blue, units, vertex_count):
        fields.update(checked_edges(ends, blue, units, vertex_count))
    if instance.operating_units is not None:
        operating = instance.operating_units.copy()
        fields["operating_units"] = checked_operating(operating, fields["blue"])
    return copy


class _Snapshot(Instance):
    @cached_property
    def vertex_count(self) -> int:
        """The count that was checked, whatever becomes of the list of labels."""
        return len(self.labels)


def _checked_fields(instance: Instance) -> dict[str, Any]:
    """Return the fields in the types that the solvers expect, or raise ``InputError``."""
    try:
        vertex_count = len(instance.labels)
    except (TypeError, OverflowError):
        raise InputError("labels must be a sequence with a name for each vertex") from None
    fields = checked_edges(instance.ends, instance.blue, instance.units, vertex_count)
    edge_count = len(fields["blue"])
    fields["decimals"] = whole_number(instance.decimals, "decimals")
    if not 0 <= fields["decimals"] <= _MOST_DECIMALS:
        raise InputError(f"decimals must be between 0 and {_MOST_DECIMALS}")
    if instance.elimination_order is not None:
        fields["elimination_order"] = checked_order(instance.elimination_order, vertex_count)
    if instance.operating_units is not None:
        fields["operating_units"] = checked_operating(instance.operating_units, fields["blue"])
    if instance.coordinates is not None:
        fields["coordinates"] = checked_coordinates(instance.coordinates, vertex_count)
    if instance.edge_ids is not None:
        fields["edge_ids"] = checked_ids(instance.edge_ids, edge_count)
    if instance.edge_paths is not None and len(instance.edge_paths) != edge_count:
        raise InputError(f"edge_paths must have an entry for each of the {edge_count} edges")
    return fields


def _cost_column(costs: Any, what: str, count: int) -> NDArray[Any]:
    # NumPy would turn a list that mixes floats and large integers into rounded floats.
    column = np.asarray(costs, dtype=object if isinstance(costs, Sequence) else None)
    if column.shape != (count,):
        raise InputError(f"{what} has shape {column.shape}, but there are {count} edges")
    return column


def _vertex_pairs(pairs: ArrayLike, what: str) -> NDArray[np.int64]:
    try:
        array = np.asarray(pairs)
    except ValueError:
        raise InputError(f"{what} must have shape (edges, 2)") from None
    if not array.size:
        return np.zeros((0, 2), np.int64)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{what} must have shape (edges, 2), not {array.shape}")
    if array.dtype.kind not in "iu" or (array.dtype == np.uint64 and array.max() >> 63):
        raise InputError(f"{what} must hold 64-bit integers; from_edges takes other names")
    return array.astype(np.int64, copy=False)


def _number_vertices(ends: NDArray[np.int64]) -> tuple[Indices, Sequence[Hashable]]:
    """Keep small vertex numbers as they are, and renumber sparse or negative ones."""
    top = int(ends.max(initial=-1))
    if top <= ends.size and ends.min(initial=0) >= 0:
        return ends.astype(np.int32, order="C"), range(top + 1)
    labels, numbers = np.unique(ends, return_inverse=True)
    return numbers.reshape(-1, 2).astype(np.int32, order="C"), labels.tolist()
