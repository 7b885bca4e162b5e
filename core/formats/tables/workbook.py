"""Excel workbooks. Each sheet that holds a table of edges, or a matrix, is an instance."""

import io
from collections.abc import Iterator
from itertools import chain, islice

from ...attributes.messages import ForeignFileError, located, shown
from ...attributes.numerals import without_mark
from ...attributes.raw import RawGraph
from ...errors import InputError
from ...instance import Instance
from ..options import FileFormat, ReadOptions, chosen_layers
from ..source import Source
from ..spelling import AMOUNTS, edge_rows, table_columns, table_names
from .cells import BATCH_ROWS, ROWS_TO_SEARCH
from .layout import find_geometry, find_layout, no_layout
from .matrix import matrix_start, read_matrix
from .records import cells_under
from .sheets import Rows, cell_text, check_calculated, sheets
from .table import Table
from .workbook_cells import MOST_ROWS, number_cell, text_cell


def read(
    source: Source, format: FileFormat, options: ReadOptions
) -> Iterator[RawGraph | InputError]:
    found: dict[str, RawGraph | InputError] = {}
    offered = list(sheets(source))
    titles = chosen_layers([sheet.title for sheet in offered], options)
    for title, is_hidden, rows in sorted(offered, key=lambda sheet: sheet.is_hidden):
        if title not in titles:
            continue
        if is_hidden and not options.layer:
            if any(type(item) is not ForeignFileError for item in found.values()):
                source.note(f"skipped the hidden sheet {shown(title)}; --layer reads it")
                continue
            source.note(f"no sheet on show has edges, so the hidden {shown(title)} is tried")
        try:
            if graph := _read_sheet(rows, options):
                found[title] = graph
        except InputError as error:
            found[title] = located(f"sheet {shown(title)}", error)
    tables = {title: item for title, item in found.items() if type(item) is not ForeignFileError}
    if not tables:
        raise next(iter(found.values()), InputError("the workbook is empty"))  # type: ignore[misc]
    for title, item in found.items():
        if title not in tables:
            source.note(f"skipped the sheet {shown(title)}, which holds no table of edges")
            continue
        if isinstance(item, RawGraph):
            item.where = f"sheet {shown(title)}"
            if len(tables) > 1:
                item.attributes = {"name": f"{source.stem}/{title}"}
        yield item


def _read_sheet(rows: Rows, options: ReadOptions) -> RawGraph | None:
    head = list(islice(rows, ROWS_TO_SEARCH))
    if not head:
        return None
    margin = min(next(at for at, cell in enumerate(row) if cell != "") for _, row in head)
    texts = [list(map(cell_text, row[margin:])) for _, row in head]
    if found := find_geometry(texts):
        from ..maps.wkt_tables import wkt_graph

        header = list(map(str.strip, texts[found[0]]))
        rest = chain(head[found[0] + 1 :], rows)
        lines = cells_under(header, ((at, [*map(cell_text, x[margin:])]) for at, x in rest), "row")
        check_calculated(cell for _, row in lines for cell in row)
        return wkt_graph(header, lines, found[1], options)
    start = matrix_start(texts)
    layout = find_layout(texts, options) if start is None else None
    if layout is None and start is None:
        start = matrix_start(texts, loosely=True)
    if start is not None:
        below = [*head[start + 1 :], *rows]
        check_calculated(cell for _, row in (head[start], *below) for cell in row)
        body = (
            (number, [cell_text(row[margin]), *map(amount_text, row[margin + 1 :])])
            for number, row in below
        )
        graph = read_matrix(chain([(head[start][0], texts[start])], body), "row", options)
        graph.comma_locale = True
        return graph
    if layout is None:
        check_calculated(chain.from_iterable(texts[:2]))
        places = (f"row {number}" for number, _ in head)
        raise no_layout([list(zip(places, texts, strict=True))], options)
    table = Table(layout, "row")
    table.skip_title(texts[: layout.start], [number for number, _ in head])
    edges = [*head[layout.start :], *rows]
    used = [margin + at for at in (*layout.fields[:5], layout.fields.operating) if at is not None]
    check_calculated(row[at] for _, row in edges for at in used if at < len(row))
    costs = [at for at in (layout.fields.cost, layout.fields.operating) if at is not None]
    # Only costs that were typed as text can be in doubt. Without any, plain numerals read faster.
    amounts = (cell for at in costs for _, row in edges for cell in row[margin + at :][:1])
    in_doubt = options.decimal_mark == "," or any(type(cell) is str and cell for cell in amounts)
    for first in range(0, len(edges), BATCH_ROWS):
        numbers, batch = zip(*edges[first : first + BATCH_ROWS], strict=True)
        cells = (
            map(amount_text if in_doubt and at in costs else cell_text, column)
            for at, column in enumerate(list(zip(*batch, strict=True))[margin:])
        )
        table.add(list(zip(*cells, strict=True)), numbers)
    graph = table.graph()
    graph.comma_locale = in_doubt
    return graph


def amount_text(cell: object) -> str:
    return without_mark(cell_text(cell)) if isinstance(cell, float) else cell_text(cell)


def write(instance: Instance, format: FileFormat) -> bytes:
    import openpyxl  # which is slow to load, and not needed for reading

    if instance.edge_count >= MOST_ROWS:
        raise InputError(f"a sheet holds at most {MOST_ROWS - 1:,} edges; use CSV")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("edges")
    columns = table_columns(instance)
    makers = [(number_cell if name in AMOUNTS else text_cell, at) for name, at in columns.items()]
    rows = [  # all at once, since a sheet that is given up half way complains
        [make(sheet, row[at]) if row[at] else None for make, at in makers]
        for row in edge_rows(instance, table_names(instance))
    ]
    for row in list(columns), *rows:
        sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()
