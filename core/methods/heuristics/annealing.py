"""Simulated annealing over spanning trees, by swapping one edge at a time.

A tree earns, for each of its blue edges, the cheapest red edge across that edge's cut, less the
operating cost. A swap changes only the cuts on its cycle, and each of those by XOR with the cut of
the edge that leaves.
"""

from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...jit.compiled import expired, inner, kernel, lowest_bit
from ...jit.primitives import filled
from ...jit.random_numbers import metropolis_accept, random_below, seeded
from ...numeric.arrays import Flags, Indices, Values
from ...reduce.block import Block
from .window import BLUE, SOURCE, TARGET, Window, Windows, open_window

_STAGES = 64  # of falling heat


class Schedule(NamedTuple):
    sweeps: int
    """How often each edge is tried."""
    hottest: float
    coldest: float
    """The first and the last heat, as shares of the mean price."""
    seed: int


@kernel
def anneal(
    windows: Windows,
    chosen: Indices,
    block: Block,
    schedule: Schedule,
    budget: Budget,
    sold: Flags,
) -> None:
    """Improve ``sold`` in the chosen windows. Each has its own seed, for any thread to take it."""
    for index in chosen:
        if expired(budget):
            return
        window, chance = open_window(windows, index, block), seeded(schedule.seed + (index << 40))
        size = len(window.parents)
        _cool(
            window, schedule, chance, budget, sold, filled(size, 0), np.empty((3, size), np.int32)
        )


@inner
def _cool(
    window: Window,
    schedule: Schedule,
    chance: Values,
    budget: Budget,
    sold: Flags,
    marks: Indices,
    scratch: Indices,
) -> None:
    edges, size = window.edges, len(window.parents)
    paths, best_tree = scratch[:2], scratch[2]
    mean_price = 0.0
    for row in range(1, size):
        mean_price += window.prices[window.firsts[row]] / (size - 1)
        if edges[row, BLUE] >= 0:
            sold[edges[row, BLUE]] = False
    spare_count, (sweeps, hottest, coldest, _) = len(edges) - size, schedule
    lead, best_is_saved = 0, False  # the lead of this tree over the best one so far
    for stage in range(_STAGES):
        heat = mean_price * hottest * (coldest / hottest) ** (stage / (_STAGES - 1))
        for move in range(-(-sweeps * spare_count // _STAGES)):
            if move & 1023 == 1023 and expired(budget):
                break
            entering = size + random_below(chance, spare_count)
            lengths = _cycle(window, edges[entering, SOURCE], edges[entering, TARGET], marks, paths)
            place = random_below(chance, lengths[0] + lengths[1])
            side, place = (0, place) if place < lengths[0] else (1, place - lengths[0])
            gain = _gain(window, entering, window.rows[paths[side, place]], paths, lengths)
            if not metropolis_accept(chance, -gain, heat):
                continue
            if gain < 0 and not best_is_saved:
                for row in range(size):
                    best_tree[row] = edges[row, BLUE]
                best_is_saved = True
            _swap(window, entering, side, place, paths, lengths)
            lead += gain
            if lead > 0:
                lead, best_is_saved = 0, False
    for row in range(1, size):
        edge = best_tree[row] if best_is_saved else edges[row, BLUE]
        if edge >= 0:
            sold[edge] = True


@inner
def _cycle(
    window: Window, source: int, target: int, marks: Indices, paths: Indices
) -> tuple[int, int]:
    """List the vertices below the cycle's tree edges, climbing from both ends in turn."""
    paths[0, 0], paths[1, 0], marks[source], marks[target] = source, target, 1, 1
    left = right = 1
    top = -1
    while top < 0:
        if source:
            source = window.parents[source]
            if marks[source]:
                top = source
                break
            paths[0, left], left = source, left + 1
            marks[source] = left
        if target:
            target = window.parents[target]
            if marks[target]:
                top = target
                break
            paths[1, right], right = target, right + 1
            marks[target] = right
    # The side that passed the top first may have climbed too far.
    met = marks[top] - 1
    lengths = (met, right) if met < left and paths[0, met] == top else (left, met)
    for place in range(left):
        marks[paths[0, place]] = 0
    for place in range(right):
        marks[paths[1, place]] = 0
    return lengths


@inner
def _gain(
    window: Window, entering: int, leaving: int, paths: Indices, lengths: tuple[int, int]
) -> int:
    edges, firsts, prices = window.edges, window.firsts, window.prices
    gain = prices[firsts[leaving]] * ((edges[entering, BLUE] >= 0) - (edges[leaving, BLUE] >= 0))
    gain += _operating_cost(window, leaving) - _operating_cost(window, entering)
    for side in range(2):
        for place in range(lengths[side]):
            row = window.rows[paths[side, place]]
            if row != leaving and edges[row, BLUE] >= 0:
                gain += prices[_first_difference(window, row, leaving)] - prices[firsts[row]]
    return int(gain)


@inner
def _operating_cost(window: Window, row: int) -> int:
    edge = window.edges[row, BLUE]
    return int(window.operating[max(edge, 0)] * (edge >= 0))


@inner
def _swap(
    window: Window, entering: int, side: int, place: int, paths: Indices, lengths: tuple[int, int]
) -> None:
    edges, rows, cuts = window.edges, window.rows, window.cuts
    leaving = rows[paths[side, place]]
    for each_side in range(2):
        for each_place in range(lengths[each_side]):
            row = rows[paths[each_side, each_place]]
            if row != leaving:
                window.firsts[row] = _first_difference(window, row, leaving)
                for word in range(cuts.shape[1]):
                    cuts[row, word] ^= cuts[leaving, word]
    # The part below the leaving edge now hangs from the entering one, which takes over its row.
    parent, row = edges[entering, TARGET - side], leaving
    for step in range(place + 1):
        vertex = paths[side, step]
        window.parents[vertex], parent = parent, vertex
        rows[vertex], row = row, rows[vertex]
    for field in range(3):
        edges[entering, field], edges[leaving, field] = (
            edges[leaving, field],
            edges[entering, field],
        )


@inner
def _first_difference(window: Window, row: int, other: int) -> int:
    if window.firsts[row] != window.firsts[other]:
        return int(min(window.firsts[row], window.firsts[other]))
    word = window.firsts[row] >> 6
    while window.cuts[row, word] == window.cuts[other, word]:  # red edges cross every cut
        word += 1
    return int(64 * word + lowest_bit(window.cuts[row, word] ^ window.cuts[other, word]))
