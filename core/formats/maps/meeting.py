"""Where lines meet: at their ends, and on request where one ends on another."""

from typing import NamedTuple

import numpy as np

from ...generators.spanning import count_components
from ...numeric.arrays import Indices, Values
from .lines import Lines, ranges
from .nearness import BoxIndex, leaders, least_of_each, nearest_within
from .space import Floats, Space, could_be_degrees

_RUN = 8  # segments that share a box


class Meeting(NamedTuple):
    places: Floats
    ends: Indices
    """Shape (lines, 2): positions in ``places``."""
    marks: Values
    """For each of the first places, the given point that it is."""

    @classmethod
    def of(
        cls, lines: Lines, space: Space, tolerance: float, marks: Floats | None = None
    ) -> "Meeting":
        """An end near one of the ``marks`` moves there."""
        count = 0 if marks is None else len(marks)
        tips = lines.tips.reshape(-1, 2)
        points = tips if marks is None else np.concatenate((marks, tips))
        used, ends = np.unique(
            leaders(space, points, tolerance, count)[count:], return_inverse=True
        )
        return cls(points[used], ends.reshape(-1, 2).astype(np.int32), used[used < count])

    def components(self, *links: Values) -> int:
        """Count the components, as they would be with some further links."""
        ends = np.concatenate((self.ends, *links)).astype(np.int32)
        return count_components(len(self.places), ends)


class Touches(NamedTuple):
    """Places that lie on lines which do not end there."""

    place: Values
    line: Values
    segment: Values
    """The number of its first point."""
    share: Floats
    """How far along the segment the nearest point is."""
    distance: Floats

    def of(self, chosen: Values) -> "Touches":
        return Touches._make(column[chosen] for column in self)


def find_touches(
    lines: Lines, meeting: Meeting, space: Space, reach: Floats, most_work: float = np.inf
) -> tuple[Touches, bool]:
    """Also tell whether all places were looked at. Long lines that cross a lot can prevent it."""
    segments = lines.segments()
    owners = lines.line_of(segments)
    heads = np.flatnonzero((segments - lines.starts[owners]) % _RUN == 0)
    sizes = np.diff(heads, append=len(segments))
    tails, tips = lines.points[segments], lines.points[segments + 1]
    lows, highs = np.minimum(tails, tips), np.maximum(tails, tips)
    if space.in_degrees:
        is_around = highs[:, 0] - lows[:, 0] > 180
        lows[is_around, 0], highs[is_around, 0] = -180, 180
    index = BoxIndex(space, np.minimum.reduceat(lows, heads), np.maximum.reduceat(highs, heads))
    degrees = np.bincount(meeting.ends.ravel(), minlength=len(meeting.places))
    found = []
    for place, run in index.batches(meeting.places, reach, np.argsort(degrees > 1, kind="stable")):
        ends = meeting.ends[owners[heads[run]]]
        is_foreign = (ends[:, 0] != place) & (ends[:, 1] != place)
        place, run = place[is_foreign], run[is_foreign]
        place, rows = np.repeat(place, sizes[run]), ranges(heads[run], sizes[run])
        share, distance = _nearest_points(space, meeting.places[place], tails[rows], tips[rows])
        near = Touches(place, owners[rows], segments[rows], share, distance)
        near = near.of(np.flatnonzero(distance <= reach[place]))
        found.append(near.of(least_of_each(near.place << 32 | near.line, near.distance)))
        if (most_work := most_work - len(rows)) < 0:
            break
    return Touches._make(map(np.concatenate, zip(*found, strict=True))), most_work >= 0


def _nearest_points(
    space: Space, points: Floats, tails: Floats, tips: Floats
) -> tuple[Floats, Floats]:
    """A segment is straight in the map's own coordinates, as RFC 7946 says and editors draw it."""
    scales, whole = space.scales(points), space.steps(tails, tips)
    along = whole * scales
    offset = space.steps(tails + whole / 2, points) * scales + along / 2
    squares = np.einsum("ij,ij->i", along, along)
    share = (np.einsum("ij,ij->i", offset, along) / np.where(squares > 0, squares, 1)).clip(0, 1)
    return share, np.hypot(*(offset - share[:, None] * along).T)


def split_at_ends(
    lines: Lines, meeting: Meeting, space: Space, tolerance: float, others: Floats | None
) -> tuple[Lines, Meeting]:
    """Cut the lines where one of them ends, and at the ``others`` that lie on them."""
    if others is not None:
        others = others[
            np.isfinite(others).all(axis=1) & (could_be_degrees(others) | (not space.in_degrees))
        ]
        is_new = nearest_within(space, others, meeting.places, tolerance) < 0
        meeting = meeting._replace(places=np.concatenate((meeting.places, others[is_new])))
    touches, _ = find_touches(lines, meeting, space, np.full(len(meeting.places), tolerance))
    pieces, ends = _split(lines, meeting, space, touches)
    used, ends = np.unique(ends.ravel(), return_inverse=True)
    return pieces, Meeting(
        meeting.places[used], ends.reshape(-1, 2).astype(np.int32), meeting.marks
    )


def _split(lines: Lines, meeting: Meeting, space: Space, touches: Touches) -> tuple[Lines, Values]:
    """Cut each line at the places that lie on it. Its pieces take its position, in order."""
    cuts = touches.of(np.lexsort((touches.share, touches.segment)))
    tails, tips = lines.points[cuts.segment], lines.points[cuts.segment + 1]
    share = cuts.share[:, None]
    feet = np.where(share == 1, tips, tails + share * space.steps(tails, tips))
    points = np.insert(lines.points, np.repeat(cuts.segment + 1, 2), np.repeat(feet, 2, axis=0), 0)
    shifted = lines.starts + 2 * np.searchsorted(cuts.segment, lines.starts)
    fresh = cuts.segment + 2 * np.arange(1, len(feet) + 1)
    starts = np.insert(shifted, cuts.line + 1, fresh)
    # A cut at one of the line's own points must not list it twice.
    doubled = np.zeros(len(points), np.bool_)
    doubled[fresh[cuts.share == 0] - 2] = doubled[fresh[cuts.share == 1] + 1] = True
    doubled[starts[:-1]] = doubled[starts[1:] - 1] = False
    sources = np.insert(meeting.ends[:, 0], cuts.line + 1, cuts.place)
    targets = np.insert(meeting.ends[:, 1], cuts.line, cuts.place)
    features = np.insert(lines.features, cuts.line, lines.features[cuts.line])
    pieces = Lines(points, starts, features).without(doubled)
    return pieces, np.column_stack((sources, targets))
