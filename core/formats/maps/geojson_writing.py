"""Write GeoJSON: a line for each edge, with its price and its sale if there are any."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from ...errors import InputError
from ...instance import Instance, positions
from ...numeric import jsontext
from ...numeric.arrays import Polyline
from ...numeric.exact import Number
from ..options import FileFormat
from ..spelling import edge_rows, json_name, json_names, objective
from .space import could_be_degrees, space_of


class PricedNetwork(NamedTuple):
    instance: Instance
    prices: Mapping[int, Number | None]
    tree: Collection[int]
    """The edges that the follower buys."""


def write(instance: Instance, format: FileFormat) -> Iterator[str]:
    if not instance.edge_count:
        raise InputError("GeoJSON cannot hold a network without edges; use JSON")
    yield _opening(instance.name, instance.metadata.get("crs"))
    for edge, (properties, geometry) in enumerate(_lines(instance)):
        yield _feature(properties, geometry, is_first=not edge)
    yield _closing(objective(instance))


def map_pieces(networks: Iterable[PricedNetwork]) -> Iterator[str]:
    """Write one collection, in which ``name`` tells the networks apart."""
    is_open, is_first, aim = False, True, dict[str, str]()
    for network in networks:
        instance = network.instance
        if not is_open:
            is_open = True
            yield _opening("", instance.metadata.get("crs"))
        name, aim = jsontext.dumps(instance.name), aim | objective(instance)
        rows = zip(_lines(instance), sales(network), strict=True)
        for edge, ((properties, geometry), sale) in enumerate(rows):
            outcome = jsontext.dumps(dict(zip(("price", "sold", "bought"), sale, strict=True)))
            members = f'"name":{name},"edge":{edge},{properties},{outcome[1:-1]}'
            yield _feature(members, geometry, is_first=is_first)
            is_first = False
    yield ("" if is_open else _opening("", None)) + _closing(aim)


def sales(network: PricedNetwork) -> Iterator[tuple[Number | None, bool | None, bool]]:
    """Yield each edge's price, whether we sell it, and whether it is bought."""
    bought = set(network.tree)
    for edge, is_blue in enumerate(network.instance.blue.tolist()):
        yield network.prices.get(edge), edge in bought if is_blue else None, edge in bought


def map_note(instance: Instance) -> str | None:
    """Say why a map may show less than its reader expects."""
    places, points = list(positions(instance)), instance.coordinates
    if unknown := sum(places[end] is None for end in set(instance.ends.ravel().tolist())):
        return f"{instance.name}: edges have no line where a vertex has no position: {unknown:,}"
    if points is not None and not could_be_degrees(points).all() and "crs" not in instance.metadata:
        return f"{instance.name}: the coordinates are not degrees, so set the layer's CRS by hand"
    return None


def _opening(name: str, crs: object) -> str:
    if isinstance(crs, str):  # as OSMnx has it
        crs = {"type": "name", "properties": {"name": crs if "[" in crs else crs.upper()}}
    members = {"type": "FeatureCollection", "name": name, "crs": crs}
    present = {key: value for key, value in members.items() if value}
    return f'{jsontext.dumps(present)[:-1]},"features":['


def _closing(members: Mapping[str, str]) -> str:
    return f"\n]{',' * bool(members)}{jsontext.dumps(members)[1:]}\n"


def _lines(instance: Instance) -> Iterator[tuple[str, str]]:
    """Yield each edge's properties, without their braces, and its geometry."""
    rows = zip(
        edge_lines(instance),
        edge_rows(instance, json_names(instance), json_name),
        strict=True,
    )
    for parts, (source, target, color, cost, id, operating) in rows:
        properties = (
            f'"source":{source},"target":{target},"color":"{color}","cost":{cost or "null"}'
        )
        if instance.edge_ids:
            properties += f',"id":{id or "null"}'
        if instance.operating_units is not None:
            properties += f',"operating_cost":{operating or "null"}'
        kind, given = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
        yield properties, jsontext.dumps({"type": kind, "coordinates": given} if parts else None)


def edge_lines(instance: Instance) -> Iterator[list[Polyline]]:
    """Yield the parts of each edge's line: none if an end has no position."""
    places, paths, points = list(positions(instance)), instance.edge_paths, instance.coordinates
    in_degrees = points is not None and space_of(instance.metadata.get("crs"), points).in_degrees
    for edge, ends in enumerate(instance.ends.tolist()):
        course: Any = (paths and paths[edge]) or [places[end] for end in ends]
        yield [] if None in course else _cut_at_180(course) if in_degrees else [course]


def _cut_at_180(course: Polyline) -> list[Polyline]:
    """A line that is not cut there is drawn across the whole world (RFC 7946, 3.1.9)."""
    parts = [[course[0]]]
    for (x, y), (next_x, next_y) in pairwise(course):
        if abs(next_x - x) > 180 >= max(abs(x), abs(next_x)):
            side = 180.0 if x > 0 else -180.0
            width = next_x + 2 * side - x
            latitude = y + (next_y - y) * (side - x) / width if width else y
            parts[-1] += [(side, latitude)] * (x != side)
            parts.append([(-side, latitude)] * ((next_x, next_y) != (-side, latitude)))
        parts[-1].append((next_x, next_y))
    return [part for part in parts if len(part) > 1] or [course]


def _feature(properties: str, geometry: str, *, is_first: bool) -> str:
    feature = f'{{"type":"Feature","properties":{{{properties}}},"geometry":{geometry}}}'
    return f"{'' if is_first else ','}\n{feature}"
