"""Check the ids that a user gave the edges."""

from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..numeric.arrays import Flags
from . import limits
from .messages import located, shown
from .options import AttributeOptions
from .raw import RawGraph
from .values import check_name, check_text
from .vertices import whole_if_all

_LARGEST_NUMBER = 10**18


def read_ids(graph: RawGraph, blue: Flags, options: AttributeOptions) -> list[str | int] | None:
    """Return each edge's id, or "" for one without. Bad ids are a fault only if asked for."""
    if graph.ids is None:
        return None
    try:
        ids = _plain_ids(graph)
        _check_distinct(graph, ids, blue)
    except InputError as error:
        if options.id_attr is not None:
            raise
        graph.notes.append(f"{error}, so the edges' ids are not kept")
        return None
    return ids if ids.count("") < len(ids) else None


def _plain_ids(graph: RawGraph) -> list[str | int]:
    given: Sequence[Any] = graph.ids or ()
    kinds = set(map(type, given))
    if kinds == {int} and max(map(abs, given)) < _LARGEST_NUMBER:
        return list(given)
    if kinds == {str}:
        ids = texts = list(given if graph.typed else map(str.strip, given))
    else:
        ids = list(map(_plain_id, given))
        texts = list(map(str, ids))
    check_text("".join(texts))
    if max(map(len, texts), default=0) > limits.MAX_NAME_LENGTH:
        check_name(max(texts, key=len))
    if graph.typed:
        return ids
    filled: Any = iter(whole_if_all(list(filter(None, texts))))
    return [text and next(filled) for text in texts]


def _plain_id(value: Any) -> str | int:
    if type(value) is int and abs(value) < _LARGEST_NUMBER:
        return value
    if value is None or (isinstance(value, Decimal | float) and not Decimal(value).is_finite()):
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number: Any = value
        if -_LARGEST_NUMBER < number < _LARGEST_NUMBER and number == int(number):
            return int(number)  # pandas makes floats of a column with a gap
    return str(value)


def _check_distinct(graph: RawGraph, ids: Sequence[str | int], blue: Flags) -> None:
    """An id names the edge that a price is for, so a red rival may have the same."""
    edges = np.flatnonzero(blue).tolist() if blue.any() else range(len(ids))
    seen: set[str] = set()
    for edge in edges:
        if (text := str(ids[edge])) in seen:
            raise located(graph.place(edge), f"the id {shown(ids[edge])} is used twice")
        if text:
            seen.add(text)
