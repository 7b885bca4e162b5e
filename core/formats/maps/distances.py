"""The lengths of edges that are known only by the positions of their ends."""

from itertools import chain

import numpy as np

from ...attributes.raw import Amounts, Axes, RawGraph
from ...errors import InputError
from .space import Space, could_be_degrees, space_of


def measure_by_ends(graph: RawGraph, *, asked: bool) -> None:
    """Let a graph be measured if its coordinates are degrees, or the user says that they are."""
    if graph.measure:
        return
    points, axes = graph.coordinates, graph.axes
    if points is None or axes is Axes.DRAWING or not could_be_degrees(points).all():
        if not asked:
            return
        if points is None:
            raise InputError("no vertex has coordinates to measure distances by")
        raise InputError("the coordinates are not longitudes and latitudes")
    if (crs := graph.attributes.get("crs")) and space_of(crs, points).in_degrees:
        axes = Axes.DEGREES
    # networkx lays graphs out between -1 and 1.
    if not asked and (axes is Axes.PLANE or (axes is Axes.UNNAMED and np.nanmax(abs(points)) <= 1)):
        graph.notes.append("x and y are not taken as degrees; 'convert --distances' does that")
        return
    guess = "" if axes is Axes.DEGREES else ", with x and y taken as longitude and latitude"
    straight, paths = points[graph.ends], graph.paths or [None] * len(graph.ends)

    def measure() -> Amounts:
        from .lines import Lines

        courses = [path or ends for path, ends in zip(paths, straight.tolist(), strict=True)]
        flat = np.array(list(chain.from_iterable(courses)), np.float64).reshape(-1, 2)
        lines = Lines.of(flat, list(map(len, courses)), np.arange(len(courses)))
        globe = Space(in_degrees=True)
        lengths = globe.as_lengths(lines.lengths(globe))
        return Amounts(lengths, f"great-circle distances in km{guess}")

    graph.measure = measure
