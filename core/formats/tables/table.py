"""Collect the rows of a table as edges, a batch at a time. Every row is used or accounted for."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import chain
from sys import intern

from ...attributes import limits
from ...attributes.messages import located, others, shown
from ...attributes.raw import Amounts, RawGraph, interleaved
from ...attributes.vertices import check_labels, whole_if_all
from ...errors import InputError
from ...numeric.arrays import Indices
from .cells import COMMENT_MARKS
from .layout import TableLayout
from .name_column import NameColumn


class Table:
    def __init__(self, layout: TableLayout, unit: str) -> None:
        """``unit`` is what the file calls a row's place: a line, or a sheet's row."""
        self._layout = layout
        self._unit = unit
        # An unquoted decimal comma puts the fraction into an unnamed column after the cost.
        cost = layout.fields.cost
        unnamed = cost is not None and layout.names[cost + 1 : cost + 2] == ("",)
        self._beside_cost = cost + 1 if cost is not None and unnamed else None
        self._ends = NameColumn()
        # One long list would be walked by every full garbage collection; tuples of text are not.
        self._colors: list[tuple[str, ...]] = []
        self._costs: list[tuple[str, ...]] = []
        self._ids: list[tuple[str, ...]] = []
        self._operating: list[tuple[str, ...]] = []
        self._places = array("q")
        self._remarks: dict[str, list[int]] = {}

    def skip_title(self, rows: Sequence[Sequence[str]], places: Sequence[int]) -> None:
        """Pass over the rows down to the header, unless sorting has put edges among them."""
        for row, place in zip(rows[:-1], places, strict=False):
            if not any(map(str.strip, row)) or row[0].startswith(COMMENT_MARKS):
                continue
            if self._layout.fits(row):
                raise InputError(f"{self._unit} {place}: an edge stands above the header")
            self.remark("skipped as a title", place)
        if self._layout.counts:
            self.remark("read as counts, and not as an edge", places[len(rows) - 1])

    def add(self, rows: Sequence[Sequence[str]], places: Iterable[int]) -> None:
        if not any(rows):
            return
        source, target, color, cost, id, _, operating = self._layout.fields
        assert source is not None
        assert target is not None
        columns = self._regular_columns(rows)
        if columns is None:
            kept = [
                (cells, place)
                for row, place in zip(rows, places, strict=True)
                if (cells := self._edge_cells(row, place))
            ]
            if not kept:
                return
            rows, places = zip(*kept, strict=True)
            columns = list(zip(*rows, strict=True))
        ends = interleaved(columns[source], columns[target])
        try:
            self._ends.extend(list(map(str.strip, ends)))
        except InputError as error:
            position = next(at for at, name in enumerate(ends) if "\0" in name) // 2
            raise located(f"{self._unit} {list(places)[position]}", error) from None
        if color is not None:
            self._colors.append(tuple(map(intern, columns[color])))
        if cost is not None:
            self._costs.append(columns[cost])
        if id is not None:
            self._ids.append(columns[id])
        if operating is not None:
            self._operating.append(columns[operating])
        self._places.extend(places)
        limits.check_counts(len(self._places))

    def remark(self, message: str, place: int) -> None:
        """Note something about a row. All rows with the same message make one note."""
        self._remarks.setdefault(message, [place, 0])[1] += 1

    def _regular_columns(self, rows: Sequence[Sequence[str]]) -> list[tuple[str, ...]] | None:
        """Return the columns, unless some row needs a closer look."""
        layout = self._layout
        if set(map(len, rows)) != {len(layout.names)}:
            return None
        columns = list(zip(*rows, strict=True))
        source = layout.fields.source or 0
        starts = "\n" + "\n".join(columns[0])
        if (
            not all(map(str.strip, columns[source]))
            or layout.names[source] in columns[source]
            or any(f"\n{mark}" in starts for mark in COMMENT_MARKS)
            or (self._beside_cost is not None and any(columns[self._beside_cost]))
        ):
            return None
        return columns

    def _edge_cells(self, row: Sequence[str], place: int) -> list[str] | None:
        """Return a row with one cell for each column, or None if it holds no edge."""
        layout = self._layout
        width = len(layout.names)
        cells = [cell.strip() for cell in row]
        if not any(cells):
            return None
        if cells[0].startswith(COMMENT_MARKS):
            if not layout.fits(cells):
                self.remark("skipped as a comment", place)
                return None
            self.remark(f"read as an edge, although it begins with {cells[0][0]!r}", place)
        if any(cells[width:]):
            raise InputError(
                f"{self._unit} {place}: there are more values than the {width} columns; "
                "quote any name or number that holds the separator, or name your --quote"
            )
        cells = [*cells[:width], *[""] * (width - len(cells))]
        if layout.has_header and width > 2 and tuple(cells) == layout.names:
            self.remark("skipped a repeat of the header", place)
            return None
        if self._beside_cost is not None and (fraction := cells[self._beside_cost]).isdigit():
            cause = f"{shown(fraction)} follows the cost; quote a number with a decimal comma"
            raise located(f"{self._unit} {place}", cause)
        return cells

    def graph(self) -> RawGraph:
        layout, places, unit = self._layout, self._places, self._unit
        fields = layout.fields
        if not places:
            raise InputError("there is a header, but no edge below it")
        ends, names = self._ends.numbered()
        if layout.has_header and len(layout.names) == 2 and set(layout.names).intersection(names):
            raise InputError(
                f"{shown(' '.join(layout.names))} could be the header or an edge; "
                "put the header source,target above all edges"
            )
        colors, costs, ids = (
            list(chain.from_iterable(batches)) or None
            for batches in (self._colors, self._costs, self._ids)
        )
        if len(layout.counts) > 1:
            _check_count(layout.counts[-1], len(places))
        elif not (layout.has_header or layout.counts or colors) and self._begins_with_counts(
            ends, names, costs[0] if costs else None
        ):
            self.remark("read as counts, and not as an edge", places.pop(0))
            rest = NameColumn()
            rest.extend([names[end] for end in ends[2:].tolist()])
            (ends, names), costs = rest.numbered(), costs and costs[1:]
        graph = RawGraph(
            ends.reshape(-1, 2),
            whole_if_all(names),
            colors,
            costs,
            layout.names,
            lambda position: f"{unit} {places[position]}",
            ids=ids,
            notes=list(fields.notes),
        )
        if (at := fields.operating) is not None:
            operating = list(chain.from_iterable(self._operating))
            graph.operating = Amounts(operating, shown(layout.names[at]))
        for message, (place, count) in self._remarks.items():
            graph.notes.append(f"{unit} {place}{others(count)}: {message}")
        check_labels(graph)
        return graph

    def _begins_with_counts(self, ends: Indices, names: Sequence[str], cost: str | None) -> bool:
        """Tell whether the first row is ``n m`` or ``n n m``, although it has an edge's shape."""
        one, other = names[ends[0]], names[ends[1]]
        edge_count = len(self._places) - 1
        if not edge_count or (other if cost is None else cost.strip()) != str(edge_count):
            return False
        if not (one.isascii() and one.isdigit() and len(one) < 19) or (cost and one != other):
            return False
        vertex_count, used = int(one), {names[end] for end in set(ends[2:].tolist())}
        if len(used) > vertex_count:
            return False
        if len(used) < vertex_count and used.isdisjoint((one, str(vertex_count - 1))):
            self.remark("read as an edge, although it may hold the counts", self._places[0])
            return False
        if one != other and {one, other} <= used:
            raise located(
                f"{self._unit} {self._places[0]}",
                f"{one} and {other} could be the counts of vertices and edges, or an edge; "
                "delete it, or put the header source,target above it",
            )
        return True


def _check_count(announced: int, found: int) -> None:
    if announced not in (found, found / 2):  # an edge may be listed in both directions
        raise InputError(f"its first row announces {announced:,} edges, but {found:,} follow")
