"""The peer: HiGHS's own mixed-integer solver on a compact model, written down in one go.

It gets one thread, the product's reductions, and the first witness, which settles every block
without an orphan. Orient the follower's tree away from a root; a binary x(a, w) buys arc a at level
w. A cluster K of the red edges lives from the level where it forms to the level where it merges.
The tree's paths from the root to the vertices of K agree on the arcs dearer than its birth, so K
gets one flow, on the arcs bought during its life. The flows of the clusters that hold a vertex add
up to a path from the root to it.

    python benchmarks/solver_parts/highs_peer.py examples/polska.json
"""

import sys
import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import highspy
import numpy as np

import stackmst
from stackmst.core.formats import read_instances
from stackmst.core.numeric.exact import to_number
from stackmst.core.reduce.pricing import price_levels
from stackmst.core.reduce.reduction import Reduction


def highs_optimum(instance, time_limit):
    """Return the best revenue that HiGHS finds, or None, and whether it claims a proof."""
    deadline = time.monotonic() + time_limit
    reduction, units, proved = Reduction(instance), 0, True
    assert reduction.scale == 1, "the costs have too many digits for a solver of doubles"
    is_open = reduction.orphan_counts() > 0
    units += int(reduction.quick_bounds()[~is_open].sum())
    blocks = map(reduction.block, np.flatnonzero(is_open).tolist())
    for block in sorted(blocks, key=lambda block: len(block.blue_ends)):
        program, blue_edge_of = flow_model(block)
        solution, optimal = program.solve(deadline)
        if solution is None:
            return None, False
        sold = np.zeros(len(block.blue_ends), np.bool_)
        sold[[edge for column, edge in blue_edge_of.items() if solution[column] > 0.5]] = True
        units += int(block.values[price_levels(block, sold)].sum())
        proved &= optimal
    return to_number(units, reduction.decimals), proved


@dataclass(eq=False)
class Cluster:
    vertices: frozenset
    birth: int = 0
    children: list = field(default_factory=list)


def dendrogram(block):
    """Return the cluster of all vertices."""
    tops = [Cluster(frozenset([vertex])) for vertex in range(len(block.red_ends) + 1)]
    for ends, level in zip(block.red_ends.tolist(), block.red_levels.tolist(), strict=True):
        first, second = (tops[end] for end in ends)
        merged = Cluster(first.vertices | second.vertices, level)
        for side in first, second:
            merged.children += side.children if side.birth == level else [side]
        for vertex in merged.vertices:
            tops[vertex] = merged
    return tops[0]


def flow_model(block):
    """Return the program, and the blue edge that each of its selling columns stands for."""
    program, top = Program(), dendrogram(block)
    spine = [top]  # the root lies in the largest cluster at each split
    while spine[-1].children:
        spine.append(max(spine[-1].children, key=lambda child: len(child.vertices)))
    (root,) = spine[-1].vertices
    joins_root = {vertex: cluster.birth for cluster in spine for vertex in cluster.vertices}
    offers, blue_edge_of = _arc_columns(block, program, joins_root)
    for vertex in top.vertices - {root}:
        into = [x for arc in offers if arc[1] == vertex for x in offers[arc].values()]
        program.row(into, [], 1, 1)

    pending = [(top, None)]
    while pending:
        parent, surplus = pending.pop()
        for cluster in parent.children:
            own = None
            if cluster not in spine:
                own = _add_flow(program, offers, cluster, parent.birth, surplus, top.vertices, root)
            pending.append((cluster, own))
    return program, blue_edge_of


def _arc_columns(block, program, joins_root):
    offers, blue_edge_of = defaultdict(dict), {}
    for edge, (ends, cap) in enumerate(zip(block.blue_ends.tolist(), block.blue_caps, strict=True)):
        for tail, head in ends, ends[::-1]:
            for level in range(1, min(cap, joins_root[head]) + 1):
                column = program.column(earns=block.values[level], binary=True)
                offers[tail, head][level], blue_edge_of[column] = column, edge
    for ends, level in zip(block.red_ends.tolist(), block.red_levels.tolist(), strict=True):
        for tail, head in ends, ends[::-1]:
            if level <= joins_root[head] and level not in offers[tail, head]:
                offers[tail, head][level] = program.column(binary=True)
    return offers, blue_edge_of


def _add_flow(program, offers, cluster, death, surplus_above, vertices, root):
    """Return the columns of what this flow and those above it leave at each vertex."""
    arriving, leaving, entering = defaultdict(list), defaultdict(list), []
    for (tail, head), columns in offers.items():
        if head in cluster.vertices:
            entering += [x for level, x in columns.items() if level > cluster.birth]
        in_life = [x for level, x in columns.items() if cluster.birth < level <= death]
        if in_life and tail not in cluster.vertices:
            flow = program.column()
            program.row([flow], in_life, 0 if head in cluster.vertices else -np.inf, 0)
            arriving[head].append(flow)
            leaving[tail].append(flow)
    surplus = None
    if cluster.children:
        surplus = {vertex: program.column(lowest=-1) for vertex in vertices}
        program.row(entering, [], 0, 1)
    for vertex in vertices:
        gained = arriving[vertex] + ([surplus_above[vertex]] if surplus_above else [])
        lost = leaving[vertex] + ([surplus[vertex]] if surplus else [])
        balance = (not surplus and vertex in cluster.vertices) - (
            not surplus_above and vertex == root
        )
        program.row(gained, lost, balance, balance)
    return surplus


class Program:
    def __init__(self):
        self.columns, self.rows, self.indices, self.factors = [], [], [], []

    def column(self, earns=0, lowest=0, binary=False):
        self.columns.append((earns, lowest, binary))
        return len(self.columns) - 1

    def row(self, added, subtracted, lowest, highest):
        self.rows.append((lowest, highest, len(self.indices)))
        self.indices += added + subtracted
        self.factors += [1] * len(added) + [-1] * len(subtracted)

    def solve(self, deadline):
        highs, count = highspy.Highs(), len(self.columns)
        for option in ("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0):
            highs.setOptionValue(*option)
        earns, lowest, binary = np.array(self.columns, np.float64).T
        highs.addCols(count, -earns, lowest, np.ones(count), 0, [], [], [])
        highs.changeColsIntegrality(count, np.arange(count), binary.astype(np.uint8))
        lower, upper, starts = np.array(self.rows, np.float64).T
        matrix = starts.astype(np.int32), self.indices, self.factors
        highs.addRows(len(self.rows), lower, upper, len(self.indices), *matrix)
        highs.setOptionValue("time_limit", max(0.0, deadline - time.monotonic()))
        highs.run()
        found = highs.getSolution()
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return (found.col_value if found.value_valid else None), optimal


if __name__ == "__main__":
    for path in sys.argv[1:]:
        for game in read_instances(Path(path)):
            began = time.perf_counter()
            revenue, proved = highs_optimum(game, time_limit=30)
            verdict = f"{'proves' if proved else 'finds'} {revenue}"
            seconds = time.perf_counter() - began
            print(f"{game.name}: HiGHS {verdict} in {seconds:.2f} s; {stackmst.solve(game)}")
