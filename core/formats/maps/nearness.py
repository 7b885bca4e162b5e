"""Which points and lines are near each other. shapely finds candidates, which are then measured."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from ...numeric.arrays import Flags, Values
from .space import METRES_PER_DEGREE, Floats, Space

_PAIRS_AT_ONCE = 200_000
_POINTS_AT_ONCE = 2048
_SLACK = 1e-9


class Pairs(NamedTuple):
    asker: Values
    found: Values
    distance: Floats

    def of(self, chosen: Flags | Values) -> "Pairs":
        return Pairs(self.asker[chosen], self.found[chosen], self.distance[chosen])

    def nearest(self, key: Values) -> "Pairs":
        """Keep for each value of ``key`` the nearest pair, and of equals the earliest."""
        return self.of(least_of_each(key, self.found, self.asker, self.distance))

    @classmethod
    def joined(cls, parts: list["Pairs"]) -> "Pairs":
        nothing = cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        return cls(*map(np.concatenate, zip(nothing, *parts, strict=True)))


def least_of_each(key: Values, *ranks: Values | Floats) -> Values:
    """Return for each value of ``key`` where the last rank is least, and then the one before."""
    order = np.lexsort((*ranks, key))
    return np.asarray(order[np.diff(key[order], prepend=-1) != 0])


class BoxIndex:
    """Holds points, or the boxes between ``lows`` and ``highs``."""

    def __init__(self, space: Space, lows: Floats, highs: Floats | None = None) -> None:
        self._space, self._lows = space, lows
        self._west = lows[:, 0].min(initial=np.inf)
        self._east = (lows if highs is None else highs)[:, 0].max(initial=-np.inf)
        self._tree = shapely.STRtree(shapely.points(lows) if highs is None else _boxes(lows, highs))

    def candidates(self, points: Floats, reach: Floats | float) -> tuple[Values, Values]:
        """Pair each point with all that is within its reach, and with some that is nearly so."""
        half = np.empty_like(points)
        half[:, 0] = half[:, 1] = reach * (1 + _SLACK) + _SLACK
        if self._space.in_degrees:
            half /= METRES_PER_DEGREE
            latitudes = np.minimum(np.abs(points[:, 1]) + half[:, 1], 90)
            half[:, 0] = np.minimum(half[:, 0] / np.cos(np.radians(latitudes)), 180)
        pairs = []
        for turn in (0, -360, 360) if self._space.in_degrees else (0,):
            lows, highs = points - half + (turn, 0), points + half + (turn, 0)
            asking = np.flatnonzero((lows[:, 0] <= self._east) & (highs[:, 0] >= self._west))
            asker, found = self._tree.query(_boxes(lows[asking], highs[asking]))
            pairs.append((asking[asker], found))
        asker, found = np.concatenate(pairs, axis=1)
        return asker, found

    def batches(
        self, points: Floats, reach: Floats, askers: Values, settled: Flags | None = None
    ) -> Iterator[tuple[Values, Values]]:
        """Yield the candidates of a few askers at a time, so that a crowd takes little memory.

        One that has become ``settled`` meanwhile is left out.
        """
        start, size = 0, 8
        while len(batch := askers[start : start + size]):
            batch = batch if settled is None else batch[~settled[batch]]
            asker, found = self.candidates(points[batch], reach[batch])
            yield batch[asker], found
            start += size
            size = 1 + min(size * _PAIRS_AT_ONCE // (len(asker) + 1), 2 * size, _POINTS_AT_ONCE)

    def within(self, points: Floats, reach: Floats, asker: Values, found: Values) -> Pairs:
        """Keep the candidates among points that are truly within reach."""
        distance = self._space.distances(points[asker], self._lows[found])
        return Pairs(asker, found, distance).of(distance <= reach[asker])


def _boxes(lows: Floats, highs: Floats) -> object:
    """A diagonal has the same bounds as its box, and is quicker to make."""
    return shapely.linestrings(np.stack((lows, highs), axis=1))


def nearest_within(space: Space, points: Floats, others: Floats, tolerance: float) -> Values:
    """Return for each point the nearest of the others within the tolerance, or -1."""
    known, askers = (np.flatnonzero(np.isfinite(each).all(axis=1)) for each in (others, points))
    index, reach = BoxIndex(space, others[known]), np.full(len(points), tolerance)
    partners = np.full(len(points), -1)
    for candidates in index.batches(points, reach, askers):
        pairs = index.within(points, reach, *candidates)
        pairs = pairs.nearest(pairs.asker)
        partners[pairs.asker] = known[pairs.found]
    return partners


def leaders(space: Space, points: Floats, tolerance: float, fixed: int = 0) -> Values:
    """Return for each point the one that stands for it.

    A point joins the nearest earlier leader within the tolerance, or else leads, so no chain of
    near points merges. The first ``fixed`` ones lead in any case.
    """
    _, firsts, copies = np.unique(
        np.ascontiguousarray(points).view(np.complex128)[:, 0],
        return_index=True,
        return_inverse=True,
    )
    distinct = np.sort(firsts)
    places, fixed = points[distinct], int(np.searchsorted(distinct, fixed))
    index, reach = BoxIndex(space, places), np.full(len(places), tolerance)
    leader, follows = np.arange(len(places)), np.zeros(len(places), np.bool_)
    offers = []
    for asker, found in index.batches(places, reach, leader, settled=follows):
        is_later = found > np.maximum(asker, fixed - 1)
        if not is_later.any():
            continue
        pairs = index.within(places, reach, asker[is_later], found[is_later])
        inner = pairs.of(pairs.found <= asker.max())  # these depend on each other
        for one, other in sorted(zip(inner.asker.tolist(), inner.found.tolist(), strict=True)):
            follows[other] = follows[other] or not follows[one]
        offers.append(pairs := pairs.of(~follows[pairs.asker]))
        follows[pairs.found] = True
    pairs = Pairs.joined(offers)
    pairs = pairs.nearest(pairs.found)
    leader[pairs.found] = pairs.asker
    return distinct[leader][np.searchsorted(distinct, firsts)][copies]
