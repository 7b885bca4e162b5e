"""The PATH... argument and the reading flags of every command that takes instances.

A command asks for them like this::

    @reading_flags
    def solve(paths: PathsArgument, *, reading: ReadOptions) -> None:
        for instance in read_inputs(paths, reading):
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core.formats.options import INPUT_FORMATS, ReadOptions
from ..render.output import note
from .options import flag_group

if TYPE_CHECKING:
    from ...core.instance import Instance

__all__ = ["PathsArgument", "ReadOptions", "read_inputs", "reading_flags", "reading_note"]

PathsArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="PATH...", readable=False, help="Files, folders, or - for standard input."
    ),
]


def _flag(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="Reading")


def _switch(flag: str, help: str) -> Any:
    return typer.Option(flag, help=help, rich_help_panel="Reading")


def _read_options(
    input_format: Annotated[
        str | None, _flag("FORMAT", f"One of {', '.join(INPUT_FORMATS)}. Usually detected.")
    ] = None,
    source_attr: Annotated[
        str | None, _flag("NAME", "The column with one end of each edge, or a path: start.id.")
    ] = None,
    target_attr: Annotated[str | None, _flag("NAME", "The column with the other end.")] = None,
    cost_attr: Annotated[str | None, _flag("NAME", "The column or attribute with costs.")] = None,
    color_attr: Annotated[str | None, _flag("NAME", "The one with colours.")] = None,
    blue: Annotated[
        list[str] | None,
        _flag("VALUE", "Its value for blue; all others mean red. May be repeated."),
    ] = None,
    encoding: Annotated[str | None, _flag("NAME", "As in cp1250. Usually detected.")] = None,
    decimal: Annotated[
        str | None, _flag("MARK", "point or comma, for costs such as 1,234 that read two ways.")
    ] = None,
    id_attr: Annotated[
        str | None, _flag("NAME", "The column with each edge's id, which results then show.")
    ] = None,
    tolerance: Annotated[
        float | None,
        _flag("METRES", "On a map, join lines whose ends are this near (1), whatever their names."),
    ] = None,
    operating_cost_attr: Annotated[
        str | None, _flag("NAME", "The column with what each blue edge costs us: maximise profit.")
    ] = None,
    operating_cost: Annotated[
        str | None,
        _flag("COST", "Or a share of each blue edge's cost or length (25%), or one amount (40)."),
    ] = None,
    split_lines: Annotated[
        bool, _switch("--split-lines", "On a map, split a line where another one ends on it.")
    ] = False,
    crs: Annotated[
        str | None, _flag("CODE", "A map's coordinate system, as in EPSG:25832, or plane.")
    ] = None,
    layer: Annotated[str | None, _flag("NAME", "One of a file's layers or sheets.")] = None,
    separator: Annotated[
        str | None, _flag("SIGN", "Between a table's values, or tab. Usually detected.")
    ] = None,
    quote: Annotated[str | None, _flag("SIGN", "Around them. Usually detected.")] = None,
    merge_reversed: Annotated[
        bool, _switch("--merge-reversed", "Read an edge and its equal reverse as one edge.")
    ] = False,
    keep_zones: Annotated[
        bool, _switch("--keep-zones", "In TNTP, let zones serve as junctions.")
    ] = False,
) -> ReadOptions:
    return ReadOptions.parse(**locals())


reading_flags = flag_group("reading", _read_options)


def read_inputs(
    paths: Iterable[Path], reading: ReadOptions, faults: list[str] | None = None
) -> Iterator["Instance"]:
    """Stream the instances, with notes on standard error.

    The first fault raises ``InputError``, unless there is a list of ``faults``: that gets a
    line for each bad file or line, and reading goes on.
    """
    from ...core.formats.reading import read_paths

    return read_paths(paths, reading, reading_note, faults)


def reading_note(message: str) -> None:
    note(f"note: {message}")
