"""Components and random spanning forests at array speed, with no kernel to compile."""

import numpy as np
from numpy.random import Generator

from ..numeric.arrays import Flags, Indices


def component_leaders(size: int, links: Indices) -> Indices:
    """Return for each vertex the smallest one in its component."""
    leader = np.arange(size, dtype=np.int32)
    while len(links := links[links[:, 0] != links[:, 1]]):
        np.minimum.at(leader, np.maximum(*links.T), np.minimum(*links.T))
        leader = _flattened(leader)
        links = leader[links]
    return leader


def count_components(size: int, links: Indices) -> int:
    return int(np.count_nonzero(component_leaders(size, links) == np.arange(size)))


def _flattened(leader: Indices) -> Indices:
    while not np.array_equal(further := leader[leader], leader):
        leader = further
    return leader


def random_spanning_forest(size: int, links: Indices, rng: Generator) -> Flags:
    """Flag the minimum spanning forest under a random order of the links (Borůvka)."""
    chosen = np.zeros(len(links), np.bool_)
    alive = rng.permutation(len(links))
    sources, targets = links[alive, 0], links[alive, 1]
    while (crossing := sources != targets).any():
        alive, sources, targets = alive[crossing], sources[crossing], targets[crossing]
        first = np.full(size, len(alive))
        for ends in sources, targets:
            np.minimum.at(first, ends, np.arange(len(alive)))
        parts = np.flatnonzero(first < len(alive))
        picks = first[parts]
        chosen[alive[picks]] = True
        leader = np.arange(size, dtype=np.int32)
        leader[parts] = sources[picks] + targets[picks] - parts
        # Two parts that picked the same link point at each other; the smaller one leads.
        roots = parts[(leader[leader[parts]] == parts) & (parts < leader[parts])]
        leader[roots] = roots
        leader = _flattened(leader)
        sources, targets = leader[sources], leader[targets]
    return chosen
