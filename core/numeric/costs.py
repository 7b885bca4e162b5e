"""Turn a column of costs into whole units on one common scale."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import Units
from .exact import split_number

_FLOAT_DIGITS = 15  # a decimal this short is the only one that rounds to its float


def edge_place(position: int) -> str:
    return f"edge {position}"


def cost_units(
    costs: Sequence[object] | NDArray[Any],
    place: Callable[[int], str] = edge_place,
    what: str = "cost",
) -> tuple[Units, int]:
    """Return ``(units, decimals)`` for the costs. ``place`` names a position in an error."""
    if isinstance(costs, np.ndarray):
        if (quick := _array_units(costs)) is not None:
            return quick
        # tolist() would widen a float32, which then prints as another decimal.
        costs = list(costs) if costs.dtype.kind == "f" and costs.itemsize != 8 else costs.tolist()
    parts = []
    for position, cost in enumerate(costs):
        try:
            parts.append(split_number(cost, what))
        except InputError as error:
            raise InputError(f"{place(position)}: {error}") from None
    decimals = max((places for _, places in parts), default=0)
    return units_array(units * 10 ** (decimals - places) for units, places in parts), decimals


def units_array(units: Iterable[int]) -> Units:
    """Pack whole numbers as ``int64`` if they all fit."""
    listed = list(units)
    try:
        return np.array(listed, dtype=np.int64)
    except OverflowError:
        return np.array(listed, dtype=object)


def scaled_units(units: Units, factor: int) -> Units:
    """Multiply non-negative whole numbers without overflow."""
    if units.dtype == object or max(1, int(units.max(initial=0))) * factor >> 63:
        return units_array(cost * factor for cost in units.tolist())
    return units * factor


def shifted_units(units: Units, places: int) -> Units:
    """Return the same costs on a scale with that many more decimals."""
    return scaled_units(units, 10**places) if places else units


def exact_sum(units: Units) -> int:
    """Add non-negative whole numbers without overflow."""
    if len(units) < 200 or units.dtype == object or int(units.max()) * len(units) >> 63:
        return sum(units.tolist())
    return int(units.sum())


def _array_units(costs: NDArray[Any]) -> tuple[Units, int] | None:
    """Convert whole or short decimal costs at array speed, or return None."""
    if not len(costs):
        return np.zeros(0, np.int64), 0
    if costs.dtype.kind == "i":
        return (costs.astype(np.int64), 0) if costs.min() >= 0 else None
    if costs.dtype != np.float64 or not costs.min() >= 0:
        return None
    for decimals in range(_FLOAT_DIGITS + 1):
        units = np.rint(costs * 10.0**decimals)
        if not units.max() < 10.0**_FLOAT_DIGITS:
            break
        if (units / 10.0**decimals == costs).all():
            return units.astype(np.int64), decimals
    return None
