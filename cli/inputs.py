"""The PATH... argument and the reading flags of every command that takes instances.

A command asks for them like this::

    @reading_flags
    def solve(paths: PathsArgument, *, reading: ReadOptions) -> None:
        for instance in read_inputs(paths, reading):
"""

import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..core.formats.options import FileFormat, ReadOptions
from .output import note

if TYPE_CHECKING:
    from ..core.instance import Instance

__all__ = ["PathsArgument", "ReadOptions", "read_inputs", "reading_flags", "reading_note"]

PathsArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="PATH...", readable=False, help="Files, folders, or - for standard input."
    ),
]

_FLAGS = {  # by the names that ReadOptions.parse takes
    "input_format": ("FORMAT", f"One of {', '.join(FileFormat)}. Usually detected."),
    "source_attr": ("NAME", "The column or attribute with one end of each edge."),
    "target_attr": ("NAME", "The one with the other end."),
    "cost_attr": ("NAME", "The one with the costs."),
    "color_attr": ("NAME", "The one with the colours."),
    "blue": ("VALUE", "The value there that means blue; all others mean red. May be repeated."),
    "encoding": ("NAME", "The text's encoding, as in cp1250. Usually detected."),
    "decimal": ("MARK", "point or comma, for costs such as 1,234 that read two ways."),
}


def reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags, and pass them to it as its keyword ``reading``."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        flags = {name: arguments.pop(name, None) for name in _FLAGS}
        command(**arguments, reading=ReadOptions.parse(**flags))

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [each for each in own.values() if each.name != "reading"]
    parameters += map(_parameter, _FLAGS)
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def _parameter(name: str) -> inspect.Parameter:
    metavar, help = _FLAGS[name]
    flag = f"--{name.replace('_', '-')}"
    option = typer.Option(flag, metavar=metavar, help=help, rich_help_panel="Reading")
    kind = list[str] | None if name == "blue" else str | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def read_inputs(
    paths: Iterable[Path], reading: ReadOptions, faults: list[str] | None = None
) -> Iterator["Instance"]:
    """Stream the instances, with notes on standard error.

    The first fault raises ``InputError``, unless there is a list of ``faults``: that gets a
    line for each bad file or line, and reading goes on.
    """
    from ..core.formats.reading import read_paths

    return read_paths(paths, reading, reading_note, faults)


def reading_note(message: str) -> None:
    note(f"note: {message}")
