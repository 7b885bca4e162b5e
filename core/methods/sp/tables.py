"""The two tables of a two-terminal part, for each price level h.

- In(h): the best revenue if the tree joins the terminals inside the part, by a path whose blue
  edges cost at most c_h.
- Out(h): the best revenue if it joins them outside, by a path whose dearest blue edge costs c_h.

    part       In(h)                    Out(h)
    blue       c_h                      0
    red, c     0                        0 if c_h ≤ c, else impossible
    series     In₁(h) + In₂(h)          max of X(g) over g ≥ h
    parallel   max of X(g) over g ≤ h   Out₁(h) + Out₂(h)

with X(g) = max(In₁(g) + Out₂(g), Out₁(g) + In₂(g)).

Both are stored as *pieces*: runs of levels on which In(h) = base + slope × c_h and Out is
constant. A part has a few pieces, however many levels there are. Each function below writes a
part's pieces from row ``start`` on, and returns the row after them.
"""

from ...arrays import Values
from ...compiled import inner

LAST, BASE, SLOPE, OUT = range(4)
IMPOSSIBLE = -(2**62)  # still negative with any revenue added


@inner
def blue_edge(pieces: Values, start: int, top: int) -> int:
    return _append(pieces, start, start, top, 0, 1, 0)


@inner
def red_edge(pieces: Values, start: int, top: int, level: int) -> int:
    stop = _append(pieces, start, start, level, 0, 0, 0)
    return _append(pieces, start, stop, top, 0, 0, IMPOSSIBLE) if level < top else stop


@inner
def series(pieces: Values, start: int, values: Values, left: int, right: int) -> int:
    stop, last = start, 0
    while last < len(values) - 1:
        last = min(pieces[left, LAST], pieces[right, LAST])
        pieces[stop, LAST] = last
        pieces[stop, BASE] = pieces[left, BASE] + pieces[right, BASE]
        pieces[stop, SLOPE] = pieces[left, SLOPE] + pieces[right, SLOPE]
        # X never falls within a piece, so its last level is the best.
        crossing = max(_cross(pieces, left, right, values[last]))
        pieces[stop, OUT] = crossing if crossing >= 0 else IMPOSSIBLE
        stop += 1
        left += pieces[left, LAST] == last
        right += pieces[right, LAST] == last
    for row in range(stop - 2, start - 1, -1):
        pieces[row, OUT] = max(pieces[row, OUT], pieces[row + 1, OUT])
    kept = start
    for row in range(start, stop):
        last, base, slope = pieces[row, LAST], pieces[row, BASE], pieces[row, SLOPE]
        kept = _append(pieces, start, kept, last, base, slope, pieces[row, OUT])
    return kept


@inner
def parallel(pieces: Values, start: int, values: Values, left: int, right: int) -> int:
    """Write at most three pieces for each piece of the operands."""
    stop, level, record = start, 1, 0
    while level < len(values):
        last = min(pieces[left, LAST], pieces[right, LAST])
        left_out, right_out = pieces[left, OUT], pieces[right, OUT]
        out = left_out + right_out if min(left_out, right_out) >= 0 else IMPOSSIBLE
        # In is the upper envelope of three lines (slope, base): the record so far, and X's two.
        flat = (0, record)
        middle = (pieces[left, SLOPE], pieces[left, BASE] + right_out)
        steep = (pieces[right, SLOPE], pieces[right, BASE] + left_out)
        if middle[0] > steep[0]:
            middle, steep = steep, middle
        steep_from = max(
            _overtakes(values, level, last, steep, flat),
            _overtakes(values, level, last, steep, middle),
        )
        middle_from = _overtakes(values, level, steep_from - 1, middle, flat)
        for until, line in (middle_from - 1, flat), (steep_from - 1, middle), (last, steep):
            if level <= until:
                stop = _append(pieces, start, stop, until, line[1], line[0], out)
                level, record = until + 1, line[1] + line[0] * values[until]
        left += pieces[left, LAST] == last
        right += pieces[right, LAST] == last
    return stop


@inner
def best_crossing(
    pieces: Values, values: Values, left: int, right: int, lowest: int, highest: int
) -> tuple[int, bool]:
    """Return the level in a range at which X is largest, and whether the path runs left there."""
    best, best_level, runs_left, level = -1, lowest, True, 0
    while level < highest:
        last = min(pieces[left, LAST], pieces[right, LAST])
        level = min(last, highest)
        if level >= lowest:
            through_left, through_right = _cross(pieces, left, right, values[level])
            if max(through_left, through_right) > best:
                best, best_level = max(through_left, through_right), level
                runs_left = through_left >= through_right
        left += pieces[left, LAST] == last
        right += pieces[right, LAST] == last
    return best_level, runs_left


@inner
def inside(pieces: Values, row: int, price: int) -> int:
    return int(pieces[row, BASE] + pieces[row, SLOPE] * price)


@inner
def _cross(pieces: Values, left: int, right: int, price: int) -> tuple[int, int]:
    return (
        inside(pieces, left, price) + pieces[right, OUT],
        inside(pieces, right, price) + pieces[left, OUT],
    )


@inner
def _overtakes(
    values: Values, first: int, last: int, steeper: tuple[int, int], flatter: tuple[int, int]
) -> int:
    """Return the first level of a range at which ``steeper`` is on top, or the one after it."""
    if first > last or steeper[1] < 0:
        return last + 1
    gain, lag = steeper[0] - flatter[0], flatter[1] - steeper[1]
    if gain * values[first] > lag:
        return first
    if gain * values[last] <= lag:
        return last + 1
    while last - first > 1:
        middle = (first + last) // 2
        above = gain * values[middle] > lag
        first, last = (first if above else middle), (middle if above else last)
    return last


@inner
def _append(
    pieces: Values, start: int, stop: int, last: int, base: int, slope: int, out: int
) -> int:
    before = stop - 1
    if (
        stop > start
        and pieces[before, BASE] == base
        and pieces[before, SLOPE] == slope
        and pieces[before, OUT] == out
    ):
        stop = before
    pieces[stop, LAST], pieces[stop, BASE] = last, base
    pieces[stop, SLOPE], pieces[stop, OUT] = slope, out
    return stop + 1
