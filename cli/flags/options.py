"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from ...core.errors import InputError
from ...core.options import (
    DEFAULT_MEMORY_LIMIT,
    DEFAULT_TIME_LIMIT,
    Method,
    Options,
    parse_duration,
)
from ..render.output import Format

Command: TypeAlias = Callable[..., None]

SOLVING = "Solving"
OUTPUT = "Output"
# The mark keeps the lines from being joined.
_METHODS_HELP = "\b\n" + "\n".join(f"{method}: {method.entry.summary}" for method in Method)


def duration(text: str) -> float:
    """The ``parser`` of a flag that takes ``90``, ``90s``, ``10m`` or ``2h``. It gives seconds."""
    try:
        return parse_duration(text, "the value")
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


FormatOption = Annotated[
    Format | None,
    typer.Option(
        "--format",
        "-f",
        metavar="FORMAT",
        case_sensitive=False,
        help=f"One of {', '.join(Format)}. The default is a table.",
        rich_help_panel=OUTPUT,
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
        rich_help_panel=OUTPUT,
    ),
]
MethodOption = Annotated[
    Method,
    typer.Option(
        "--method",
        metavar="METHOD",
        help=_METHODS_HELP,
        rich_help_panel=SOLVING,
    ),
]
TimeLimitOption = Annotated[
    float,
    typer.Option(
        "--time-limit",
        metavar="DURATION",
        parser=duration,
        help="For each instance, as in 90, 10m or 2h. At the limit the answer is 'feasible', "
        "with a proven bound.",
        rich_help_panel=SOLVING,
    ),
]
MemoryLimitOption = Annotated[
    str,
    typer.Option(
        "--memory-limit",
        metavar="SIZE",
        help="For a method's tables on each instance, as in 500MB.",
        rich_help_panel=SOLVING,
    ),
]
MaxPriceOption = Annotated[
    str | None,
    typer.Option(
        "--max-price",
        metavar="PRICE",
        help="Cap every price. This makes an unbounded instance finite.",
        rich_help_panel=SOLVING,
    ),
]
ThreadsOption = Annotated[
    int,
    typer.Option(
        "--threads",
        metavar="N",
        help="Cores that one instance may use.",
        rich_help_panel=SOLVING,
    ),
]
GapLimitOption = Annotated[
    str,
    typer.Option(
        "--gap-limit",
        metavar="SHARE",
        help="Stop once the profit is this close to the bound, as in 1% or 0.01.",
        rich_help_panel=SOLVING,
    ),
]
SeedOption = Annotated[
    int,
    typer.Option(
        "--seed",
        metavar="N",
        help="For every random choice of the solvers.",
        rich_help_panel=SOLVING,
    ),
]
UndercutOption = Annotated[
    str | None,
    typer.Option(
        "--undercut",
        metavar="SHARE | AMOUNT",
        help="Prices must still sell if every red cost falls by up to this, as in 1% or 0.5.",
        rich_help_panel=SOLVING,
    ),
]
BatchArgument = Annotated[
    str, typer.Argument(metavar="BATCH", help="A batch's id or name, or 'last'.")
]
AnyBatchArgument = Annotated[
    str | None,
    typer.Argument(metavar="[BATCH]", help="A batch's id or name, or 'last'. All, if left out."),
]
FullOption = Annotated[
    bool, typer.Option("--full", help="Add the prices, witness and tree.", rich_help_panel=OUTPUT)
]
PricesOption = Annotated[
    bool, typer.Option("--prices", help="One row for each blue edge.", rich_help_panel=OUTPUT)
]


def flag_group(keyword: str, gather: Callable[..., object]) -> Callable[[Command], Command]:
    """Make a decorator that gives a command the flags of ``gather``.

    The command receives what ``gather`` makes of them as its parameter ``keyword``.
    """
    flags = inspect.signature(gather).parameters

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            gathered = gather(**{name: arguments.pop(name) for name in flags})
            command(**arguments, **{keyword: gathered})

        own = dict(inspect.signature(command).parameters)
        del own[keyword]
        parameters = [
            each.replace(kind=each.KEYWORD_ONLY) for each in (*own.values(), *flags.values())
        ]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


def _solving_options(
    method: MethodOption = Method.AUTO,
    time_limit: TimeLimitOption = DEFAULT_TIME_LIMIT,
    memory_limit: MemoryLimitOption = DEFAULT_MEMORY_LIMIT,
    max_price: MaxPriceOption = None,
    threads: ThreadsOption = 1,
    gap_limit: GapLimitOption = "0",
    seed: SeedOption = 0,
    undercut: UndercutOption = None,
) -> Options:
    return Options.parse(
        method, time_limit, memory_limit, max_price, threads, gap_limit, seed, undercut
    )


solving_flags = flag_group("options", _solving_options)
