"""Say where a map's lines look as if they met, although in the network they do not."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from ...attributes.messages import counted
from ...generators.spanning import component_leaders
from ...numeric.arrays import Flags, Values
from .lines import Lines
from .meeting import Meeting, Touches, find_touches
from .nearness import BoxIndex, Pairs
from .space import Floats, Space, position_name

_WIDEST_GAP = 2000  # in metres, between two components
_WIDEST_SLIP = 20  # within one, or short of a line
_SLIP_SHARE = 0.01  # of the line that ends there
_LEAST_TOLERANCE = 1e-6
_SAMPLE = 64
_WORK_PER_LINE, _LEAST_WORK = 5, 1_000_000
_MOST_LINES_TO_RETRY = 30_000


@dataclass
class Gaps:
    lines: Lines
    meeting: Meeting
    space: Space
    tolerance: float
    place: Callable[[int], str]
    """Names a line."""
    named_components: int | None = None
    """Their number in a network whose ends are named. Only what would lower it is then said."""

    def near_misses(self) -> Iterator[str]:
        """Name the least round tolerance that joins what nearly meets."""
        if self.named_components and (left := self.meeting.components()) < self.named_components:
            yield (
                f"by the names of its ends the network has {self._components} components, "
                f"although their lines meet; --tolerance {self.tolerance:g} joins the lines "
                f"by position, which leaves {counted(left, 'component')}"
            )
            return
        pairs = self._near_pairs()
        links = np.column_stack((pairs.asker, pairs.found))
        left = self.meeting.components(links)
        if not len(links) or (self.named_components and left >= self._components):
            return
        slips = pairs.distance[self._leader[pairs.asker] == self._leader[pairs.found]]
        on_lines = self._links[self._touches[0].distance <= self.tolerance]
        is_split_enough = self.meeting.components(on_lines) == self.meeting.components(
            on_lines, links
        )
        if is_split_enough and not len(slips):
            return
        rounds = _round_numbers(max(slips.max(initial=0), pairs.distance.min()))
        wider = next(
            x for x in rounds if self.meeting.components(links[pairs.distance <= x]) == left
        )
        pairs = pairs.of(pairs.distance <= wider)
        nearest = np.full(len(self.meeting.places), np.inf)
        for side in pairs.asker, pairs.found:
            np.minimum.at(nearest, side, pairs.distance)
        gaps = nearest[np.isfinite(nearest)]
        outcome = ""
        if len(self.lines.features) <= _MOST_LINES_TO_RETRY:
            # Ends join leaders, and not each other, so it may take a little more.
            for tolerance in wider, next(rounds), next(rounds):
                if (parts := Meeting.of(self.lines, self.space, tolerance).components()) <= left:
                    wider, outcome = tolerance, f", which leaves {counted(parts, 'component')}"
                    break
        widest = int(np.argmax(pairs.distance == gaps.max()))
        yield (
            f"the map has {counted(self._components, 'component')}, and lines nearly meet at "
            f"{counted(len(gaps), 'end')}: "
            f"{self._end(pairs.asker[widest])} misses {self._line_at(pairs.found[widest])} "
            f"by {self.space.text(pairs.distance[widest])}; "
            f"--tolerance {wider:g} joins them{outcome}"
        )

    def ends_on_lines(self) -> Iterator[str]:
        (found, is_whole), links = self._touches, self._links
        if not is_whole:
            yield "the lines cross so often that only some ends were checked for lying on a line"
        is_on = found.distance <= self.tolerance
        left = self.meeting.components(links[is_on])
        if is_on.any() and (not self.named_components or left < self._components):
            first = int(np.argmax(is_on))
            yield (
                f"found {counted(len(np.unique(found.place[is_on])), 'end')} on another line: "
                f"{self._end(found.place[first])} is on {self.place(found.line[first])}; "
                "--split-lines joins them"
            )
        is_short = ~is_on & (self._leader[links[:, 0]] != self._leader[links[:, 1]])
        for side in self.meeting.ends[found.line].T:  # what is near a line's end is a near miss
            pairs = (self.meeting.places[each[is_short]] for each in (found.place, side))
            is_short[is_short.copy()] = self.space.distances(*pairs) > self._slip
        if self.meeting.components(links[is_on | is_short]) < min(left, self._components):
            widest = int(np.argmax(found.distance * is_short))
            yield (
                f"the map has {counted(self._components, 'component')}, and "
                f"{counted(len(np.unique(found.place[is_short])), 'end')} nearly on another line: "
                f"{self._end(found.place[widest])} misses {self.place(found.line[widest])} "
                f"by {self.space.text(found.distance[widest])}; --split-lines "
                f"--tolerance {next(_round_numbers(found.distance[widest])):g} joins them"
            )

    def _near_pairs(self) -> Pairs:
        """Look far around the lesser components, and only a little around other loose ends."""
        places, space, leader = self.meeting.places, self.space, self._leader
        loose, neighbour = np.flatnonzero(self._is_loose), self._neighbours[0]
        slip = np.zeros(len(places))
        slip[loose] = _SLIP_SHARE * space.distances(places[loose], places[neighbour[loose]])
        slip = np.minimum(slip, _WIDEST_SLIP * space.usual_tolerance)
        is_lesser = leader != np.bincount(leader).argmax()
        askers = np.flatnonzero(is_lesser | (slip > self.tolerance))
        if not len(askers):
            return Pairs.joined([])
        index = BoxIndex(space, places)
        reach = np.maximum(slip, is_lesser * self._widest_gap(index, np.flatnonzero(is_lesser)))
        parts = []
        for asker, found in index.batches(places, reach, askers):
            may_slip = (
                (slip[asker] > self.tolerance) & (found != asker) & (found != neighbour[asker])
            )
            is_mirrored = is_lesser[asker] & is_lesser[found] & (found < asker)
            wanted = ((leader[asker] != leader[found]) & ~is_mirrored) | may_slip
            wanted &= np.maximum(asker, found) >= len(self.meeting.marks)  # given points stay apart
            pairs = index.within(places, reach, asker[wanted], found[wanted])
            is_apart = leader[pairs.asker] != leader[pairs.found]
            parts.append(pairs.of(is_apart | (pairs.distance <= slip[pairs.asker])))
        return Pairs.joined(parts)

    def _widest_gap(self, index: BoxIndex, askers: Values) -> float:
        """A gap is shorter than the longer lines, and has few other ends within it."""
        tips = self.lines.tips[:: 1 + len(self.lines.features) // 1000]
        longer = np.quantile(self.space.distances(tips[:, 0], tips[:, 1]), 0.8)
        gap = float(min(max(_WIDEST_GAP * self.space.metre, 5 * self.tolerance), 0.75 * longer))
        sample = self.meeting.places[askers[:: 1 + len(askers) // _SAMPLE]]
        most = len(sample) * (1 + self._most_work / 2 / max(len(askers), 1))
        while gap > self.tolerance and len(index.candidates(sample, gap)[0]) > most:
            gap /= 2
        return gap

    @property
    def _most_work(self) -> int:
        return max(_LEAST_WORK, _WORK_PER_LINE * len(self.lines.points))

    @property
    def _slip(self) -> float:
        return max(self.tolerance, _WIDEST_SLIP * self.space.usual_tolerance)

    @cached_property
    def _touches(self) -> tuple[Touches, bool]:
        reach = np.where(self._is_loose & (self._components > 1), self._slip, self.tolerance)
        return find_touches(self.lines, self.meeting, self.space, reach, self._most_work)

    @cached_property
    def _links(self) -> Values:
        """For each touch, its place and an end of its line."""
        found = self._touches[0]
        return np.column_stack((found.place, self.meeting.ends[found.line, 0]))

    @cached_property
    def _leader(self) -> Values:
        return component_leaders(len(self.meeting.places), self.meeting.ends).astype(np.int64)

    @cached_property
    def _components(self) -> int:
        return self.named_components or len(np.unique(self._leader))

    @cached_property
    def _neighbours(self) -> tuple[Values, Values]:
        """The first and the last neighbour of each place."""
        ends, others = self.meeting.ends.ravel(), self.meeting.ends[:, ::-1].ravel()
        first = np.full(len(self.meeting.places), len(self.meeting.places), np.int32)
        last = np.zeros_like(first)
        np.minimum.at(first, ends, others)
        np.maximum.at(last, ends, others)
        return first.astype(np.int64), last.astype(np.int64)

    @cached_property
    def _is_loose(self) -> Flags:
        return np.asarray(np.equal(*self._neighbours))

    def _line_at(self, place: int) -> str:
        return self.place(int(np.argmax((self.meeting.ends == place).any(axis=1))))

    def _end(self, place: int) -> str:
        position: Floats = self.meeting.places[place]
        return f"the end of {self._line_at(place)} at {position_name(position.tolist())}"


def _round_numbers(least: float) -> Iterator[float]:
    """Yield 1, 2, 5, 10 and so on, from the first that is at least as large."""
    for exponent in count(int(np.floor(np.log10(max(least, _LEAST_TOLERANCE))))):
        numbers = (float(f"{digit}e{exponent}") for digit in (1, 2, 5))
        yield from (number for number in numbers if number >= least)
