"""Find where a table's edges begin, and which column is which."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from ...attributes.ends import end_candidates, ends_note, has_ends
from ...attributes.messages import ForeignFileError, listed, located
from ...attributes.names import positions_of
from ...attributes.numerals import is_blank, is_numeral
from ...attributes.raw import missing_ends
from ...attributes.roles import ROLES, Fields, candidates, find_fields, is_blue
from ...errors import InputError
from ..options import FileFormat, ReadOptions
from ..other_formats import sif_refusal
from .cells import COMMENT_MARKS
from .matrix import is_bare_matrix

Rows: TypeAlias = Sequence[Sequence[str]]

WKT_LINE = re.compile(r"(?i)\s*(?:SRID=\d+;)?\s*(?:MULTI)?LINESTRING\s*[ZM]*\s*\(")

_WKT = re.compile(r"(?i)\s*(?:SRID=|[a-z ]*(?:POINT|STRING|POLYGON)[ ZM]*(?:\(|EMPTY))")
_LONG_CELL = 10_000  # of the first lines, only the beginning is split
_SERIAL = re.compile(r".+\d|.*[a-z_ ][A-Z]|.+[_ ][a-z]")
_INTERACTIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}  # the usual ones in SIF


class TableLayout(NamedTuple):
    names: tuple[str, ...]
    fields: Fields
    start: int
    """How many rows come before the first edge."""
    has_header: bool
    counts: tuple[int, ...] = ()
    """What a line above the edges announces: their number last, if there are several numbers."""

    def fits(self, row: Sequence[str]) -> bool:
        """Tell whether a row has the shape of an edge, as a comment would not."""
        cells = [*row, *[""] * len(self.names)]
        source, target, color, cost, *_ = self.fields
        if not all(at is not None and cells[at].strip() for at in (source, target)):
            return False
        if color is not None and is_blue(cells[color]) is not None:
            return True
        if cost is not None and is_numeral(cells[cost]):
            return True
        return color is None and cost is None and len(row) == len(self.names)

    def noting(self, *notes: str) -> "TableLayout":
        return self._replace(fields=self.fields._replace(notes=(*self.fields.notes, *notes)))


def find_layout(rows: Rows, options: ReadOptions, *, spaced: bool = False) -> TableLayout | None:
    """Look among a table's first rows for a header, or else for edges with none above them.

    Where values are ``spaced``, a title such as "Links from A to B" must not pass as a header.
    """
    for number, row in enumerate(rows):
        layout = _as_header(row, number, options, spaced)
        if layout and not _names_vertices(layout, rows):
            return layout
    if any(getattr(options, f"{role}_attr") for role in (*ROLES, "id")):
        return _under_numbers(rows, options) if _is_numbered(rows[0]) else None
    filled = [at for at, row in enumerate(rows) if "".join(row).strip() and not _is_comment(row)]
    edges = [_trimmed(rows[at]) for at in filled]
    if not edges:
        edges = [_trimmed(row) for row in rows if _has_color_and_ends(row)]
        return _without_header(edges, options) if edges else None
    if is_bare_matrix(edges):
        raise InputError(
            "this looks like a matrix; label its rows and columns, "
            f"or if it lists edges, put a header such as {','.join(ROLES)} above it"
        )
    below = filled[0] + 1
    if len(edges) > 1 and _is_numbered(edges[0]) and not _may_be_an_edge(edges):
        layout = _under_numbers(rows[filled[0] :], options)
        return layout and layout._replace(start=below)
    if len(edges) > 1 and (counts := _counts(edges)):
        layout = _without_header(edges[1:], options)
        return layout and layout._replace(start=below, counts=counts)
    layout = _without_header(edges, options)
    if layout and not spaced and len(edges[0]) > 2 and _is_numbered(edges[0]):
        return layout.noting("the first row is read as an edge; delete it if it is pandas' header")
    return layout


def with_row_names(
    layout: TableLayout, rows: Rows, lines: Sequence[str], options: ReadOptions
) -> TableLayout:
    """R's ``write.table`` begins each row with its name, and has no header for that column."""
    body = [(row, line) for row, line in zip(rows, lines, strict=True) if row][1:]
    width, color = len(layout.names), layout.fields.color
    if not layout.has_header or layout.start != 1 or {len(row) for row, _ in body} != {width + 1}:
        return layout
    if len({row[0] for row, _ in body}) < len(body) or not any(row[-1] for row, _ in body):
        return layout
    # A decimal comma without quotes also makes one value too many.
    if color is not None and all(is_blue(row[color]) is not None for row, _ in body):
        return layout
    is_coloured = color is not None and all(is_blue(row[color + 1]) is not None for row, _ in body)
    if not is_coloured and not all(line.startswith('"') for _, line in body):
        return layout
    shifted = _as_header(("", *layout.names), 0, options, spaced=False) or layout
    return shifted.noting("the first value of each row is read as R's row name")


