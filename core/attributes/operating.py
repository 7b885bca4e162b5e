"""What our edges cost us, where a flag or the network's own objective asks for profit."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ..errors import InputError
from ..numeric.arrays import Flags, Units
from ..numeric.costs import scaled_units
from ..numeric.exact import split_number
from .messages import located, others, shown
from .numerals import is_blank, read_costs
from .options import AttributeOptions, OperatingRate
from .raw import Amounts, RawGraph, is_for_profit
from .roles import OPERATING_COST


def read_operating_costs(
    graph: RawGraph, blue: Flags, options: AttributeOptions
) -> tuple[Units, int] | None:
    """Return ``(units, decimals)`` for the blue edges alone, or None in the plain game."""
    if (rate := options.operating_cost) is not None:
        if rate.is_percent:
            return _shares(graph, blue, rate, options) if blue.any() else None
        units, decimals = split_number(rate.size)
        return scaled_units(np.ones(np.count_nonzero(blue), np.int64), units), decimals
    if graph.operating is None:
        if options.operating_cost_attr is not None and len(blue):
            raise InputError(f"the edges have no {shown(options.operating_cost_attr)}")
        if is_for_profit(graph.attributes) and blue.any():
            graph.notes.append(f"the objective is profit, but no edge has an {OPERATING_COST!r}")
        return None
    values = graph.operating.values
    _refuse_on_red(graph, values, blue, options)
    if options.operating_cost_attr is None:
        values = [0 if each is None or each == "" else each for each in values]
    return _read(graph, values, blue, options, "operating cost")


def _read(
    graph: RawGraph, values: Sequence[object], chosen: Flags, options: AttributeOptions, what: str
) -> tuple[Units, int]:
    def place(rank: int) -> str:
        return graph.place(int(np.flatnonzero(chosen)[rank]))

    given = list(compress(values, chosen.tolist()))
    return read_costs(given, place, options.decimal_mark, graph.comma_locale, what)


def _refuse_on_red(
    graph: RawGraph, values: Sequence[object], blue: Flags, options: AttributeOptions
) -> None:
    """A zero is let pass, as spreadsheets fill gaps with it."""
    filled = np.zeros(len(blue), np.bool_)
    red = np.flatnonzero(~blue).tolist()
    filled[[at for at in red if values[at] is not None and not is_blank(values[at])]] = True
    units, _ = _read(graph, values, filled, options, "operating cost")
    if len(wrong := np.flatnonzero(filled)[units != 0]):
        cause = f"the operating cost {shown(values[wrong[0]])} is on a red edge, which is not ours"
        raise located(f"{graph.place(int(wrong[0]))}{others(len(wrong))}", cause)


def _shares(
    graph: RawGraph, blue: Flags, rate: OperatingRate, options: AttributeOptions
) -> tuple[Units, int]:
    """One quantity serves all the edges, since a cost and a length may differ in their units."""
    edges = np.flatnonzero(blue).tolist()
    columns = Amounts(graph.costs or (), "the blue edges' own costs"), graph.operating
    filled = (
        column
        for column in columns
        if column and column.values and not all(is_blank(column.values[at]) for at in edges)
    )
    basis = next(filled, None) or (graph.measure and graph.measure())
    gaps = [at for at in edges if not basis or is_blank(basis.values[at])]
    if gaps or not basis:
        raise located(
            f"{graph.place(gaps[0])}{others(len(gaps))}",
            f"the blue edge has no cost or length to take {rate} of; "
            "give it one, or an amount as --operating-cost",
        )
    graph.notes.append(f"the operating costs are {rate} of {basis.origin}")
    units, decimals = _read(graph, basis.values, blue, options, "cost")
    factor, places = split_number(rate.size)
    units, decimals = scaled_units(units, factor), decimals + places + 2
    while decimals and not (units % 10).any():
        units, decimals = units // 10, decimals - 1
    return units, decimals
