"""Find where a table's edges begin, and which column is which."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError
from .faults import ForeignFileError, listed, located
from .fields import ROLES, Fields, candidates, find_fields, is_blue
from .numerals import is_blank, is_numeral
from .options import ReadOptions

ROWS_TO_SEARCH = 100
COMMENT_MARKS = ("#", "%")


class Layout(NamedTuple):
    names: tuple[str, ...]
    fields: Fields
    start: int
    """How many rows come before the first edge."""
    has_header: bool

    def fits(self, row: Sequence[str]) -> bool:
        """Tell whether a row has the shape of an edge, as a comment would not."""
        cells = [*row, *[""] * len(self.names)]
        source, target, color, cost, _ = self.fields
        if not all(at is not None and cells[at].strip() for at in (source, target)):
            return False
        if color is not None and is_blue(cells[color]) is not None:
            return True
        if cost is not None and is_numeral(cells[cost]):
            return True
        return color is None and cost is None and len(row) == len(self.names)


def find_layout(
    rows: Sequence[Sequence[str]], options: ReadOptions, *, spaced: bool = False
) -> Layout | None:
    """Look among a table's first rows for a header, or else for edges with none above them.

    Where values are ``spaced``, a title such as "Links from A to B" must not pass as a header.
    """
    for number, row in enumerate(rows):
        if layout := _as_header(row, number, options, spaced):
            return layout
    filled = [_trimmed(row) for row in rows if "".join(row).strip() and not _is_comment(row)]
    edges = filled or [_trimmed(row) for row in rows if _has_color_and_ends(row)]
    return _without_header(edges, options) if edges else None


def no_layout(rows: Sequence[tuple[str, Sequence[str]]], options: ReadOptions) -> InputError:
    """Explain, from its first rows and their places, why a table was not understood."""
    for place, row in rows:
        found = [role for role in ROLES if candidates(row, role, ReadOptions())]
        if len(row) > 1 and (len(found) > 1 or _has_color_and_ends(row)):
            if len(found) <= 1:
                return located(
                    place, f"the edges need a header above them, as in {','.join(ROLES)}"
                )
            role = next((each for each in ROLES if not candidates(row, each, options)), ROLES[0])
            name = getattr(options, f"{role}_attr") or role
            return located(place, f"no column {name!r} among {listed(row)}; give --{role}-attr")
    return ForeignFileError(f"found no edges; a table needs a header such as {','.join(ROLES)}")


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


def _as_header(
    row: Sequence[str], number: int, options: ReadOptions, spaced: bool
) -> Layout | None:
    names = tuple(cell.strip() for cell in row)
    if len(names) < 2 or _has_color_and_ends(names) or (len(names) == 3 and is_numeral(names[2])):
        return None
    found = {role: candidates(names, role, options) for role in ROLES}
    known = sum(map(bool, found.values()))
    if (
        spaced
        and known < 4
        and 2 * known <= len(names)
        and found["source"] + found["target"] != [0, 1]
    ):
        return None
    if found["source"] and found["target"]:
        return Layout(names, find_fields(names, options), number + 1, has_header=True)
    if not (found["color"] and found["cost"]) or options.source_attr or options.target_attr:
        return None
    spare = [
        name for at, name in enumerate(names) if name and at not in found["color"] + found["cost"]
    ]
    if len(set(spare)) != 2 or len(spare) != 2:
        return None
    fields = find_fields(names, replace(options, source_attr=spare[0], target_attr=spare[1]))
    notes = (*fields.notes, f"took the columns {listed(spare)} as the ends of each edge")
    return Layout(names, fields._replace(notes=notes), number + 1, has_header=True)


def _without_header(rows: Sequence[Sequence[str]], options: ReadOptions) -> Layout | None:
    """Take two ends, then a colour, a cost or both, if the very first row is such an edge."""
    if any(getattr(options, f"{role}_attr") for role in ROLES):
        return None
    names: tuple[str, ...]
    first, width = rows[0], max(map(len, rows))
    if _has_color_and_ends(first) or (options.blue and len(first) in (3, 4)):
        widest = next((row for row in rows if len(row) == 4), first)
        cost_first = len(widest) == 4 and (is_blank(widest[2]) or is_numeral(widest[2]))
        names = ("source", "target", "cost", "color") if cost_first else ROLES
    elif width == 3 and all(len(row) == 3 and is_numeral(row[2]) for row in rows):
        names = ("source", "target", "cost")
    elif all(len(row) == 2 for row in rows) and (options.input_format or "".join(first).isdigit()):
        # Two words on a line may as well be a note, or a header that we do not know.
        names = ("source", "target")
    else:
        return None
    notes = (f"there is no header, so the columns are read as {', '.join(names)}",)
    return Layout(names, find_fields(names, options)._replace(notes=notes), 0, has_header=False)
