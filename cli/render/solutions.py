"""Write the solutions of ``stackmst solve``, each as soon as it is known."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.numeric.exact import to_number
from ...core.options import Method, Options
from .answers import (
    FEW_PRICES,
    SPARE_COLUMNS,
    newest_last,
    noting_late,
    price_rows,
    summary_columns,
    write_details,
    write_facts,
    write_section,
)
from .explanation import EXPLANATION_FIELDS, write_explanation
from .output import Format, Row, note, open_output, write_rows
from .table import write_table

if TYPE_CHECKING:
    from ...core.instance import Instance
    from ...core.solution import Solution

_ANSWER_COLUMNS = "status", "revenue", "upper_bound", "gap", "method", "width"
_LIST_COLUMNS = "prices", "witness", "tree", "blocks"


def write_summary(
    solutions: Iterable["Solution"],
    first: Sequence["Instance"],
    options: Options,
    format: Format,
    output: Path | None,
) -> None:
    """Write a table with a row for each. The ``first`` instances set the widths."""
    like = [_widest_row(instance, options) for instance in first]
    rows: Iterable[Row] = map(_flat, solutions)
    if not (with_profit := any(instance.objective == "profit" for instance in first)):
        rows = noting_late(rows, lambda row: row["objective"] == "profit", "profits")
    columns = summary_columns(with_profit)
    write_rows(rows, format, output, columns=columns, like=like, spare=SPARE_COLUMNS)


def write_lone(solution: "Solution", format: Format, output: Path | None) -> None:
    """Write the only solution's row, and its prices if they are few."""
    columns = summary_columns(solution.instance.objective == "profit")
    with open_output(output) as stream:
        write_table([_flat(solution)], columns, stream, format, spare=SPARE_COLUMNS)
        if solution.revenue is not None:
            if solution.instance.blue_count <= FEW_PRICES:
                write_section(price_rows([solution.to_dict()]), stream, format)
            else:
                note("--prices lists the prices")


def write_records(
    solutions: Iterable["Solution"], format: Format, output: Path | None, full: bool
) -> None:
    if format.is_json:
        write_rows((solution.to_dict() for solution in solutions), format, output)
    elif format.is_table:
        rest = iter(solutions)
        records = (solution.to_dict() for solution in chain([next(rest)], rest))
        with open_output(output, worth_keeping=lambda: True) as stream:
            write_details(records, stream, format)
    else:
        write_rows(map(_with_lists if full else _flat, solutions), format, output)


def write_explained(solutions: Iterable["Solution"], format: Format, output: Path | None) -> None:
    explained = _explained(solutions)
    if not format.is_table:
        rows = (
            newest_last((record if format.is_json else _with_lists(solution)) | explanation)
            for solution, record, explanation in explained
        )
        write_rows(rows, format, output)
        return
    pages = chain([next(explained)], explained)
    with open_output(output, worth_keeping=lambda: True) as stream:
        for position, (solution, record, explanation) in enumerate(pages):
            stream.write("\n" if position else "")
            write_facts(record, stream, format)
            if solution.revenue is not None:
                write_explanation(explanation, record, stream, format)


def _explained(
    solutions: Iterable["Solution"],
) -> Iterator[tuple["Solution", dict[str, Any], dict[str, Any]]]:
    from ...core.checking.explain import explain

    for solution in solutions:
        record = solution.to_dict()
        if solution.revenue is None:
            yield solution, record, dict.fromkeys(EXPLANATION_FIELDS)
        else:
            yield solution, record, explain(solution)


def _widest_row(instance: "Instance", options: Options) -> Row:
    from ...core.undercutting import undercut_instance

    instance = undercut_instance(instance, options.undercut)  # whose costs may have more decimals
    most = int(instance.units.max(initial=0)) * min(instance.blue_count, instance.vertex_count)
    revenue = to_number(most | 1, instance.decimals)  # odd, so that no decimal is dropped
    return {
        "name": instance.name,
        "status": "unbounded",
        "revenue": revenue,
        "profit": revenue,
        "upper_bound": revenue,
        "method": max(options.method, Method.LOCAL_SEARCH, key=len),
        "width": 0,
        "seconds": options.time_limit,
    }


def _flat(solution: "Solution") -> dict[str, Any]:
    """Return a row without the lists, which take long to build for a large instance."""
    instance, timings = solution.instance, solution.timings
    return {
        "name": instance.name,
        **{name: getattr(solution, name) for name in _ANSWER_COLUMNS},
        "vertices": instance.vertex_count,
        "edges": instance.edge_count,
        "blue_edges": instance.blue_count,
        "seconds": timings["total"],
        **{f"{phase}_seconds": timings[phase] for phase in timings if phase != "total"},
        "note": solution.note,
        "unbounded_edge": solution.unbounded_edge,
        "profit": solution.profit,
        "objective": instance.objective,
        "undercut": solution.undercut,
    }


def _with_lists(solution: "Solution") -> dict[str, Any]:
    record = solution.to_dict()
    return newest_last(_flat(solution) | {name: record[name] for name in _LIST_COLUMNS})
