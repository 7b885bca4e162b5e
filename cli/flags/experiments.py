"""The solving flags of ``run`` and ``submit``, which take several methods and seeds."""

from typing import Annotated

import typer

from ...core.options import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Method, Options
from ...worker.experiments import experiment
from .options import (
    SOLVING,
    GapLimitOption,
    MaxPriceOption,
    MemoryLimitOption,
    ThreadsOption,
    TimeLimitOption,
    UndercutOption,
    flag_group,
)

MethodsOption = Annotated[
    str,
    typer.Option(
        "--method",
        metavar="METHOD,...",
        help=f"Any of {', '.join(Method)}. Several give a job for each instance and method.",
        rich_help_panel=SOLVING,
    ),
]
SeedsOption = Annotated[
    str,
    typer.Option(
        "--seed",
        metavar="N,...",
        help="For every random choice of the solvers. Several give a job for each.",
        rich_help_panel=SOLVING,
    ),
]


def experiment_options(
    method: MethodsOption = Method.AUTO.value,
    time_limit: TimeLimitOption = DEFAULT_TIME_LIMIT,
    memory_limit: MemoryLimitOption = DEFAULT_MEMORY_LIMIT,
    max_price: MaxPriceOption = None,
    threads: ThreadsOption = 1,
    gap_limit: GapLimitOption = "0",
    seed: SeedsOption = "0",
    undercut: UndercutOption = None,
) -> list[Options]:
    limits = time_limit, memory_limit, max_price, threads, gap_limit
    return experiment(method, seed, Options.parse(Method.AUTO, *limits, undercut=undercut))


experiment_flags = flag_group("options", experiment_options)
