"""Write GeoJSON: a line for each edge, with its price and its sale if there are any."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from ...attributes.messages import shown
from ...errors import InputError
from ...instance import Instance, positions
from ...numeric import jsontext
from ...numeric.exact import Number
from ..options import FileFormat
from ..source import Note
from ..spelling import edge_rows, json_names, objective
from .geometry import could_be_degrees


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


def map_pieces(networks: Iterable[PricedNetwork], note: Note) -> Iterator[str]:
    """Write one collection, in which ``name`` tells the networks apart."""
    crs, is_open, is_first, aim = None, False, True, dict[str, str]()
    for instance, prices, tree in networks:
        if not is_open:
            crs, is_open = instance.metadata.get("crs"), True
            yield _opening("", crs)
        elif instance.metadata.get("crs") != crs:
            raise InputError(f"{shown(instance.name)} has another coordinate system; map it alone")
        if message := map_note(instance):
            note(message)
        name, bought = jsontext.dumps(instance.name), set(tree)
        aim |= objective(instance)
        for edge, (properties, geometry) in enumerate(_lines(instance)):
            sale = {
                "price": prices.get(edge),
                "sold": edge in bought if instance.blue[edge] else None,
                "bought": edge in bought,
            }
            members = f'"name":{name},"edge":{edge},{properties},{jsontext.dumps(sale)[1:-1]}'
            yield _feature(members, geometry, is_first=is_first)
            is_first = False
    yield ("" if is_open else _opening("", None)) + _closing(aim)


def map_note(instance: Instance) -> str | None:
    """Say why a map may show less than its reader expects."""
    places = list(positions(instance))
    known = [place for place in places if place]
    if unknown := sum(places[end] is None for end in set(instance.ends.ravel().tolist())):
        return f"{instance.name}: edges have no line where a vertex has no position: {unknown:,}"
    if not could_be_degrees(known) and "crs" not in instance.metadata:
        return f"{instance.name}: the coordinates are not degrees, so set the layer's CRS by hand"
    return None


def _opening(name: str, crs: object) -> str:
    if isinstance(crs, str):  # as OSMnx has it
        crs = {"type": "name", "properties": {"name": crs.upper()}}
    members = {"type": "FeatureCollection", "name": name, "crs": crs}
    present = {key: value for key, value in members.items() if value}
    return f'{jsontext.dumps(present)[:-1]},"features":['


def _closing(members: Mapping[str, str]) -> str:
    return f"\n]{',' * bool(members)}{jsontext.dumps(members)[1:]}\n"


def _lines(instance: Instance) -> Iterator[tuple[str, str]]:
    """Yield each edge's properties, without their braces, and its geometry."""
    places, paths = list(positions(instance)), instance.edge_paths
    rows = zip(
        instance.ends.tolist(),
        edge_rows(instance, json_names(instance), jsontext.dumps),
        strict=True,
    )
    for edge, (ends, (source, target, color, cost, id, operating)) in enumerate(rows):
        properties = (
            f'"source":{source},"target":{target},"color":"{color}","cost":{cost or "null"}'
        )
        if instance.edge_ids:
            properties += f',"id":{id or "null"}'
        if instance.operating_units is not None:
            properties += f',"operating_cost":{operating or "null"}'
        course = (paths and paths[edge]) or [places[end] for end in ends]
        line = None if None in course else {"type": "LineString", "coordinates": course}
        yield properties, jsontext.dumps(line)


def _feature(properties: str, geometry: str, *, is_first: bool) -> str:
    feature = f'{{"type":"Feature","properties":{{{properties}}},"geometry":{geometry}}}'
    return f"{'' if is_first else ','}\n{feature}"
