"""Take a block apart into series and parallel compositions.

Merging parallel edges and suppressing vertices with two neighbours leaves a single edge exactly
when the block is series-parallel. The tables are symmetric in the terminals, so no orientation
is kept.
"""

import numpy as np

from ...arrays import Indices
from ...compiled import inner, routine
from ...primitives import filled

# A part is a row (kind, left, right). A red or blue edge holds its position in ``left``.
KIND, LEFT, RIGHT = range(3)
RED, BLUE, SERIES, PARALLEL = range(4)

# Half an edge is a row: the next half at its vertex, the other half, the far vertex, its part.
_NEXT, _TWIN, _FAR, _PART = range(4)
_GONE = -1


@routine
def parse(first_vertex: int, red_ends: Indices, blue_ends: Indices) -> Indices:
    """Return the block's parts, each after its operands; none if it is not series-parallel."""
    vertex_count, edge_count = len(red_ends) + 1, len(red_ends) + len(blue_ends)
    parts = np.empty((2 * edge_count - 1, 3), np.int32)
    halves, heads = np.empty((2 * edge_count, 4), np.int32), filled(vertex_count, -1)
    for edge in range(edge_count):
        is_red = edge < len(red_ends)
        place = edge if is_red else edge - len(red_ends)
        parts[edge, KIND], parts[edge, LEFT] = RED if is_red else BLUE, place
        source = (red_ends[place, 0] if is_red else blue_ends[place, 0]) - first_vertex
        target = (red_ends[place, 1] if is_red else blue_ends[place, 1]) - first_vertex
        for half in range(2 * edge, 2 * edge + 2):
            halves[half, _NEXT], halves[half, _TWIN] = heads[source], half ^ 1
            halves[half, _FAR], halves[half, _PART] = target, edge
            heads[source] = half
            source, target = target, source
    if _reduce(halves, heads, parts, filled(2 * vertex_count + 4, 0)) < len(parts):
        return parts[:0]
    return _balanced(parts)


@inner
def _reduce(halves: Indices, heads: Indices, parts: Indices, pending: Indices) -> int:
    """Compose as long as possible, and return the number of parts."""
    count = len(halves) // 2
    for sweep in range(len(heads) - 1, -1, -1):
        pending[0], waiting = sweep, 1
        while waiting:
            waiting -= 1
            vertex = pending[waiting]
            # A look ends at the third neighbour, so it costs no more than what it removes.
            first = second = -1
            half = heads[vertex]
            while half >= 0:
                if halves[half, _PART] == _GONE:
                    pass
                elif first < 0:
                    first = half
                elif halves[half, _FAR] == halves[first, _FAR]:
                    count = _merge(halves, parts, count, first, half)
                elif second < 0:
                    second = half
                elif halves[half, _FAR] == halves[second, _FAR]:
                    count = _merge(halves, parts, count, second, half)
                else:
                    break
                half = halves[half, _NEXT]
            if second < 0:
                continue
            if half >= 0:
                heads[vertex], halves[first, _NEXT], halves[second, _NEXT] = first, second, half
                continue
            heads[vertex] = -1
            count = _suppress(halves, parts, count, first, second)
            for end in halves[first, _FAR], halves[second, _FAR]:
                if end >= sweep:  # the others still have their turn to come
                    pending[waiting] = end
                    waiting += 1
    return count


@inner
def _merge(halves: Indices, parts: Indices, count: int, kept: int, other: int) -> int:
    parts[count, KIND] = PARALLEL
    parts[count, LEFT], parts[count, RIGHT] = halves[kept, _PART], halves[other, _PART]
    halves[kept, _PART] = halves[halves[kept, _TWIN], _PART] = count
    halves[other, _PART] = halves[halves[other, _TWIN], _PART] = _GONE
    return count + 1


@inner
def _suppress(halves: Indices, parts: Indices, count: int, first: int, second: int) -> int:
    parts[count, KIND] = SERIES
    parts[count, LEFT], parts[count, RIGHT] = halves[first, _PART], halves[second, _PART]
    for near, far in (first, second), (second, first):
        half = halves[near, _TWIN]
        halves[half, _TWIN], halves[half, _FAR] = halves[far, _TWIN], halves[far, _FAR]
        halves[half, _PART] = count
    return count + 1


@routine
def _balanced(parts: Indices) -> Indices:
    """Regroup every chain and bundle as a balanced tree; folded from one end, it is quadratic."""
    tops = filled(len(parts), 1)
    for part in range(len(parts)):
        if parts[part, KIND] >= SERIES:
            for operand in parts[part, LEFT], parts[part, RIGHT]:
                tops[operand] = parts[operand, KIND] != parts[part, KIND]

    balanced, renamed = np.empty((len(parts), 3), np.int32), np.empty(len(parts), np.int32)
    stack, queue = np.empty(len(parts), np.int32), np.empty(len(parts), np.int32)
    count = 0
    for top in range(len(parts)):
        kind = parts[top, KIND]
        if kind < SERIES or not tops[top]:
            continue
        stack[0], depth, queued = top, 1, 0
        while depth:
            depth -= 1
            part = stack[depth]
            if parts[part, KIND] == kind:
                stack[depth], stack[depth + 1] = parts[part, LEFT], parts[part, RIGHT]
                depth += 2
                continue
            if parts[part, KIND] < SERIES:
                balanced[count, KIND], balanced[count, LEFT] = parts[part, KIND], parts[part, LEFT]
                renamed[part] = count
                count += 1
            queue[queued] = renamed[part]
            queued += 1
        for front in range(0, 2 * (queued - 1), 2):
            balanced[count, KIND] = kind
            balanced[count, LEFT], balanced[count, RIGHT] = queue[front], queue[front + 1]
            queue[queued] = count
            queued += 1
            count += 1
        renamed[top] = count - 1
    return balanced
