"""Where a plot puts the vertices: at their coordinates, or so that distances follow the graph."""

import math
from typing import TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ...core.instance import Instance

Points: TypeAlias = NDArray[np.float64]

_ROUNDS = 150


def has_map(instance: Instance) -> bool:
    """Say whether enough vertices have coordinates of their own to place the others by."""
    if instance.coordinates is None:
        return False
    known = instance.coordinates[np.isfinite(instance.coordinates).all(axis=1)]
    return len(np.unique(known, axis=0)) >= max(2, instance.vertex_count / 2)


def map_layout(instance: Instance) -> Points:
    """Use the coordinates. A vertex that has none goes between its neighbours."""
    assert instance.coordinates is not None
    points = instance.coordinates.copy()
    known = np.isfinite(points[:, 0]) & np.isfinite(points[:, 1])
    reach = np.abs(points[known]).max(axis=0)
    if reach[0] <= 180 and reach[1] <= 90 and reach.max() > 1 and (points[known] % 1).any():
        # These look like degrees, and a degree of longitude shrinks towards the poles.
        points[:, 0] *= math.cos(math.radians(points[known, 1].mean()))
    points[known] /= reach.max()
    points[~known] = points[known].mean(axis=0)
    tails, heads = np.concatenate((instance.ends, instance.ends[:, ::-1])).T
    degrees = np.bincount(tails, minlength=len(points))
    free = ~known & (degrees > 0)
    for _ in range(_ROUNDS if free.any() else 0):
        sums = np.zeros_like(points)
        np.add.at(sums, tails, points[heads])
        points[free] = sums[free] / degrees[free, None]
    return _spread_twins(points, known)


def _spread_twins(points: Points, known: NDArray[np.bool_]) -> Points:
    """Move vertices that share a spot onto a small spiral. One that was given the spot keeps it."""
    step = np.ptp(points, axis=0).max() / (12 * math.sqrt(len(points)) + 20)
    visitors: dict[tuple[float, ...], int] = {}
    for vertex in np.argsort(~known, kind="stable"):
        spot = tuple(np.round(points[vertex] / step * 20))
        rank = visitors[spot] = visitors.get(spot, -1) + 1
        angle = rank * math.pi * (3 - math.sqrt(5))
        points[vertex] += 2 * step * math.sqrt(rank) * np.array([math.cos(angle), math.sin(angle)])
    return points


def graph_layout(instance: Instance) -> Points:
    """Minimise stress by majorisation, from classical scaling. networkx's layouts need SciPy."""
    count = instance.vertex_count
    if count < 2:
        return np.zeros((count, 2))
    hops = _hops(instance)
    centred = hops**2 - (hops**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(-centred / 2)
    points: Points = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    points += np.random.default_rng(0).normal(scale=0.05, size=points.shape)  # parts twins
    weights = 1 / (hops**2 + np.eye(count)) - np.eye(count)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / count)
    for _ in range(_ROUNDS):
        spots = points[:, 0] + 1j * points[:, 1]
        pull = weights * hops / np.maximum(np.abs(spots[:, None] - spots), 1e-9)
        points = inverse @ (pull.sum(axis=1, keepdims=True) * points - pull @ points)
    _, _, axes = np.linalg.svd(points, full_matrices=False)
    return np.asarray(points @ axes.T)  # the longest direction lies flat


def _hops(instance: Instance) -> NDArray[np.float64]:
    """Return all distances in edges. Separate components count as a little further than any."""
    graph: nx.Graph[int] = nx.empty_graph(instance.vertex_count)
    graph.add_edges_from(instance.ends.tolist())
    hops = np.full((instance.vertex_count,) * 2, -1.0)
    for vertex, lengths in nx.all_pairs_shortest_path_length(graph):
        hops[vertex, list(lengths)] = list(lengths.values())
    hops[hops < 0] = hops.max() + 1
    return hops
