"""Options that several commands share.

Typer takes a default from the function's signature, so a solving command reads::

    method: MethodOption = Method.AUTO,
    time_limit: TimeLimitOption = DEFAULT_TIME_LIMIT,
    memory_limit: MemoryLimitOption = DEFAULT_MEMORY_LIMIT,
    max_price: MaxPriceOption = None,
    threads: ThreadsOption = 1,
"""

from pathlib import Path
from typing import Annotated

import typer

from ..core.options import Method
from .output import Format

_SOLVING = "Solving"
_OUTPUT = "Output"

FormatOption = Annotated[
    Format | None,
    typer.Option(
        "--format",
        "-f",
        metavar="FORMAT",
        case_sensitive=False,
        help="table (the default), json, jsonl, csv or parquet.",
        rich_help_panel=_OUTPUT,
    ),
]
OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        dir_okay=False,
        help="Write to this file. Its extension stands in for --format.",
        rich_help_panel=_OUTPUT,
    ),
]
MethodOption = Annotated[
    Method,
    typer.Option(
        "--method",
        metavar="METHOD",
        help=f"One of {', '.join(Method)}.",
        rich_help_panel=_SOLVING,
    ),
]
TimeLimitOption = Annotated[
    float,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        help="For each instance. At the limit the answer is 'feasible', with a proven bound.",
        rich_help_panel=_SOLVING,
    ),
]
MemoryLimitOption = Annotated[
    str,
    typer.Option(
        "--memory-limit",
        metavar="SIZE",
        help="For a method's tables on each instance, as in 500MB.",
        rich_help_panel=_SOLVING,
    ),
]
MaxPriceOption = Annotated[
    str | None,
    typer.Option(
        "--max-price",
        metavar="PRICE",
        help="Cap every price. This makes an unbounded instance finite.",
        rich_help_panel=_SOLVING,
    ),
]
ThreadsOption = Annotated[
    int,
    typer.Option(
        "--threads",
        metavar="N",
        help="Cores that one instance may use.",
        rich_help_panel=_SOLVING,
    ),
]
BatchArgument = Annotated[
    str, typer.Argument(metavar="BATCH", help="A batch's id or name, or 'last'.")
]
AnyBatchArgument = Annotated[
    str | None,
    typer.Argument(metavar="[BATCH]", help="A batch's id or name, or 'last'. All, if left out."),
]
