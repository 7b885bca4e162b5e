"""A scenario's graph and answer as what differs from its unchanged network's.

Otherwise a study that drops each edge in turn would take room by the square of the edges. Both
kinds of patch begin with ``removed``, the base's edges that the scenario lacks; the others keep
their order. Stored patches must stay readable, and the view ``prices`` reads those of answers.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import compress, count
from operator import ne
from typing import Any, TypeAlias

Values: TypeAlias = dict[str, Any]
"""A graph's content, or an answer's lists, as they are before they are written as JSON."""

_PER_EDGE = {"ends": 2, "blue": 1, "units": 1, "operating_units": 1, "paths": 1}
_MOST_CHANGED = 0.25  # of the edges; beyond that, a patch saves little and is slow to read


def removed_edges(base: Sequence[object], scenario: Sequence[object]) -> list[int]:
    """Given a key for each edge, list what must go for the base to be the scenario's beginning.

    >>> removed_edges("abcd", "acdx")
    [1]
    """
    removed, rest = [], iter(scenario)
    wanted = next(rest, None)
    for edge, key in enumerate(base):
        if key == wanted:
            wanted = next(rest, None)
        else:
            removed.append(edge)
    return removed


def without(items: Sequence[Any], removed: Sequence[int], width: int = 1) -> list[Any]:
    """Drop the entries of some edges from a list that has ``width`` for each."""
    kept = list(items)
    for edge in reversed(removed):
        del kept[width * edge : width * (edge + 1)]
    return kept


def _is_small(changed: int, edges: int) -> bool:
    return changed <= _MOST_CHANGED * edges


def graph_patch(base: Values, graph: Values, removed: list[int]) -> Values | None:
    """For each list give ``[position, item]`` where it differs or goes on. None if too many do."""
    edges = len(graph["units"])
    if not _is_small(len(removed), edges):
        return None
    old, new = _shortened(base, removed), _shortened(graph, [])
    replaced, items = dict.fromkeys(old.keys() - new.keys()), {}
    for key, value in new.items():
        if value == (before := old.get(key)):
            continue
        if isinstance(before, list) and len(before) <= len(value):
            differing = *compress(count(), map(ne, before, value)), *range(len(before), len(value))
            items[key] = [[at, value[at]] for at in differing]
        else:
            replaced[key] = value
    changed = sum(len(each) for each in (*items.values(), *replaced.values()) if type(each) is list)
    patch = {"removed": removed, "items": items, "replaced": replaced}
    return patch if _is_small(changed, edges) else None


def patched_graph(base: Values, patch: Values) -> Values:
    graph = _shortened(base, patch["removed"]) | patch["replaced"]
    for key, items in patch["items"].items():
        graph[key] = listed = list(graph[key])
        for at, item in items:
            listed[at : at + 1] = [item]
    graph["blue"] = list(compress(count(), graph["blue"]))
    return {key: value for key, value in graph.items() if value is not None}


def _shortened(graph: Values, removed: Sequence[int]) -> Values:
    """In a patch ``blue`` has a flag for each edge, since positions would all shift."""
    flags = [0] * len(graph["units"])
    for edge in graph["blue"]:
        flags[edge] = 1
    whole = graph | {"blue": flags}
    lists = _PER_EDGE.keys() & whole.keys()
    return whole | {key: without(whole[key], removed, _PER_EDGE[key]) for key in lists}


def answer_patch(base: Values, answer: Values, removed: Sequence[int]) -> Values | None:
    """Give the edges that enter or leave the witness and the tree, and the entries of the prices
    that differ. ``stale`` lists the base's entries that these replace, or whose edges are removed.
    """
    if not _is_small(len(removed), edges := len(answer["tree"]) + len(answer["prices"])):
        return None
    own, stale = {entry["edge"]: entry for entry in answer["prices"]}, []
    shifted = _shifted([entry["edge"] for entry in base["prices"]], removed)
    for entry, edge in zip(base["prices"], shifted, strict=True):
        if own.get(edge) == entry | {"edge": edge}:
            del own[edge]
        else:
            stale.append(entry["edge"])
    toggled = {name: _toggled(base[name], removed, answer[name]) for name in ("witness", "tree")}
    patch = {"removed": removed, "stale": stale, "prices": list(own.values()), **toggled}
    return patch if _is_small(len(own), edges) else None


def patched_list(name: str, base: list[Any], patch: Values) -> list[Any]:
    """Return an answer's ``witness``, ``tree`` or ``prices``."""
    if name != "prices":
        return _toggled(base, patch["removed"], patch[name])
    stale = set(patch["stale"])
    kept = [entry for entry in base if entry["edge"] not in stale]
    shifted = _shifted([entry["edge"] for entry in kept], patch["removed"])
    entries = [entry | {"edge": edge} for entry, edge in zip(kept, shifted, strict=True)]
    return sorted(entries + patch["prices"], key=lambda entry: entry["edge"])


def _toggled(base: list[int], removed: Sequence[int], others: Iterable[int]) -> list[int]:
    return sorted({edge for edge in _shifted(base, removed) if edge is not None} ^ set(others))


def _shifted(edges: list[int], removed: Sequence[int]) -> list[int | None]:
    gone = set(removed)
    return [None if edge in gone else edge - bisect_left(removed, edge) for edge in edges]
