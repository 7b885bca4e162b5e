"""The lengths of edges that are known only by the positions of their ends."""

import numpy as np

from ...attributes.raw import Amounts, Axes, RawGraph
from ...errors import InputError


def measure_by_ends(graph: RawGraph, *, asked: bool) -> None:
    """Let a graph be measured if its coordinates are degrees, or the user says that they are."""
    from .geojson import names_degrees
    from .geometry import could_be_degrees, length

    if graph.measure:
        return
    points = graph.coordinates
    axes = Axes.DEGREES if names_degrees(graph.attributes.get("crs")) else graph.axes
    if points is None or axes is Axes.DRAWING or not could_be_degrees(points):
        if not asked:
            return
        if points is None:
            raise InputError("no vertex has coordinates to measure distances by")
        raise InputError("the coordinates are not longitudes and latitudes")
    # networkx lays graphs out between -1 and 1.
    if not asked and (axes is Axes.PLANE or (axes is Axes.UNNAMED and np.nanmax(abs(points)) <= 1)):
        graph.notes.append("x and y are not taken as degrees; 'convert --distances' does that")
        return
    guess = "" if axes is Axes.DEGREES else ", with x and y taken as longitude and latitude"

    def measure() -> Amounts:
        straight, paths = points[graph.ends].tolist(), graph.paths or [None] * len(graph.ends)
        lines = (path or ends for path, ends in zip(paths, straight, strict=True))
        lengths = [length([line], in_degrees=True) for line in lines]
        return Amounts(lengths, f"great-circle distances in km{guess}")

    graph.measure = measure
