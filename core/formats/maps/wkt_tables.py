"""Tables with a column of lines in well-known text, as geopandas, QGIS and PostGIS save them."""

from collections.abc import Sequence

from ...attributes.columns import LazyColumns
from ...attributes.raw import RawGraph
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
    names: dict[str, int] = {}
    for at, name in enumerate(header):
        if name and at != geometry:  # a twin must stay one, so that neither is taken in silence
            names[f"{name} " if name in names else name] = at
    columns = LazyColumns(names, lambda name: [row[names[name]] for _, row in rows])
    shapes, attributes = from_wkt([row[geometry] for _, row in rows])
    places = [place for place, _ in rows]
    layer = Layer(shapes, rows_of(columns), places.__getitem__, attributes, is_table=True)
    layer.comma_locale = comma_locale
    return layer_graph(layer, options)
