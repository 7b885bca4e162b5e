"""Pieces of the page. All that comes from a user passes through ``text`` or ``script_json``."""

import html
import io
import json
from base64 import b64encode
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from ..render.output import Row
from ..render.table import cell_text, is_number
from ..render.text import counted, display

_COUNTS = "jobs", "failed", "by_local_search"
_FIRST_ROWS = 12


class Chart(NamedTuple):
    name: str
    title: str
    figure: Figure
    caption: str = ""
    kind: str = "half"


def text(value: object) -> str:
    return html.escape(display(value))


def script_json(value: object) -> str:
    """Write JSON that cannot end its script element."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


def remark(sentence: str) -> str:
    return f'<p class="quiet">{text(sentence)}</p>'


def tiles(facts: Row) -> str:
    """Show each fact in a box of its own."""
    boxes = []
    for name, value in facts.items():
        kind = ' class="bad"' if name == "failed" and value != "0" else ""
        boxes.append(f"<div{kind}><dt>{text(name)}</dt><dd>{text(value)}</dd></div>")
    return "<dl>\n{}\n</dl>".format("\n".join(boxes))


def table(rows: Sequence[Row], columns: Sequence[str] = ()) -> str:
    if not rows:
        return ""
    kinds = {
        name: "number" if any(is_number(row[name]) for row in rows) else "text"
        for name in columns or rows[0]
    }

    def line(tag: str, cells: Row) -> str:
        written = (f'<{tag} class="{kinds[name]}">{text(cells[name])}</{tag}>' for name in kinds)
        return f"<tr>{''.join(written)}</tr>"

    lines = [line("th", {name: name.replace("_", " ") for name in kinds})]
    lines += (line("td", {name: _cell(name, row[name]) for name in kinds}) for row in rows)
    return '<div class="scroll"><table>\n{}\n</table></div>'.format("\n".join(lines))


def folded_table(rows: Sequence[Row], columns: Sequence[str], noun: str) -> str:
    """Show the first rows of a long table, and the others on request."""
    if len(rows) <= 2 * _FIRST_ROWS:
        return table(rows, columns)
    first, rest = rows[:_FIRST_ROWS], rows[_FIRST_ROWS:]
    summary = f"<summary>{counted(len(rest), f'more {noun}')}</summary>"
    return f"{table(first, columns)}\n<details>{summary}{table(rest, columns)}</details>"


def _cell(name: str, value: object) -> str:
    return f"{value:,}" if name in _COUNTS else cell_text(name, value)


def section(chart: Chart) -> str:
    chart.figure.savefig(svg := io.BytesIO(), format="svg", dpi=160, metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{b64encode(svg.getvalue()).decode()}"
    return (
        f'<section class="{chart.kind}"><h2>{text(chart.title)}</h2>'
        f'<img alt="{text(chart.title)}" src="{source}">{remark(chart.caption)}</section>'
    )
