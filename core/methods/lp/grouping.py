"""Kernels that group rows and columns."""

from ...jit.compiled import kernel
from ...jit.primitives import filled, find, grouped, unite
from ...numeric.arrays import Indices


@kernel
def by_label(labels: Indices, label_count: int) -> tuple[Indices, Indices]:
    return grouped(labels, label_count)


@kernel
def connected_parts(starts: Indices, columns: Indices, column_count: int) -> Indices:
    """Label compressed rows, so that those which share a column have the same label."""
    sets, labels = filled(column_count, -1), filled(len(starts) - 1, 0)
    for row in range(len(labels)):
        for term in range(starts[row] + 1, starts[row + 1]):
            unite(sets, columns[starts[row]], columns[term])
    for row in range(len(labels)):
        labels[row] = find(sets, columns[starts[row]])
    return labels
