"""Turn what a user calls whole numbers into arrays of one type, or refuse. Nothing is rounded."""

from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import Units
from .costs import units_array


def as_array(values: object, what: str) -> NDArray[Any]:
    """Return a plain array. A list keeps its numbers as they are, where NumPy might round them."""
    if type(values) is np.ndarray:
        return values
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked values")
    try:
        return np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    except (TypeError, ValueError):
        raise InputError(f"{what} is not an array") from None


def whole_array(array: NDArray[Any], what: str) -> Units:
    """Return the same numbers in an array of integers, which are Python's if they are large."""
    kind = array.dtype.kind
    if kind in "bi" or (kind == "u" and array.max(initial=0) < 1 << 63):
        return array
    if kind == "f" and (np.abs(array) < np.float64(1 << 63)).all() and not (array % 1).any():
        return array.astype(np.int64)
    if kind not in "ufO" and array.size:
        raise InputError(f"{what} must hold whole numbers, not {array.dtype}")
    values = array.ravel().tolist()
    if set(map(type, values)) != {int}:
        values = [whole_number(value, what) for value in values]
    return units_array(values).reshape(array.shape)


def whole_number(value: Any, what: str) -> int:
    if type(value) is int:
        return value
    is_number = isinstance(value, Real | Decimal | np.bool_)
    with suppress(ValueError, OverflowError):  # NaN and infinity
        if is_number and int(value) == value:
            return int(value)
    raise InputError(f"{what}: {value!r:.40} is not a whole number")


def as_type(array: NDArray[Any], kind: type) -> NDArray[Any]:
    """Return the array itself if Numba has compiled for its like, and else a copy that is."""
    fits = array.dtype == kind and array.flags.carray
    return array if fits else np.array(array, kind, order="C")
