"""A solution whose rows and columns are known by keys, so that it can start the next program."""

from typing import NamedTuple

import numpy as np

from ...numeric.arrays import Flags, Values
from .matrix import Basis, Reals


class Solved(NamedTuple):
    column_keys: Values
    row_keys: Values
    solution: Reals
    duals: Values
    """Whole multiples of some fraction."""
    basis: Basis


def carried_over(last: Solved | None, column_keys: Values, row_keys: Values) -> tuple[Solved, int]:
    """Return the last solution under new keys, and count the new rows. Those are taken as slack."""
    columns, rows = len(column_keys), len(row_keys)
    basis = Basis(np.zeros(columns, np.bool_), np.ones(rows, np.bool_))
    solved = Solved(column_keys, row_keys, np.zeros(columns), np.zeros(rows, np.int64), basis)
    if last is None:
        return solved, rows
    known, sources = _look_up(last.column_keys, column_keys)
    solved.solution[known] = last.solution[sources]
    basis.columns[known] = last.basis.columns[sources]
    known, sources = _look_up(last.row_keys, row_keys)
    solved.duals[known], basis.rows[known] = last.duals[sources], last.basis.rows[sources]
    return solved, rows - len(sources)


def set_duals(solved: Solved, row_keys: Values, duals: Values) -> None:
    """Overwrite the duals of those rows that the program has."""
    known, sources = _look_up(row_keys, solved.row_keys)
    solved.duals[known] = duals[sources]


def _look_up(known: Values, wanted: Values) -> tuple[Flags, Values]:
    order, wanted_order = known.argsort(), wanted.argsort()
    places = np.empty(len(wanted), np.int64)
    nearest = known[order].searchsorted(wanted[wanted_order]).clip(max=len(known) - 1)
    places[wanted_order] = order[nearest]
    found = known[places] == wanted
    return found, places[found]
