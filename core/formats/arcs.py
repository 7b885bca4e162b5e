"""For files that list arcs, each direction of a link on its own, or that only count vertices."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from ..attributes import limits
from ..attributes.messages import counted
from ..attributes.raw import RawGraph
from ..attributes.roles import is_blue
from ..attributes.values import exact_number
from ..numeric.arrays import Indices
from .options import ReadOptions

_FEWEST_TO_NOTE = 4


def merge_opposite_arcs(
    sources: Sequence[Hashable], targets: Sequence[Hashable], costs: Sequence[object] | None
) -> tuple[list[int], list[str]]:
    """Return the arcs to keep, and notes. An arc and its reverse at equal cost are one edge."""
    unpaired: dict[tuple[Hashable, Hashable, object], int] = defaultdict(int)
    kept = []
    for arc, (source, target) in enumerate(zip(sources, targets, strict=True)):
        cost = exact_number(str(costs[arc]).strip()) if costs else None
        if source != target and unpaired.get((target, source, cost)):
            unpaired[target, source, cost] -= 1
        else:
            unpaired[source, target, cost] += 1
            kept.append(arc)
    lone = {(source, target) for (source, target, _), count in unpaired.items() if count}
    unequal = sum(source != target and (target, source) in lone for source, target in lone) // 2
    notes = []
    if merged := len(sources) - len(kept):
        notes.append(
            f"opposite arcs of equal cost are read as one edge ({counted(merged, 'pair')})"
        )
    if unequal:
        notes.append(f"opposite arcs of different cost stay two edges ({counted(unequal, 'pair')})")
    return kept, notes


def check_reversed(graph: RawGraph, options: ReadOptions) -> None:
    """Merge each edge with its reverse if that is asked for, and else say if most have one."""
    count = len(graph.ends)
    if not options.merge_reversed and (count < _FEWEST_TO_NOTE or not _may_be_doubled(graph.ends)):
        return
    # Two directions that differ in colour or in what they cost us are rivals, and not one link.
    columns = graph.colors, graph.operating and graph.operating.values
    kinds = list(zip(*(map(str, column or [""] * count) for column in columns), strict=True))
    sources, targets = (list(zip(end, kinds, strict=True)) for end in graph.ends.T.tolist())
    costs = graph.costs or (graph.measure().values if graph.measure else None)
    if costs and not options.asks_for_share:
        ours = {color for color, _ in set(kinds) if color in options.blue or is_blue(color)}
        costs = [0 if kind[0] in ours else cost for cost, kind in zip(costs, kinds, strict=True)]
    kept, notes = merge_opposite_arcs(sources, targets, costs)
    if options.merge_reversed:
        graph.keep(kept)
        graph.notes += notes
    elif len(kept) < count:
        arcs = set(zip(sources, targets, strict=True))
        twice = [at for at, arc in enumerate(zip(targets, sources, strict=True)) if arc in arcs]
        if 2 * len(twice) > count:
            graph.notes.append(
                f"{len(twice):,} of {count:,} edges also stand reversed, such as "
                f"{graph.place(twice[0])}, so each seems worth nothing beside its twin; "
                "--merge-reversed reads such a pair as one edge"
            )


def _may_be_doubled(ends: Indices) -> bool:
    """Tell whether most edges have ends that another has the other way round."""
    flat = ends.astype(np.int32, copy=False).ravel()
    keys, wanted = flat.view(np.int64), flat[::-1].copy().view(np.int64)  # two ends in a number
    keys, wanted = np.sort(keys), np.sort(wanted)
    found = keys.take(keys.searchsorted(wanted), mode="clip") == wanted
    return bool(2 * np.count_nonzero(found) > len(ends))


def drop_announced_vertices(graph: RawGraph, described: Sequence[int] = ()) -> None:
    """Leave out vertices that only a huge count claims, so that the work follows the file."""
    count = len(graph.labels)
    if count <= limits.FREELY_ANNOUNCED_VERTICES:
        return
    used = np.union1d(graph.ends, np.array(described, np.int32))
    if count - len(used) > limits.FREELY_ANNOUNCED_VERTICES:
        graph.ends = np.searchsorted(used, graph.ends).astype(np.int32)
        graph.labels = [graph.labels[vertex] for vertex in used.tolist()]
        graph.notes.append(f"left out {count - len(used):,} announced vertices that have no edge")
