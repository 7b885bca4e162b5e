"""MATPOWER's case files. Buses are vertices, and branches are edges. No code is run."""

import re
from collections.abc import Iterator
from decimal import Decimal

from ...attributes import limits
from ...attributes.messages import ForeignFileError, located, shown
from ...attributes.raw import RawGraph
from ...attributes.values import exact_number
from ...errors import InputError
from ..options import InputFormat, ReadOptions
from ..source import Source
from .links import Link, chosen_fields, link_graph

# After the two buses, as MATPOWER's CASEFORMAT lists them.
_COLUMNS = ("r", "x", "b", "rateA", "rateB", "rateC", "ratio", "angle", "status")
_REACTANCE, _STATUS = _COLUMNS.index("x"), _COLUMNS.index("status")
_DIRECT_CURRENT = ("dcline", "dcbranch", "branchdc")
_TABLE = re.compile(rf"\s*(?:\w+\.)?(bus|branch|{'|'.join(_DIRECT_CURRENT)})\s*=\s*\[")
_CHANGE = re.compile(r"(?:^|[;,])\s*(?:\w+\.)?branch\s*(?:\([^=]*)?=(?!=)")
_ISOLATED = 4  # a type of bus

Tables = dict[str, list[tuple[int, list[str]]]]


def read(source: Source, format: InputFormat, options: ReadOptions) -> Iterator[RawGraph]:
    tables, changed = _tables(source)
    notes = [f"line {changed}: code that changes the branches is not run"] if changed else []
    if "branch" not in tables:
        fault = InputError if tables else ForeignFileError
        raise fault("there is no 'mpc.branch = [ … ]', so this is no whole MATPOWER case")
    links = []
    for number, (line, row) in enumerate(tables["branch"], 1):
        if len(row) < 2 + len(_COLUMNS) or len(row) != len(tables["branch"][0][1]):
            cause = f"a branch needs at least {2 + len(_COLUMNS)} values, and as many as the first"
            raise located(f"line {line}", cause)
        links.append(Link(line, str(number), _bus(line, row[0]), _bus(line, row[1]), row[2:]))
    fields = chosen_fields(_COLUMNS, "x", options)
    if fields.color != _STATUS:
        working = [link for link in links if exact_number(link.value(_STATUS)) != 0]
        if idle := len(links) - len(working):
            notes.append(f"left out the branches that are out of service: {idle:,}")
        links = working
    rows = tables.get("bus", ())
    buses = [_bus(line, row[0]) for line, row in rows]
    types = (exact_number(row[1]) if row[1:] else None for _, row in rows)
    isolated = {bus for bus, kind in zip(buses, types, strict=True) if kind == _ISOLATED}
    joined = [link for link in links if isolated.isdisjoint((link.source, link.target))]
    if cut_off := len(links) - len(joined):
        notes.append(f"left out the branches of isolated buses, of type {_ISOLATED}: {cut_off:,}")
    links = joined
    graph = link_graph(buses, links, _COLUMNS, fields)
    if fields.cost == _REACTANCE:
        costs = graph.costs or ()
        if negative := sum(link.value(_REACTANCE).startswith("-") for link in links):
            graph.costs = [_size(cost) for cost in costs]
            notes.append(f"took the size of reactances that are negative: {negative:,}")
        unit = "as the matrix lists them" if changed else "per unit"
        graph.notes.append(
            f"the costs are the branches' reactances x, {unit}; --cost-attr r changes that"
        )
    if direct := sum(len(tables.get(name, ())) for name in _DIRECT_CURRENT):
        notes.append(f"left out the direct-current lines: {direct:,}")
    graph.notes += notes
    yield graph


def _size(cost: object) -> object:
    return (
        cost.copy_abs()
        if isinstance(cost, Decimal)
        else abs(cost)
        if isinstance(cost, int)
        else cost
    )


def _bus(line: int, word: str) -> str:
    if not (whole := re.fullmatch(r"0*([0-9]{1,18})(?:\.0*)?", word)):
        raise located(f"line {line}", f"{shown(word)} is not the number of a bus")
    return whole[1]


def _tables(source: Source) -> tuple[Tables, int]:
    """Return the matrices that matter, and the first line whose code changes the branches, or 0."""
    tables: Tables = {}
    rows, changed = None, 0
    for number, code in _code_lines(source):
        if rows is None:
            if not (opening := _TABLE.match(code)):
                changed = changed or (number if _CHANGE.search(code) else 0)
                continue
            if opening[1] in tables:
                raise located(f"line {number}", f"'{opening[1]}' is set a second time")
            rows, code = tables.setdefault(opening[1], []), code[opening.end() :]
        inside, closing, rest = code.partition("]")
        rows += [
            (number, row) for text in inside.split(";") if (row := text.replace(",", " ").split())
        ]
        limits.check_counts(len(rows))
        if closing:
            is_scaled = rows is tables.get("branch") and rest.lstrip()[:1] not in ("", ";", ",")
            changed = changed or (number if is_scaled or _CHANGE.search(rest) else 0)
            rows = None
    if rows is not None:
        raise InputError("the file ends before the ']' of its last matrix")
    return tables, changed


def _code_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Yield the lines without their comments, and joined where ``...`` continues one."""
    depth, begun = 0, list[str]()
    for number, line in enumerate(source.lines(), 1):
        code, comment, rest = line.partition("%")
        if comment and not code.strip() and rest.strip() in ("{", "}"):
            depth = max(depth + (1 if "{" in rest else -1), 0)
        elif not depth:
            code, continued, _ = code.partition("...")
            begun.append(code)
            if not continued:
                yield number - len(begun) + 1, " ".join(begun)
                begun = []
