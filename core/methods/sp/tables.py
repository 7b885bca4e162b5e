"""The two tables of a two-terminal part, for each red cost p as a price.

- In(p): the best profit if the tree joins the terminals inside the part, by a path whose blue
  edges cost at most p.
- Out(p): the best profit if it joins them outside, by a path whose dearest blue edge costs p.

    part       In(p)                    Out(p)
    blue, a    p − a                    0
    red, c     0                        0 if p ≤ c, else impossible
    series     In₁(p) + In₂(p)          max of X(q) over q ≥ p
    parallel   max of X(q) over q ≤ p   Out₁(p) + Out₂(p)

with X(q) = max(In₁(q) + Out₂(q), Out₁(q) + In₂(q)), for an operating cost a and a red cost c.
In is always possible, but may be a loss. Out is never a loss: if it is possible at all, it is
possible with nothing sold.

Both are stored as *pieces*: runs of prices, up to ``LAST``, on which In(p) = base + slope × p
and Out is constant. A part usually has a few pieces, however many costs there are. The first
four functions write a part's pieces from row ``start`` on, and return the row after them.
"""

from ...jit.compiled import inner
from ...numeric.arrays import Values
from .prices import Prices, rounded_down

LAST, BASE, SLOPE, OUT = range(4)
IMPOSSIBLE = -(2**62)
_WORST_LOSS = IMPOSSIBLE // 2  # below any real value, and above IMPOSSIBLE with any profit added


@inner
def blue_edge(pieces: Values, start: int, top: int, operating: int) -> int:
    return _append(pieces, start, start, top, -operating, 1, 0)


@inner
def red_edge(pieces: Values, start: int, top: int, cost: int) -> int:
    stop = _append(pieces, start, start, cost, 0, 0, 0)
    return _append(pieces, start, stop, top, 0, 0, IMPOSSIBLE) if cost < top else stop


@inner
def series(pieces: Values, start: int, top: int, left: int, right: int) -> int:
    stop, last = start, 0
    while last < top:
        left_last, right_last = pieces[left, LAST], pieces[right, LAST]
        last = pieces[stop, LAST] = min(left_last, right_last)
        pieces[stop, BASE] = pieces[left, BASE] + pieces[right, BASE]
        pieces[stop, SLOPE] = pieces[left, SLOPE] + pieces[right, SLOPE]
        # X never falls within a piece, so its last price is the best.
        crossing = max(_cross(pieces, left, right, last))
        pieces[stop, OUT] = crossing if crossing >= 0 else IMPOSSIBLE
        stop, left, right = stop + 1, left + (left_last == last), right + (right_last == last)
    best = IMPOSSIBLE
    for row in range(stop - 1, start - 1, -1):
        best = pieces[row, OUT] = max(pieces[row, OUT], best)
    kept = start
    for row in range(start, stop):
        last, base, slope = pieces[row, LAST], pieces[row, BASE], pieces[row, SLOPE]
        kept = _append(pieces, start, kept, last, base, slope, pieces[row, OUT])
    return kept


@inner
def parallel(pieces: Values, start: int, prices: Prices, left: int, right: int) -> int:
    """Write at most three pieces for each piece of the operands."""
    stop, done, record = start, 0, _WORST_LOSS
    while done < prices.values[-1]:
        last = min(pieces[left, LAST], pieces[right, LAST])
        left_out, right_out = pieces[left, OUT], pieces[right, OUT]
        out = left_out + right_out if min(left_out, right_out) >= 0 else IMPOSSIBLE
        # In is the upper envelope of three lines (slope, base): the record so far, and X's two.
        flat = (0, record)
        middle = (pieces[left, SLOPE], pieces[left, BASE] + right_out)
        steep = (pieces[right, SLOPE], pieces[right, BASE] + left_out)
        if middle[0] > steep[0]:
            middle, steep = steep, middle
        before_steep = _holds_out(prices, done, last, flat, steep)
        before_steep = _holds_out(prices, before_steep, last, middle, steep)
        before_middle = _holds_out(prices, done, before_steep, flat, middle)
        for until, line in (before_middle, flat), (before_steep, middle), (last, steep):
            if done < until:
                stop = _append(pieces, start, stop, until, line[1], line[0], out)
                done, record = until, line[1] + line[0] * until
        left += pieces[left, LAST] == last
        right += pieces[right, LAST] == last
    return stop


@inner
def best_crossing(
    pieces: Values, left: int, right: int, lowest: int, highest: int
) -> tuple[int, bool]:
    """Return the price in a range at which X is largest, and whether the path runs left there."""
    best, best_price, runs_left, price = _WORST_LOSS, lowest, True, 0
    while price < highest:
        last = min(pieces[left, LAST], pieces[right, LAST])
        price = min(last, highest)
        if price >= lowest:
            through_left, through_right = _cross(pieces, left, right, price)
            if max(through_left, through_right) > best:
                best, best_price = max(through_left, through_right), price
                runs_left = through_left >= through_right
        left += pieces[left, LAST] == last
        right += pieces[right, LAST] == last
    return best_price, runs_left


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
def _holds_out(
    prices: Prices, after: int, last: int, flatter: tuple[int, int], steeper: tuple[int, int]
) -> int:
    """Return the last price in (after, last] with ``flatter`` on top, or else ``after``."""
    gain, lead = steeper[0] - flatter[0], flatter[1] - steeper[1]
    if steeper[1] < _WORST_LOSS or gain * last <= lead:
        return last
    if gain * (after + 1) > lead:
        return after
    return rounded_down(prices, lead // gain)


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
