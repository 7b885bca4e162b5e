"""Price refinement: the tables of single links, which start coarse and are split on demand.

A blue edge's levels are split into intervals, with one state each. Sold within an interval, the
edge weighs its lowest level but earns its highest, so the program's value is an upper bound. If
the best solution overpays an edge, its interval is split just above the edge's true price.

The levels begin above the edge's operating cost, so whatever the program sells pays.
"""

import numpy as np

from ...jit.compiled import inner, kernel, routine
from ...numeric.arrays import Flags, Indices, Values
from ...reduce.block import Block
from ...reduce.bottlenecks import RedMerges, bottleneck
from .states import BLUES, PAIRS, WEIGHT, Table, field, new_table, set_field
from .sweeps import Tables


@kernel
def open_links(
    block: Block, links: Indices, link_blues: Indices, reds: RedMerges, tables: Tables
) -> None:
    """Give each link its two states: sold at any price that pays, and not sold."""
    for link in range(len(links)):
        cap, edge = bottleneck(reds, links[link, 0], links[link, 1]), link_blues[link]
        is_blue = edge >= 0
        table = new_table(2, 1 + is_blue)
        if is_blue:
            tables.bests[link] = block.values[cap] - block.operating[edge]
            lowest = _last_level_within(block.values, block.operating[edge]) + 1
            _put(table, 0, _sold_entry(lowest), 0)
        _put(table, int(is_blue), _red_entry(cap), -tables.bests[link])
        tables.states[link], tables.counts[link] = table, len(table.values)


@kernel
def sold_in(chosen: Indices, link_blues: Indices, blue_count: int, tables: Tables) -> Flags:
    sold = np.empty(blue_count, np.bool_)
    for link, edge in enumerate(link_blues):
        if edge >= 0:
            sold[edge] = field(tables.states[link], chosen[link], BLUES)
    return sold


@kernel
def split_at(
    block: Block, link_blues: Indices, levels: Indices, tables: Tables, few_states: int
) -> None:
    """Make each sold edge earn exactly its margin at the given level.

    An edge with more than ``few_states`` states may be creeping through its levels, one a round, so
    the rest of its interval is halved too.
    """
    for link, edge in enumerate(link_blues):
        if edge >= 0 and levels[edge]:
            level, price = levels[edge], block.values[levels[edge]]
            overpaid = _split(tables, link, level, price - block.operating[edge])
            if overpaid and tables.counts[link] > few_states:
                level = _last_level_within(block.values, price + overpaid // 2)
                _split(tables, link, level, block.values[level] - block.operating[edge])


@inner
def _last_level_within(values: Values, price: int) -> int:
    level, beyond = 0, len(values)
    while beyond - level > 1:
        middle = (level + beyond) // 2
        level, beyond = (middle, beyond) if values[middle] <= price else (level, middle)
    return level


@routine
def _split(tables: Tables, link: int, level: int, margin: int) -> int:
    """End an interval at ``level``, and return by how much it overpaid that level."""
    old, value = tables.states[link], margin - tables.bests[link]
    # The intervals run from the dearest down, and the level's own is the first that reaches it.
    for state in range(len(old.values)):
        if _sold_entry(level) <= field(old, state, PAIRS) < 0 and old.values[state] >= value:
            break
    else:
        return 0
    if old.values[state] > value:
        new = new_table(2, len(old.values) + 1)
        for place in range(len(old.values)):
            _put(new, place + (place > state), field(old, place, PAIRS), old.values[place])
        _put(new, state, _sold_entry(level + 1), old.values[state])
        _put(new, state + 1, field(old, state, PAIRS), value)
        tables.states[link], tables.counts[link], tables.changed[link] = new, len(new.values), True
    return int(old.values[state] - value)


@inner
def _sold_entry(level: int) -> int:
    """A link's bottleneck, as ``states`` stores it, if its blue edge is sold at this level."""
    return -2 * level


@inner
def _red_entry(level: int) -> int:
    return 2 * level + 1


@inner
def _put(table: Table, state: int, entry: int, value: int) -> None:
    set_field(table, state, BLUES, entry < 0)
    set_field(table, state, WEIGHT, abs(entry))
    set_field(table, state, PAIRS, entry)
    table.values[state] = value
