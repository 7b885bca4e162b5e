"""Distance matrices whose rows and columns are labelled with the vertices."""

import re
from collections.abc import Iterable, Sequence
from unicodedata import normalize

from ...attributes import limits
from ...attributes.messages import counted, located, shown
from ...attributes.numerals import is_blank, is_numeral
from ...attributes.raw import RawGraph, raw_graph
from ...attributes.roles import ROLES
from ...attributes.vertices import check_labels, whole_if_all
from ...errors import InputError
from ..arcs import merge_opposite_arcs
from ..options import ReadOptions

_INFINITE = {"inf", "infinity", "∞"}
_ZERO = re.compile(r"\s*[+-]?(?:0+[.,]?0*|[.,]0+)(?:[eE][+-]?\d+)?\s*")
_TITLE_ROWS = 5


def matrix_start(rows: Sequence[Sequence[str]], *, loosely: bool = False) -> int | None:
    """Find, among a table's first rows, the one that labels the columns of a matrix.

    A table that is nothing else is matched ``loosely``, so that a fault in it gets named.
    """
    filled = [at for at, row in enumerate(rows) if "".join(row).strip()]
    for rank, start in enumerate(filled[:_TITLE_ROWS]):
        below = [rows[at] for at in filled[rank + 1 :]]
        if len(below) > 1 and (_resembles_matrix if loosely else _is_matrix)(rows[start], below):
            return start
    return None


def is_bare_matrix(rows: Sequence[Sequence[str]]) -> bool:
    size = len(rows)
    if size < 3 or any(len(row) != size for row in rows):
        return False
    return all(_is_zero(row[at]) for at, row in enumerate(rows)) and all(
        rows[one][other] == rows[other][one] for one in range(size) for other in range(one)
    )


def _labels(header: Sequence[str], first_label: str) -> list[str]:
    """Drop the corner, which R leaves out."""
    cells = [cell.strip() for cell in header]
    while cells and not cells[-1]:
        cells.pop()
    return cells if cells and cells[0] == first_label.strip() else cells[1:]


def _is_matrix(header: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    labels = _labels(header, rows[0][0])
    columns = {label: at for at, label in enumerate(labels, 1)}
    # Numbers in the first row may as well be an edge.
    if len(labels) < 2 or (is_numeral(header[0]) and len(header) >= len(rows[0])):
        return False
    sample = rows[: len(labels)]
    if len({row[0] for row in sample}) < len(sample):
        return False
    for row in sample:
        if (own := columns.get(row[0].strip())) is None:
            return False
        if own < len(row) and not (_is_zero(row[own]) or _is_absent(row[own])):
            return False
    return all(is_numeral(cell) or _is_absent(cell) for cell in rows[0][1:-1])


def _resembles_matrix(header: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    labels = set(map(_folded, header[1:]))
    shared = labels.intersection(_folded(row[0]) for row in rows)
    return len(shared) > max(1, min(len(labels), len(rows)) / 2) and not is_numeral(header[0])


def _folded(label: str) -> str:
    return normalize("NFC", label).strip().casefold()


def _is_zero(cell: str) -> bool:
    return bool(_ZERO.fullmatch(cell))


def _is_absent(cell: str) -> bool:
    return is_blank(cell) or cell.strip().casefold() in _INFINITE


def read_matrix(
    rows: Iterable[tuple[int, Sequence[str]]], unit: str, options: ReadOptions
) -> RawGraph:
    """Read numbered rows, from the one with the columns' labels on."""
    if flag := next((role for role in (*ROLES, "id") if getattr(options, f"{role}_attr")), None):
        raise InputError(f"this is a distance matrix, which has no column for --{flag}-attr")
    filled = ((number, row) for number, row in rows if "".join(row).strip())
    _, header = next(filled)
    labels: list[str] = []
    waiting: set[str] = set()
    arcs: list[tuple[str, str, str, int]] = []
    spellings: dict[str, str] = {}
    zeros = diagonal = 0
    for number, (label, *cells) in filled:
        if not labels:
            waiting.update(labels := _labels(header, label))
            spellings = {_folded(each): each for each in labels} | {each: each for each in labels}
        source = spellings.get(label.strip()) or spellings.get(_folded(label)) or label.strip()
        if source not in waiting:
            cause = "has a row already" if source in labels else "labels no column"
            raise located(f"{unit} {number}", f"{shown(source)} {cause}")
        if "".join(cells[len(labels) :]).strip():
            raise located(
                f"{unit} {number}", f"there are more values than the {len(labels)} labels"
            )
        waiting.remove(source)
        for target, cell in zip(labels, cells, strict=False):
            if _is_zero(cell):
                zeros += source != target
            elif source == target:
                diagonal += not _is_absent(cell)
            elif not _is_absent(cell):
                arcs.append((source, target, cell.strip(), number))
        limits.check_counts(len(arcs) // 2)
    if waiting:
        raise InputError(f"the matrix has no row for {shown(min(waiting))}")
    kept, notes = merge_opposite_arcs(*([arc[at] for arc in arcs] for at in range(3)))
    arcs = [arcs[at] for at in kept]
    graph = raw_graph(
        labels,
        [arc[0] for arc in arcs],
        [arc[1] for arc in arcs],
        lambda edge: f"{unit} {arcs[edge][3]}, column {shown(arcs[edge][1])}",
    )
    graph.labels, graph.costs = whole_if_all(labels), [arc[2] for arc in arcs]
    graph.notes += [f"read as a matrix of the costs between {len(labels):,} vertices", *notes]
    if diagonal:
        graph.notes.append(f"left out the diagonal ({counted(diagonal, 'value')})")
    if zeros:
        graph.notes.append(f"a zero off the diagonal is read as no edge ({counted(zeros, 'cell')})")
    check_labels(graph)
    return graph
