"""Check the colours and costs of a raw graph, and return the parts of an instance."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import compress
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..numeric.arrays import Flags, Indices, Polyline, Units
from ..numeric.costs import shifted_units
from .colors import read_colors
from .edge_ids import read_ids
from .messages import listed, others, shown
from .numerals import is_blank, read_costs
from .operating import read_operating_costs
from .options import AttributeOptions
from .raw import OBJECTIVE, RawGraph, is_for_profit
from .roles import cost_advice
from .values import check_name, json_value


class InstanceParts(TypedDict):
    """The arguments of ``Instance``."""

    ends: Indices
    blue: Flags
    units: Units
    decimals: int
    labels: Sequence[Hashable]
    name: str
    metadata: Mapping[str, Any]
    coordinates: NDArray[np.float64] | None
    elimination_order: Indices | None
    edge_ids: Sequence[str | int] | None
    edge_paths: Sequence[Polyline | None] | None
    operating_units: Units | None


def checked_parts(
    graph: RawGraph, options: AttributeOptions, blue: Flags | None = None
) -> InstanceParts:
    """``blue`` takes the place of the graph's own colours."""
    blue = read_colors(graph, options) if blue is None else blue
    units, decimals = _red_units(graph, blue, options)
    operating = None
    if found := read_operating_costs(graph, blue, options):
        some, places = found
        units, decimals = shifted_units(units, max(places - decimals, 0)), max(places, decimals)
        operating = _spread(shifted_units(some, decimals - places), blue)
    metadata = dict(graph.attributes)
    if is_for_profit(metadata):
        del metadata[OBJECTIVE]
    name = metadata.pop("name", None)
    if name is not None and not isinstance(name, str):
        name = str(json_value(name))
    for key, value in metadata.items():
        first = value[0] if isinstance(value, list) and value else value
        if isinstance(first, dict) and "source" in first and "target" in first:
            graph.notes.append(f"{shown(key)} looks like edges, but is kept only as metadata")
    return {
        "ends": graph.ends,
        "blue": blue,
        "units": units,
        "decimals": decimals,
        "labels": graph.labels,
        "name": check_name(name or ""),
        "metadata": json_value(metadata) if metadata else {},
        "coordinates": graph.coordinates,
        "elimination_order": graph.elimination_order,
        "edge_ids": read_ids(graph, blue, options),
        "edge_paths": graph.paths,
        "operating_units": operating,
    }


def _red_units(graph: RawGraph, blue: Flags, options: AttributeOptions) -> tuple[Units, int]:
    """Return each edge's cost in units, with 0 for blue edges, and the number of decimals."""
    red = ~blue
    costs = graph.costs
    if costs is None and graph.measure and red.any():
        costs = graph.lengths_as_costs()

    def place(rank: int) -> str:
        return graph.place(int(np.flatnonzero(red)[rank]))

    if costs is None:
        if red.any():
            found = f" among {listed(graph.field_names)}" if graph.field_names else ""
            raise InputError(f"{place(0)}: cost is missing{found}; --cost-attr names its field")
        return np.zeros(len(blue), np.int64), 0
    given = list(compress(costs, red.tolist()))
    try:
        some, decimals = read_costs(given, place, options.decimal_mark, graph.comma_locale)
    except InputError as error:
        advice = cost_advice(graph.field_names, options) if all(map(is_blank, given)) else ""
        raise InputError(f"{error}{advice}") from None
    is_spare = costs is graph.costs and not options.asks_for_share
    spare = compress(costs, blue.tolist()) if is_spare else ()
    if not all(cost is None or (type(cost) is str and not cost) for cost in spare):
        ignored = [at for at in np.flatnonzero(blue).tolist() if not is_blank(costs[at])]
        if ignored:
            first = f"{graph.place(ignored[0])}{others(len(ignored))}"
            graph.notes.append(f"{first}: the cost of a blue edge is ignored")
    return _spread(some, red), decimals


def _spread(some: Units, chosen: Flags) -> Units:
    units = np.zeros(len(chosen), some.dtype)
    units[chosen] = some
    return units
