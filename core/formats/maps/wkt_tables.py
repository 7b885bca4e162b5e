"""Tables with a column of lines in well-known text, as geopandas, QGIS and PostGIS save them."""

from collections.abc import Sequence

from ...attributes.columns import LazyColumns
from ...attributes.messages import shown
from ...attributes.raw import RawGraph
from ...errors import InputError
from ..options import ReadOptions
from .features import Layer, from_wkt, rows_of
from .layers import layer_graph


def wkt_graph(
    header: Sequence[str],
    rows: Sequence[tuple[str, Sequence[str]]],
    geometry: int,
    options: ReadOptions,
    *,
    comma_locale: bool = False,
) -> RawGraph:
    """Each row comes with its place."""
    names = [name for at, name in enumerate(header) if name and at != geometry]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two columns have the name {shown(twice[0])}; rename one")
    columns = LazyColumns(names, lambda name: [row[header.index(name)] for _, row in rows])
    shapes, attributes = from_wkt([row[geometry] for _, row in rows])
    places = [place for place, _ in rows]
    layer = Layer(shapes, rows_of(columns), places.__getitem__, attributes, is_table=True)
    layer.comma_locale = comma_locale
    return layer_graph(layer, options)
