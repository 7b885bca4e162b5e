"""Write GeoPackage, through pyogrio."""

import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely

from ...errors import InputError
from ...instance import Instance
from ...numeric.exact import number_text
from ..options import FileFormat
from ..spelling import AMOUNTS, objective, text_columns, typed_column, vertex_names
from .gdal_files import load_pyogrio
from .geojson_writing import PricedNetwork, edge_lines, sales
from .space import could_be_degrees, system_of

_LAYER = "edges"


def write(instance: Instance, format: FileFormat) -> bytes:
    if not instance.edge_count:
        raise InputError("a map cannot hold a network without edges; use JSON")
    return _package(
        [instance], text_columns(instance, vertex_names(instance)), {"name": instance.name}
    )


def write_prices(networks: Iterable[PricedNetwork]) -> bytes:
    load_pyogrio()  # before any solving
    instances, tables = list[Instance](), list[dict[str, Any]]()
    for network in networks:
        instances.append(instance := network.instance)
        prices, sold, bought = (
            zip(*sales(network), strict=True) if instance.edge_count else ((),) * 3
        )
        tables.append(
            {"name": [instance.name] * len(prices), "edge": list(range(len(prices)))}
            | text_columns(instance, vertex_names(instance))
            | {"price": ["" if each is None else number_text(each) for each in prices]}
            | {"sold": list(sold), "bought": list(bought)}
        )
    names = dict.fromkeys(name for table in tables for name in table)
    columns = {
        name: [each for table in tables for each in table.get(name, [""] * len(table["edge"]))]
        for name in names
    }
    return _package(instances, columns, {})


def _package(
    instances: Sequence[Instance], columns: dict[str, list[Any]], own: dict[str, str]
) -> bytes:
    lines = [parts for instance in instances for parts in edge_lines(instance)]
    in_parts = any(len(parts) > 1 for parts in lines)
    geometries = [
        None
        if not parts
        else shapely.MultiLineString(parts)
        if in_parts
        else shapely.LineString(parts[0])
        for parts in lines
    ]
    arrays, masks = [], []
    for name, column in columns.items():
        values = typed_column(column) if name in (*AMOUNTS, "price") else column
        masks.append(np.array([value is None for value in values], np.bool_))
        kind = next((type(value) for value in values if value is not None), float)
        filled = [kind() if value is None else value for value in values]
        arrays.append(np.array(filled, object if kind is str else kind))
    for instance in instances:
        own |= objective(instance)
    with warnings.catch_warnings(action="ignore"):  # of a missing CRS, which has had its note
        load_pyogrio().raw.write(
            packed := io.BytesIO(),
            shapely.to_wkb(np.array(geometries, object)),
            arrays,
            list(columns),
            masks,
            layer=_LAYER,
            driver="GPKG",
            geometry_type="MultiLineString" if in_parts else "LineString",
            crs=_definition(instances[0]) if instances else None,
            layer_metadata=own,
        )
    return packed.getvalue()


def _definition(instance: Instance) -> str | None:
    if crs := instance.metadata.get("crs"):
        return system.to_wkt() if (system := system_of(crs)) else None
    points = instance.coordinates
    return "EPSG:4326" if points is not None and could_be_degrees(points).all() else None