def no_layout(
    readings: Sequence[Sequence[tuple[str, Sequence[str]]]], options: ReadOptions
) -> InputError:
    """Explain, from each way to split its first rows, why a table was not understood."""
    for place, row in (each for rows in readings for each in rows):
        known = sum(map(bool, _candidates(row, ReadOptions()).values()))
        if len(row) > 1 and known > 1:
            return located(place, missing_ends(row, options))
        if _has_color_and_ends(row):
            return located(place, f"the edges need a header above them, as in {','.join(ROLES)}")
    cause = f"found no edges; a table needs a header such as {','.join(ROLES)}"
    for rows in readings:
        if len(rows) > 1 and len(header := rows[0][1]) == len(rows[1][1]) > 1:
            cause += f", or --source-attr and --target-attr for two of {listed(header)}"
            break
    else:
        cause += "; --separator names an unusual sign between its values"
    return ForeignFileError(cause)


def _is_comment(row: Sequence[str]) -> bool:
    return bool(row) and row[0].lstrip().startswith(COMMENT_MARKS)


def _trimmed(row: Sequence[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _has_color_and_ends(row: Sequence[str]) -> bool:
    cells = _trimmed(row)
    if len(cells) == 3:
        return is_blue(cells[2]) is not None
    return len(cells) == 4 and any(
        is_blue(color) is not None and (is_blank(cost) or is_numeral(cost))
        for color, cost in (cells[2:], cells[:1:-1])
    )


def _candidates(names: Sequence[str], options: ReadOptions) -> dict[str, list[int]]:
    sources, targets = end_candidates(names, options)
    others = {role: candidates(names, role, options) for role in ("color", "cost")}
    return {"source": sources, "target": targets, **others}


def _as_header(
    row: Sequence[str], number: int, options: ReadOptions, spaced: bool
) -> TableLayout | None:
    names = tuple(cell.strip() for cell in row)
    if len(names) < 2 or _has_color_and_ends(names) or (len(names) == 3 and is_numeral(names[2])):
        return None
    found, paired = _candidates(names, options), has_ends(names, options)
    known = sum(map(bool, found.values()))
    if paired:
        known = 2 + bool(found["color"]) + bool(found["cost"])
    if spaced and known < 4 and 2 * known <= len(names) and not has_ends(names[:2], options):
        return None
    if paired:
        return TableLayout(names, find_fields(names, options), number + 1, has_header=True)
    if options.source_attr or options.target_attr:
        return None
    # Two columns may still be the ends if no others are left.
    if not (found["color"] and found["cost"]) and not (found["source"] and found["target"]):
        return None
    taken = found["color"] + found["cost"] + positions_of(options.operating_cost_attr or "", names)
    spare = [at for at, name in enumerate(names) if name and at not in taken]
    if len(spare) == 3 and bool(found["source"]) == bool(found["target"]):
        spare = [at for at in spare if at not in candidates(names, "id", options)]
    if len(spare) != 2 or names[spare[0]] == names[spare[1]]:
        return None
    if candidates([names[at] for at in spare], "cost", ReadOptions()):  # such as a length
        return None
    source, target = (names[at] for at in (spare[::-1] if found["source"] == spare[1:] else spare))
    fields = find_fields(names, replace(options, source_attr=source, target_attr=target))
    return TableLayout(names, fields, number + 1, has_header=True).noting(ends_note(source, target))


def _names_vertices(layout: TableLayout, rows: Rows) -> bool:
    """Tell an edge such as ``router1 router2`` from a header, by its likes in the other rows."""
    source, target, color, cost, *_ = layout.fields
    if (source, target, color, cost) not in ((0, 1, None, None), (1, 0, None, None)):
        return False
    if not all(map(_SERIAL.fullmatch, ends := layout.names[:2])):
        return False
    stem = ends[0][:-1]
    others = (cell.strip() for row in rows if tuple(row) != layout.names for cell in row[:2])
    return any(cell.startswith(stem) and _SERIAL.fullmatch(cell) for cell in others)


def _is_numbered(row: Sequence[str]) -> bool:
    """Recognise what pandas writes above unnamed columns: ``0,1,2``, or ``,0,1,2``."""
    cells = _trimmed(row)
    cells = cells[1:] if cells and not cells[0] else cells
    return len(cells) > 1 and cells == list(map(str, range(len(cells))))


def _may_be_an_edge(rows: Rows) -> bool:
    """Tell whether a first row of numbers is like the rows below it."""
    if len(rows[0]) != len(rows[1]) and not _has_color_and_ends(rows[1]):
        return True  # or else a line of counts
    return bool(rows[0][0]) and all(all(map(is_numeral, row)) for row in rows[1:])


def _under_numbers(rows: Rows, options: ReadOptions) -> TableLayout | None:
    """Read columns that are only numbered: as the flags name them, or as if without a header."""
    numbers = tuple(_trimmed(rows[0]))
    if any(getattr(options, f"{role}_attr") for role in (*ROLES, "id")):
        source, target = options.source_attr or "0", options.target_attr or "1"
        fields = find_fields(numbers, replace(options, source_attr=source, target_attr=target))
        return TableLayout(numbers, fields, 1, has_header=True)
    margin = 0 if numbers[0] else 1
    edges = [_trimmed(row[margin:]) for row in rows[1:] if "".join(row).strip()]
    if not (layout := _without_header(edges, replace(options, input_format=FileFormat.EDGELIST))):
        return None
    names = ("",) * margin + layout.names
    note = f"the header only numbers the columns, so they are read as {', '.join(layout.names)}"
    return TableLayout(names, find_fields(names, options), 1, has_header=True).noting(note)


def _counts(rows: Rows) -> tuple[int, ...]:
    """Read a first row of whole numbers that cannot be an edge like the next."""
    first, second = rows[:2]
    is_short = len(first) < min(len(second), 3)
    is_size = len(first) == 3 and first[0] == first[1] and len(second) != 3
    whole = all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in first)
    return tuple(map(int, first)) if whole and (is_short or is_size) else ()


def _without_header(rows: Rows, options: ReadOptions) -> TableLayout | None:
    """Take two ends, then a colour, a cost or both, if the very first row is such an edge."""
    names: tuple[str, ...]
    first, width = rows[0], max(map(len, rows))
    if _has_color_and_ends(first) or (options.blue and len(first) in (3, 4)):
        widest = next((row for row in rows if len(row) == 4), first)
        cost_first = len(widest) == 4 and (is_blank(widest[2]) or is_numeral(widest[2]))
        names = ("source", "target", "cost", "color") if cost_first else ROLES
    elif _is_sif(rows):
        raise sif_refusal()
    elif width == 3 and all(len(row) == 3 and is_numeral(row[2]) for row in rows):
        names = ("source", "target", "cost")
    elif all(len(row) == 2 for row in rows) and (options.input_format or "".join(first).isdigit()):
        # Two words on a line may as well be a note, or a header that we do not know.
        names = ("source", "target")
    else:
        return None
    notes = (f"there is no header, so the columns are read as {', '.join(names)}",)
    return TableLayout(
        names, find_fields(names, options)._replace(notes=notes), 0, has_header=False
    )


def _is_sif(rows: Rows) -> bool:
    """Recognise rows whose middle column is no vertex, but the kind of link between the others."""
    if any(len(row) != 3 for row in rows):
        return False
    firsts, middles, lasts = (set(column) for column in zip(*rows, strict=True))
    if not middles.isdisjoint(firsts):
        return False
    numbered = all(map(str.isdigit, firsts | lasts)) and not any(map(is_numeral, middles))
    few_kinds = 2 * len(middles) < len(rows)
    return middles <= _INTERACTIONS or (numbered and few_kinds and not firsts.isdisjoint(lasts))


def find_geometry(rows: Rows) -> tuple[int, int] | None:
    """Return the header's row and the column, if a table's first rows have lines as WKT."""
    cells = ((number, at, cell) for number, row in enumerate(rows) for at, cell in enumerate(row))
    for number, at, cell in cells:
        if WKT_LINE.match(cell) and (cell.count("(") == cell.count(")") or len(cell) > _LONG_CELL):
            for start, row in enumerate(rows[:number]):
                filled = len(list(filter(str.strip, row)))
                is_wide = len(row) >= len(rows[number]) and 2 * filled >= len(row)
                if is_wide and row[at].strip() and not _WKT.match(row[at]):
                    return start, at
            break
    return None
