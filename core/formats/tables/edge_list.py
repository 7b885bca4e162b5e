"""Edge lists whose values are separated by spaces, as networkx and SNAP write them."""

import ast
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from ...attributes import limits
from ...attributes.columns import record_columns
from ...attributes.messages import located, shown
from ...attributes.raw import RawGraph, raw_graph, take_attributes
from ...attributes.roles import is_blue
from ...attributes.values import exact_number
from ...attributes.vertices import check_labels, whole_if_all
from ..options import ReadOptions
from .cells import BATCH_ROWS, COMMENT_MARKS, split_words
from .layout import TableLayout
from .table import Table

_WITH_DICT = re.compile(r"\s*(\S+)\s+(\S+)\s+(\{.*\})\s*")
_LONGEST_DICT = 100_000


def fill(table: Table, layout: TableLayout, lines: Iterator[str], start: int) -> None:
    width = len(layout.names)
    color, cost, operating = layout.fields.color, layout.fields.cost, layout.fields.operating
    while batch := list(islice(lines, BATCH_ROWS)):
        joined = "".join(batch)
        if any(sign in joined for sign in ('"', *COMMENT_MARKS)):
            rows = []
            for number, line in enumerate(batch, start):
                cells, comment = split_words(line)
                if not cells and len(comment) <= width and layout.fits(comment):
                    table.remark("skipped as a comment, although it looks like an edge", number)
                rows.append(cells)
        else:
            rows = list(map(str.split, batch))
        if color is not None and cost is not None:  # spaces cannot show that a cost is empty
            for row in rows:
                if len(row) == width - 1 and is_blue(row[color - (color > cost)]):
                    row.insert(cost, "")
                elif len(row) == width - 1 and operating is not None:
                    row.insert(operating, "")
        table.add(rows, range(start, start + len(rows)))
        start += len(rows)


def has_attribute_dicts(head: Sequence[str]) -> bool:
    """Recognise networkx's default form, as in ``a b {'color': 'blue'}``."""
    filled = (line for line in head if split_words(line[:100])[0])
    return bool(_WITH_DICT.fullmatch(next(filled, "")))


def read_attribute_dicts(lines: Iterable[tuple[int, str]], options: ReadOptions) -> RawGraph:
    sources, targets, edges, places = [], [], [], array("q")
    for number, line in lines:
        match = _WITH_DICT.fullmatch(line)
        if line.isspace() or (line.lstrip().startswith(COMMENT_MARKS) and not match):
            continue
        if not match or (attributes := _dictionary(match[3])) is None:
            cause = f"{shown(line.strip())} is not two names and a dictionary of plain values"
            raise located(f"line {number}", cause)
        sources.append(match[1])
        targets.append(match[2])
        edges.append(attributes)
        places.append(number)
        limits.check_counts(len(edges))
    graph = raw_graph([], sources, targets, lambda at: f"line {places[at]}")
    take_attributes(graph, record_columns(edges), options)
    graph.labels = whole_if_all(list(map(str, graph.labels)))
    check_labels(graph)
    return graph


def _dictionary(text: str) -> dict[Any, Any] | None:
    """Read a Python dictionary without running it. What is no literal stays text."""
    try:
        tree = ast.parse(text[:_LONGEST_DICT], mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    if not isinstance(tree, ast.Dict):
        return None
    code = text.encode(errors="surrogatepass")
    pairs = zip(tree.keys, tree.values, strict=True)
    read = {key.value: _value(item, code) for key, item in pairs if isinstance(key, ast.Constant)}
    return read if len(read) == len(tree.keys) else None


def _value(node: ast.expr, code: bytes) -> object:
    if isinstance(node, ast.Call) and node.args and code.startswith(b"np.", node.col_offset):
        node = node.args[0]  # NumPy prints np.float64(1.5)
    written = code[node.col_offset : node.end_col_offset].decode(errors="surrogatepass")
    if not isinstance(node, ast.Constant):
        return written
    return exact_number(written) if isinstance(node.value, float) else node.value
