"""Scenarios: copies of a network with a few changes, tagged with what those are."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ..instance import Instance
from ..numeric.arrays import Units
from ..numeric.costs import scaled_units, units_array
from ..numeric.exact import Number, number_text, split_number

UNCHANGED = "unchanged"

_OWN_TAGS = {"base", "scenario", "change", "edge", "edge_id", "source", "target", "factor"}
_OUTDATED_TAGS = {"optimum"}


class Role(Enum):
    UNCHANGED = "the unchanged network of a study"
    SCENARIO = "a scenario of the last unchanged network before it"


def role_of(instance: Instance, last_base: object) -> Role | None:
    """Tell an instance's part in a stream by its tags, and the last unchanged network's name."""
    tags = instance.metadata
    if "base" not in tags or "scenario" not in tags:
        return None
    if tags["scenario"] == UNCHANGED:
        return Role.UNCHANGED
    return Role.SCENARIO if tags["base"] == last_base else None


class NewEdge(NamedTuple):
    source: Hashable
    target: Hashable
    cost: Number | None
    """None for a blue edge."""
    id: str | None = None
    operating_cost: Number = 0


@dataclass
class Edits:
    costs: dict[int, Number] = field(default_factory=dict)
    operating_costs: dict[int, Number] = field(default_factory=dict)
    removed: set[int] = field(default_factory=set)
    added: list[NewEdge] = field(default_factory=list)


def with_ids(network: Instance) -> Instance:
    """Without ids of their own, edges take their positions, which a removal would shift."""
    if network.edge_ids is not None:
        return network
    return replace(network, edge_ids=range(network.edge_count))


def unchanged(network: Instance) -> Instance:
    kept = {key: value for key, value in network.metadata.items() if key not in _OWN_TAGS}
    tags = {"base": network.name, "scenario": UNCHANGED, "change": "none"}
    return replace(network, metadata=kept | tags)


def tagged(variant: Instance, scenario: str, tags: Mapping[str, Any]) -> Instance:
    """Name a variant, which still has its network's name, and say what changed."""
    stale = _OWN_TAGS | _OUTDATED_TAGS
    kept = {key: value for key, value in variant.metadata.items() if key not in stale}
    metadata = kept | {"base": variant.name, "scenario": scenario, **tags}
    name = f"{variant.name}: {scenario}" if variant.name else scenario
    return replace(variant, name=name, metadata=metadata)


def edge_text(network: Instance, edge: int) -> str:
    """Describe an edge as ``red L7 (a – b)``."""
    source, target = (network.labels[end] for end in network.ends[edge].tolist())
    own_id = "" if network.edge_ids is None else network.edge_ids[edge]
    color = "blue" if network.blue[edge] else "red"
    return f"{color} {edge if own_id == '' else own_id} ({source} – {target})"


def dropping_each(network: Instance, color: str) -> Iterator[Instance]:
    for edge in np.flatnonzero(network.blue == (color == "blue")).tolist():
        source, target = (network.labels[end] for end in network.ends[edge].tolist())
        own_id = {} if network.edge_ids is None else {"edge_id": network.edge_ids[edge]}
        tags = {"change": f"drop-{color}", "edge": edge, **own_id}
        tags |= {"source": str(source), "target": str(target)}
        variant = edited(network, Edits(removed={edge}))
        yield tagged(variant, f"drop {edge_text(network, edge)}", tags)


def scaled(network: Instance, factor: Number) -> Instance:
    """Multiply every red cost. Our operating costs stay."""
    times, places = split_number(factor)
    units, decimals = scaled_units(network.units, times), network.decimals + places
    operating = network.operating_units_at(decimals)
    variant = replace(network, units=units, decimals=decimals, operating_units=operating)
    tags = {"change": "scale-costs", "factor": factor}
    return tagged(variant, f"red costs x{number_text(factor)}", tags)


def edited(network: Instance, edits: Edits) -> Instance:
    """New edges come last, and new vertices too. All vertices stay."""
    total, added = network.edge_count, edits.added
    costs = edits.costs | {total + at: edge.cost or 0 for at, edge in enumerate(added)}
    ours = edits.operating_costs | {
        total + at: edge.operating_cost for at, edge in enumerate(added)
    }
    given = *costs.values(), *ours.values()
    decimals = max([network.decimals, *(split_number(cost)[1] for cost in given)])
    kept = [edge for edge in range(total + len(added)) if edge not in edits.removed]

    def changed(old: Units, new: dict[int, Number]) -> Units:
        units = old.tolist() + [0] * len(added)
        for edge, cost in new.items():
            whole, places = split_number(cost)
            units[edge] = whole * 10 ** (decimals - places)
        return units_array(map(units.__getitem__, kept))

    numbers = {label: number for number, label in enumerate(network.labels)}
    new_ends = [numbers.setdefault(end, len(numbers)) for edge in added for end in edge[:2]]
    ends = np.concatenate((network.ends, np.array(new_ends, np.int32).reshape(-1, 2)))
    blue = np.concatenate((network.blue, np.array([edge.cost is None for edge in added], np.bool_)))
    ids = None if network.edge_ids is None else [*network.edge_ids, *_new_ids(network, added)]
    paths = None if network.edge_paths is None else [*network.edge_paths, *[None] * len(added)]
    points = network.coordinates
    if points is not None:
        points = np.concatenate((points, np.full((len(numbers) - len(points), 2), np.nan)))

    return replace(
        network,
        ends=ends[kept],
        blue=blue[kept],
        units=changed(network.units_at(decimals), costs),
        operating_units=changed(network.operating_units_at(decimals), ours),
        decimals=decimals,
        labels=list(numbers),
        coordinates=points,
        elimination_order=None if added else network.elimination_order,
        edge_ids=ids and [ids[edge] for edge in kept],
        edge_paths=paths and [paths[edge] for edge in kept],
    )


def _new_ids(network: Instance, added: list[NewEdge]) -> list[str]:
    taken = {*(network.edge_ids or ()), *(edge.id for edge in added)}
    free = (name for number in count(1) if (name := f"new-{number}") not in taken)
    return [edge.id or next(free) for edge in added]
