"""Constraints Ax ≤ b with whole coefficients, as compressed rows."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...numeric.arrays import Flags, Indices, Values

Reals: TypeAlias = NDArray[np.float64]


class Basis(NamedTuple):
    """Flags the basic columns, and the rows whose slack is basic."""

    columns: Flags
    rows: Flags


class Matrix(NamedTuple):
    starts: Indices
    columns: Indices
    factors: Indices
    limits: Indices
    equations: Flags
    """The rows that hold with equality."""

    @property
    def lengths(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    def term_rows(self) -> Indices:
        """Return the row of each nonzero."""
        return np.arange(len(self.limits), dtype=np.int32).repeat(self.lengths)

    def slacks(self, solution: Reals) -> Reals:
        terms = solution[self.columns] * self.factors
        sides = np.bincount(self.term_rows(), terms, len(self.limits)).astype(np.float64)
        return self.limits - sides

    def on_own_columns(self) -> tuple["Matrix", Indices]:
        """Number the columns that the rows have from 0, and return their old numbers too."""
        columns, places = np.unique(self.columns, return_inverse=True)
        return self._replace(columns=places.astype(np.int32)), columns

    def combine(self, multipliers: Values, column_count: int) -> Values:
        """Add up whole multiples of the rows' left-hand sides."""
        total = np.zeros(column_count, np.int64)
        np.add.at(total, self.columns, multipliers.repeat(self.lengths) * self.factors)
        return total

    def chosen(self, rows: Indices | Values) -> "Matrix":
        starts, terms = ranges(self.starts, rows)
        limits, equations = self.limits[rows], self.equations[rows]
        return Matrix(starts, self.columns[terms], self.factors[terms], limits, equations)


def at_most(
    starts: Indices, columns: Indices, factors: Indices, limits: Indices | None = None
) -> Matrix:
    """Return rows that are at most their ``limits``, or else at most 0."""
    count = len(starts) - 1
    limits = np.zeros(count, np.int32) if limits is None else limits
    return Matrix(starts, columns, factors, limits, np.zeros(count, np.bool_))


def stacked(*parts: Matrix) -> Matrix:
    starts = starts_of(np.concatenate([part.lengths for part in parts]))
    return Matrix(starts, *map(np.concatenate, list(zip(*parts, strict=True))[1:]))


def starts_of(lengths: Indices | Values) -> Indices:
    starts = np.zeros(len(lengths) + 1, np.int32)
    lengths.cumsum(out=starts[1:])
    return starts


def ranges(starts: Indices, chosen: Indices | Values) -> tuple[Indices, Indices]:
    """Pick some of the ranges ``starts[i] : starts[i + 1]``: their new starts, and their items."""
    lengths = starts[chosen + 1] - starts[chosen]
    packed = starts_of(lengths)
    shifts = (starts[chosen] - packed[:-1]).repeat(lengths)
    return packed, np.arange(packed[-1], dtype=np.int32) + shifts
