"""Share out what a line costs among its pieces, by their lengths."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

import numpy as np

from ...attributes.numerals import is_numeral, read_costs
from ...attributes.raw import RawGraph
from ...numeric.arrays import Values
from ...numeric.exact import to_number
from ..options import ReadOptions
from .space import Floats

_MORE_DECIMALS = 3
_PARTS = 1 << 53


def share_out(
    graph: RawGraph, origins: Values, lengths: Floats, numbers: Sequence[int], options: ReadOptions
) -> None:
    """Replace each edge by the pieces that have it as their origin. Their ids are ``ID#1`` and on.

    An edge without an id goes by its feature's number.
    """
    bounds = np.searchsorted(origins, np.arange(len(graph.ends) + 1))
    cut = np.flatnonzero(np.diff(bounds) > 1)
    spans = list(zip(cut.tolist(), bounds[cut].tolist(), bounds[cut + 1].tolist(), strict=True))
    pieces, weights = origins.tolist(), lengths.tolist()

    def shared(values: Sequence[object], what: str) -> list[object]:
        # What is no number is left for the check of the costs, which knows the colours.
        given = [at for at, value in enumerate(values) if _is_amount(value)]
        units, decimals = read_costs(
            [values[at] for at in given],
            lambda rank: graph.place(given[rank]),
            options.decimal_mark,
            graph.comma_locale,
            what,
        )
        totals = dict(zip(given, units.tolist(), strict=True))
        whole = [
            to_number(totals[at], decimals) if at in totals else x for at, x in enumerate(values)
        ]
        amounts = list(map(whole.__getitem__, pieces))
        for edge, start, end in spans:
            if edge in totals:
                parts = _parts(totals[edge] * 10**_MORE_DECIMALS, weights[start:end])
                amounts[start:end] = [to_number(x, decimals + _MORE_DECIMALS) for x in parts]
        return amounts

    costs = graph.costs and shared(graph.costs, "cost")
    operating = graph.operating and shared(graph.operating.values, "operating cost")
    graph.ids = graph.ids or numbers
    graph.keep(pieces)
    graph.costs, graph.ids = costs, (ids := list(graph.ids))
    if graph.operating and operating:
        graph.operating = graph.operating._replace(values=operating)
    for edge, start, end in spans:
        line = f"feature {numbers[edge]}" if ids[start] in (None, "") else ids[start]
        ids[start:end] = [f"{line}#{piece}" for piece in range(1, end - start + 1)]


def _is_amount(value: object) -> bool:
    if isinstance(value, Decimal):
        return value.is_finite()
    return type(value) is int or (isinstance(value, str) and is_numeral(value))


def _parts(total: int, weights: Sequence[float]) -> Iterator[int]:
    """Round the running sums, so that the parts add up to the total exactly."""
    sums = list(accumulate(weights if any(weights) else [1.0] * len(weights), initial=0.0))
    marks = ((total * round(each / sums[-1] * _PARTS) + _PARTS // 2) // _PARTS for each in sums)
    return (after - before for before, after in pairwise(marks))
