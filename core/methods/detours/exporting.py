"""Write a search's record as one block of a certificate, which docs/certificates.md describes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...numeric.arrays import Indices
from .arcs import Subtours
from .bounding import Proof
from .chains import Chains
from .cuts import OFFSET, TERM_HOP, TERM_ORPHAN, WEIGHT, Cut
from .options import (
    CHILD_STOP,
    EXTENDED,
    EXTENDED_TIP,
    FIRST_CHILD,
    ORPHAN,
    PARENT,
    STATE,
    TIP,
    WHOLE,
)
from .pool import Pool
from .record import Case, Record, Split


def exported(pool: Pool, record: Record, enough: int) -> dict[str, Any]:
    """Vertices and unit are still the block's own.

    Leave out the cases below one whose bound is at most ``enough``.
    """
    cases = list(_needed_cases(record, enough))
    writer = _Writer(pool, cases)
    entries = [writer.case(case) for case in cases]
    orphans = [{"step": step, **entry} for step, entry in sorted(writer.orphans.items())]
    return {
        "vertices": pool.clusters.vertex_names.argsort().tolist(),
        "unit": [1, 1 << pool.bits],
        "plain": not pool.has_tree,
        "orphans": orphans,
        "rows": [_as_lists(row) for row in writer.rows],
        "cases": entries,
    }


def _needed_cases(record: Record, enough: int) -> Iterator[Case]:
    """Yield them depth first. One that is split keeps its proof only if some leaf rests on it."""
    is_closed = [case.bound is not None and case.bound <= enough for case in record.cases]
    rests_on_parent = [False] * len(record.cases)
    is_leaned_on = rests_on_parent.copy()
    for number, case in reversed(list(enumerate(record.cases))):
        is_leaned_on[number] = not case.children or any(
            rests_on_parent[each] for each in case.children
        )
        rests_on_parent[number] = is_leaned_on[number] and case.proof is None
    waiting = [0]
    while waiting:
        number = waiting.pop()
        case = record.cases[number]
        if is_closed[number] or not case.children:
            yield Case(case.bound, case.proof)
        else:
            yield case if is_leaned_on[number] else Case(split=case.split)
            waiting += reversed(case.children)


class _Writer:
    def __init__(self, pool: Pool, cases: list[Case]) -> None:
        self._pool, self._steps = pool, pool.clusters.orphans.tolist()
        self._names, self._parents = pool.clusters.vertex_names, pool.clusters.parents.tolist()
        self.rows: dict[tuple[Any, ...], int] = {}
        self.orphans: dict[int, dict[str, list[Any]]] = {}
        self._hops: dict[int, int] = {}
        self._cuts: dict[int, int] = {}
        self._numbers = self._list_options(_extended_nodes(pool, cases))

    def case(self, case: Case) -> dict[str, Any]:
        entry: dict[str, Any] = {}
        if case.proof:
            entry["multipliers"] = self._multipliers(case.proof)
            if case.proof.penalty and self._pool.has_tree:
                entry["penalty"] = case.proof.penalty << self._pool.bits
        if case.split is not None:
            entry["split"] = self._split(case.split)
        return entry

    def _list_options(self, extended: Indices) -> dict[int, int]:
        """Return each listed node's number among its orphan's options."""
        count, nodes = self._pool.orphan_count, self._pool.options.nodes
        numbers, sizes = {node: node // count for node in range(2 * count)}, [2] * count
        for node, own in zip(extended.tolist(), nodes[extended].tolist(), strict=True):
            children, orphan = np.arange(own[FIRST_CHILD], own[CHILD_STOP]), own[ORPHAN]
            # A child that was found dominated is extended, but has no list of children.
            children = children[
                (nodes[children, STATE] != EXTENDED) | (nodes[children, FIRST_CHILD] >= 0)
            ]
            tip = own[EXTENDED_TIP]
            entry = self.orphans.setdefault(self._steps[orphan], {}).setdefault("extensions", [])
            entry.append([numbers[node], tip, nodes[children, TIP].tolist()])
            for child in children.tolist():
                numbers[child] = sizes[orphan]
                sizes[orphan] += 1
        return numbers

    def _split(self, split: Split) -> dict[str, Any]:
        pool = self._pool
        if isinstance(split, int):
            ends = sorted(self._names[pool.arcs.heads[2 * split : 2 * split + 2]].tolist())
            return {"edge": ends, "blue": split < len(pool.block.blue_ends)}
        halves = [[self._numbers[n] for n in half.tolist() if n in self._numbers] for half in split]
        return {"step": self._steps[pool.options.nodes[split[0][0], ORPHAN]], "forbidden": halves}

    def _multipliers(self, proof: Proof) -> list[list[int]]:
        given, (subtours, chains, cuts) = proof.multipliers, proof.multipliers.rows
        used = np.flatnonzero(given.on_cuts)
        rows = [
            *self._chains(chains),
            *map(self._hop, given.hops.tolist()),
            *self._subtours(subtours),
            *(self._cut(cuts.each[cut]) for cut in used.tolist()),
        ]
        amounts = given.on_chains, given.on_hops, given.on_subtours, given.on_cuts[used]
        listed = zip(rows, np.concatenate(amounts).tolist(), strict=True)
        return [[row, amount] for row, amount in listed if amount > 0]

    def _row(self, *row: Any) -> int:
        return self.rows.setdefault(row, len(self.rows))

    def _chains(self, chains: Chains) -> list[int]:
        steps = self._pool.clusters.orphans[chains.orphans]
        links, starts = (
            [*zip(chains.clusters.tolist(), steps.tolist(), strict=True)],
            chains.starts.tolist(),
        )
        return [
            self._row("chain", level, tuple(links[starts[chain] : starts[chain + 1]]))
            for chain, level in enumerate(chains.levels.tolist())
        ]

    def _subtours(self, subtours: Subtours) -> list[int]:
        sets = np.split(self._names[subtours.vertices], subtours.starts[1:])[:-1]
        return [self._row("subtour", tuple(sorted(each.tolist()))) for each in sets]

    def _hop(self, hop: int) -> int:
        if hop not in self._hops:
            hops, heads = self._pool.options.hops, self._pool.arcs.heads
            step, edge = self._steps[hops.orphans[hop]], hops.edges[hops.starts[hop]]
            ends = self._names[heads[2 * edge : 2 * edge + 2]].tolist()
            listed = self.orphans.setdefault(step, {}).setdefault("hops", [])
            self._hops[hop] = self._row("hop", step, len(listed))
            listed.append([self._name_at(step, end) for end in ends])
        return self._hops[hop]

    def _name_at(self, step: int, cluster: int) -> int:
        while cluster < step:
            cluster = self._parents[cluster]
        return cluster

    def _cut(self, cut: Cut) -> int:
        if id(cut) not in self._cuts:
            modulus, of_clusters, of_vertices, subtours, on_subtours = cut.recipe
            terms, hop_terms = cut.terms, cut.terms[cut.terms[:, TERM_HOP] >= 0]
            rows = [*self._chains(cut.chains), *map(self._hop, hop_terms[:, TERM_HOP].tolist())]
            weights = terms[cut.chains.starts[:-1], WEIGHT].tolist() + hop_terms[:, WEIGHT].tolist()
            of_steps = {self._steps[each[TERM_ORPHAN]]: each[OFFSET] for each in terms.tolist()}
            of_vertices = self._for_entering_arcs(of_vertices, subtours, on_subtours, modulus)
            self._cuts[id(cut)] = self._row(
                "cut",
                modulus,
                tuple(zip(rows + self._subtours(subtours), weights + on_subtours, strict=True)),
                *(
                    tuple(pair for pair in sorted(offsets.items()) if pair[1])
                    for offsets in (of_steps, of_clusters, of_vertices)
                ),
            )
        return self._cuts[id(cut)]

    def _for_entering_arcs(
        self, offsets: dict[int, int], subtours: Subtours, weights: list[int], modulus: int
    ) -> dict[int, int]:
        """A row on the arcs inside a set gives each vertex 1 more than one on those entering."""
        shifted = dict(offsets)
        for row, weight in enumerate(weights):
            if subtours.rows.limits[row] >= 0:
                for vertex in subtours.vertices[slice(*subtours.starts[row : row + 2])].tolist():
                    shifted[vertex] = (shifted.get(vertex, 0) + weight) % modulus
        return {int(self._names[vertex]): offset for vertex, offset in shifted.items()}


def _extended_nodes(pool: Pool, cases: list[Case]) -> Indices:
    """List the nodes above a frontier, a forbidden option, or one that may dominate another."""
    nodes = pool.options.nodes[: pool.size]
    lowest = [case.proof.above_frontier for case in cases if case.proof]
    splits = (case.split for case in cases if isinstance(case.split, list))
    lowest += [nodes[half, PARENT] for halves in splits for half in halves]
    lowest.append(nodes[(nodes[:, STATE] == WHOLE) & (not pool.has_tree), PARENT])
    is_listed, layer = np.zeros(len(nodes), np.bool_), np.concatenate(lowest)
    while len(layer := np.unique(layer[(layer >= 0) & ~is_listed[layer]])):
        is_listed[layer], layer = True, nodes[layer, PARENT]
    return np.flatnonzero(is_listed & (nodes[:, FIRST_CHILD] >= 0)).astype(np.int32)


def _as_lists(row: Any) -> Any:
    return [_as_lists(each) for each in row] if isinstance(row, tuple) else row
