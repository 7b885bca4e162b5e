"""Many lines in flat arrays, and the joining of those that come in parts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...numeric.arrays import Flags, Polyline, Values
from .nearness import leaders
from .space import Floats, Space


class Lines(NamedTuple):
    points: Floats
    starts: Values
    """Where each line's points begin, and where the last one's end."""
    features: Values
    """The feature that each line belongs to, in order."""

    @classmethod
    def of(cls, points: Floats, sizes: Sequence[int] | Values, features: Values) -> "Lines":
        return cls(points, np.concatenate(([0], np.cumsum(sizes, dtype=np.int64))), features)

    @property
    def tips(self) -> Floats:
        """Shape (lines, 2, 2): each line's first and last point."""
        return self.points[np.column_stack((self.starts[:-1], self.starts[1:] - 1))]

    def line_of(self, points: Values) -> Values:
        return np.searchsorted(self.starts, points, side="right") - 1

    def lengths(self, space: Space) -> Floats:
        segments = self.segments()
        steps = space.distances(self.points[segments], self.points[segments + 1])
        return np.bincount(self.line_of(segments), steps, len(self.features)).astype(np.float64)

    def segments(self) -> Values:
        """List the points that have a next one."""
        return np.delete(np.arange(len(self.points)), self.starts[1:] - 1)

    def courses(self, straight: Floats) -> list[Polyline | None]:
        """Return each line's points, or None if it is only the step between these two."""
        is_bent = (np.diff(self.starts) > 2) | (self.tips != straight).any(axis=(1, 2))
        points = self.points.tolist() if is_bent.any() else []
        spans = zip(pairwise(self.starts.tolist()), is_bent.tolist(), strict=True)
        return [points[start:end] if bent else None for (start, end), bent in spans]

    def without(self, points: Flags) -> "Lines":
        starts = self.starts - np.concatenate(([0], np.cumsum(points)))[self.starts]
        return Lines(self.points[~points], starts, self.features)


def ranges(starts: Values, sizes: Values) -> Values:
    """Return the numbers from each start on, one run after another."""
    return np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())


def joined_parts(parts: Lines, space: Space) -> Lines:
    """Join a feature's parts where just two of them meet, in any order and direction."""
    begins = np.diff(parts.features, prepend=-1) != 0
    if begins.all():
        return parts
    tips, order = parts.tips, np.arange(len(begins))
    backward = np.zeros(len(begins), np.bool_)
    gaps = ~begins[1:] & (tips[1:, 0] != tips[:-1, 1]).any(axis=1)
    loose = np.flatnonzero(np.isin(parts.features, parts.features[1:][gaps]))
    joints = leaders(space, tips[loose].reshape(-1, 2), space.usual_tolerance).reshape(-1, 2)
    cuts = np.flatnonzero(begins[loose])[1:]
    for own, ends in zip(np.split(loose, cuts), np.split(joints, cuts), strict=True):
        if len(own):
            chosen, backward[own], begins[own] = zip(*_chains(ends.tolist()), strict=True)
            order[own] = own[list(chosen)]
    sizes, firsts = np.diff(parts.starts)[order], parts.starts[order]
    taken = ranges(firsts, sizes)
    mirrored = np.repeat(2 * firsts + sizes - 1, sizes) - taken
    points = parts.points[np.where(np.repeat(backward, sizes), mirrored, taken)]
    starts = Lines.of(points, sizes, parts.features).starts
    inner, repeated = starts[:-1][~begins], np.zeros(len(points), np.bool_)
    repeated[inner] = (points[inner] == points[inner - 1]).all(axis=1)
    return Lines(points, starts[np.append(begins, True)], parts.features[begins]).without(repeated)


def _chains(ends: Sequence[Sequence[int]]) -> Iterator[tuple[int, bool, bool]]:
    """Yield each part, whether it runs backward, and whether it begins a line."""
    leaving = defaultdict(list)
    tips = [(part, backward) for backward in (False, True) for part in range(len(ends))]
    for part, backward in tips:
        leaving[ends[part][backward]].append((part, backward))
    left = set(range(len(ends)))
    for part, backward in tips:
        begins, is_open = True, len(leaving[ends[part][backward]]) != 2
        while is_open and part in left:
            left.remove(part)
            yield part, backward, begins
            onward = leaving[ends[part][not backward]]
            begins, is_open = False, len(onward) == 2
            part, backward = onward[onward[0][0] == part] if is_open else (part, backward)
    # As one line, a ring would be a loop, and join nothing.
    yield from ((part, False, True) for part in sorted(left))
