"""Compute the tables along a plan.

Each node has two: table ``node`` for the links below it, and table ``node + node count`` for all
other links. A *step* joins two tables into a third, and prunes it against the opposite one.
Every table always holds, for each solution that beats the incumbent, a state at least as good as
that solution's own. Steps keep this true in any order, so an old table is still a valid bound.
"""

from typing import NamedTuple

import numpy as np
from numba.typed import List

from ...budget import Budget
from ...jit.compiled import expired, inner, kernel, routine
from ...jit.primitives import filled
from ...numeric.arrays import Flags, Indices, Values
from ...reduce.bottlenecks import RedMerges
from .joining import STOPPED, TOO_LARGE, join, lay_out
from .plan import Plan, boundary, link_count
from .pruning import prune
from .states import FIRST, PAIRS, SECOND, Table, field, new_table

DONE, EXHAUSTED = 0, 1
"""``EXHAUSTED``: a table came out empty, so nothing beats the incumbent."""

_NO_FLOOR = -(2**62)


class Tables(NamedTuple):
    """The tables' values count from their best, so a table that only shifts stays as it is."""

    states: list[Table]
    bests: Values
    gains: Values
    """What a table's best lacks of its operands' bests together."""
    changed: Flags
    """The table has changed since the table above it was computed."""
    counts: Indices


@kernel
def blank_tables(plan: Plan) -> Tables:
    """All tables unknown, but for the nothing that lies outside the root."""
    count, unknown = 2 * len(plan.sizes), new_table(0, 0)
    states = List([unknown])
    for _ in range(count - 2):
        states.append(unknown)
    states.append(new_table(0, 1))
    states[count - 1].values[0] = 0
    changed = np.empty(count, np.bool_)
    for table in range(count):
        changed[table] = True
    return Tables(
        states, np.zeros(count, np.int64), np.zeros(count, np.int64), changed, filled(count, 0)
    )


@kernel
def sweep(
    steps: Indices, plan: Plan, reds: RedMerges, tables: Tables, incumbent: int, budget: Budget
) -> tuple[int, int, int]:
    """Run the steps (result, first, second) whose operands changed.

    Return the outcome, the work done, and by how many bytes the tables have grown.
    """
    bests, changed, work, grown = tables.bests, tables.changed, 0, 0
    for step in range(len(steps)):
        result, first, second = steps[step, 0], steps[step, 1], steps[step, 2]
        is_upward = link_count(plan) <= result < len(plan.sizes)
        if is_upward and not changed[first] and not changed[second]:
            bests[result] = bests[first] + bests[second] + tables.gains[result]
            continue
        room = budget.memory - grown
        if room < 0 or expired(budget):
            return TOO_LARGE if room < 0 else STOPPED, work, grown
        left = Budget(budget.deadline, room, budget.threads, budget.stop)
        table, outcome, candidates = _combine(
            result, first, second, plan, reds, tables, incumbent, left
        )
        if outcome != DONE:
            return outcome, work, grown
        work += 8 + candidates + tables.counts[first] * np.int64(tables.counts[second]) // 32
        old, gain = tables.states[result], table.values[0]
        for state in range(len(table.values)):
            table.values[state] -= gain
        best = bests[first] + bests[second] + gain
        # What was pruned above stays pruned only if the values have not risen.
        changed[result] |= best > bests[result] or not _same(table, old)
        tables.states[result], tables.counts[result] = table, len(table.values)
        bests[result], tables.gains[result] = best, gain
        grown += _bytes(table) - _bytes(old)
        if is_upward:
            changed[first] = changed[second] = False
    return DONE, work, grown


@routine
def _combine(
    result: int,
    first: int,
    second: int,
    plan: Plan,
    reds: RedMerges,
    tables: Tables,
    incumbent: int,
    budget: Budget,
) -> tuple[Table, int, int]:
    nodes = len(plan.sizes)
    opposite = (result + nodes) % (2 * nodes)
    outside, floor = tables.states[opposite], _NO_FLOOR
    if len(outside.values):
        floor = incumbent - tables.bests[first] - tables.bests[second] - tables.bests[opposite]
    if tables.counts[first] > tables.counts[second]:  # the longer table fills the lanes
        first, second = second, first
    joined = lay_out(
        boundary(plan, first % nodes),
        boundary(plan, second % nodes),
        boundary(plan, result % nodes),
        reds,
    )
    found, count = join(tables.states[first], tables.states[second], joined, floor, budget)
    if count < 0:
        return outside, count, 0
    table, finished = prune(found, count, joined.kept, outside, floor, budget)
    return table, (DONE if len(table.values) else EXHAUSTED) if finished else STOPPED, count


@inner
def _same(table: Table, other: Table) -> bool:
    if len(table.values) != len(other.values):
        return False
    for state in range(len(table.values)):
        same = table.values[state] == other.values[state]
        for row in range(PAIRS, table.height):
            same &= field(table, state, row) == field(other, state, row)
        if not same:
            return False
    return True


@inner
def _bytes(table: Table) -> int:
    return table.fields.nbytes + table.values.nbytes


@kernel
def trace(joins: Indices, tables: Tables) -> Indices:
    """Follow the root's state down, and return the state of each node in the best solution."""
    chosen = filled(2 * len(joins) + 1, 0)
    for row in range(len(joins) - 1, -1, -1):
        node, first, second = joins[row, 0], joins[row, 1], joins[row, 2]
        if tables.counts[first] > tables.counts[second]:
            first, second = second, first
        table = tables.states[node]
        chosen[first] = field(table, chosen[node], FIRST)
        chosen[second] = field(table, chosen[node], SECOND)
    return chosen
