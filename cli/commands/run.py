"""``stackmst run``"""

import signal
import time
from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError
from ...core.options import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Method, Options
from ..following import conclude, follow
from ..inputs import ReadOptions, reading_flags
from ..options import (
    FormatOption,
    MaxPriceOption,
    MemoryLimitOption,
    MethodOption,
    OutputOption,
    ThreadsOption,
    TimeLimitOption,
)
from ..output import choose_format, note
from ..submitting import (
    ConcurrencyOption,
    ForceOption,
    NameOption,
    PriorityOption,
    SkipInvalidOption,
    TagOption,
    checked_instances,
    parse_tags,
)


@reading_flags
def run(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="PATH...", readable=False, help="Files, folders, or - for standard input."
        ),
    ] = None,
    resume: Annotated[
        str | None,
        typer.Option(metavar="BATCH", help="Finish a stored batch, in place of reading PATH."),
    ] = None,
    method: MethodOption = Method.AUTO,
    time_limit: TimeLimitOption = DEFAULT_TIME_LIMIT,
    memory_limit: MemoryLimitOption = DEFAULT_MEMORY_LIMIT,
    max_price: MaxPriceOption = None,
    concurrency: ConcurrencyOption = None,
    threads: ThreadsOption = 1,
    name: NameOption = None,
    tag: TagOption = None,
    priority: PriorityOption = 0,
    force: ForceOption = False,
    skip_invalid: SkipInvalidOption = False,
    format: FormatOption = None,
    output: OutputOption = None,
    full: Annotated[
        bool,
        typer.Option("--full", help="Add prices, witness and tree.", rich_help_panel="Output"),
    ] = False,
    *,
    reading: ReadOptions,
) -> None:
    """Store a batch, solve it on workers of its own, and print the results.

    It starts the broker and the workers, and stops what it started. After Ctrl-C the finished
    jobs stay stored, and --resume does the rest.

    Examples:
        stackmst run examples/
        stackmst run networks.jsonl --time-limit 10 --name first-try --output results.csv
        stackmst run --resume last
    """
    from ...core.warmup import COMPILING_NOTE, is_compiled
    from ...worker.local import LocalWorker
    from ...worker.service import Service
    from .results import print_batch

    began = time.monotonic()
    options = Options.parse(method, time_limit, memory_limit, max_price)
    tags, format = parse_tags(tag), choose_format(format, output)
    if resume is None and not paths:
        raise InputError("name files to solve, or a batch with --resume")
    if resume is not None and (paths or options != Options.parse() or name or tags or force):
        raise InputError("--resume keeps a batch as it is; 'stackmst retry' gives jobs new limits")
    if output and not output.parent.is_dir():
        raise InputError(f"{output}: there is no such folder to write in")

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Service() as service:
        batch = None if resume is None else service.find_batch(resume)
        try:
            with LocalWorker(service, concurrency, threads) as worker:
                batch = batch or service.store(
                    checked_instances(paths or (), reading, skip_invalid),
                    options,
                    name=name,
                    tags=tags,
                    priority=priority,
                    force=force,
                )
                worker.serve(batch)
                if not is_compiled():
                    note(COMPILING_NOTE)
                progress = follow(service, batch, check_worker=worker.check)
        except BaseException:
            if batch:
                note(f"stopped; to finish the batch: stackmst run --resume {batch}")
            raise
        seconds = time.monotonic() - began
        print_batch(service.database, batch, format, output, full=full)
    raise typer.Exit(conclude(progress, seconds))
